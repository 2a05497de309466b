-- Cumulative, like the other counters. Null where there is no meter.
ALTER TABLE report ADD COLUMN energy_kwh REAL;
ALTER TABLE day ADD COLUMN energy_kwh REAL;
ALTER TABLE latest ADD COLUMN energy_kwh REAL;
