ALTER TABLE report ADD COLUMN mains_v REAL;

-- rules/daily_summary.py describes the columns.
ALTER TABLE day ADD COLUMN tc_at_25c_c REAL;
ALTER TABLE day ADD COLUMN mains_v REAL;
ALTER TABLE day ADD COLUMN bad_supply_s INTEGER NOT NULL DEFAULT 0;
ALTER TABLE day ADD COLUMN bad_supply_v REAL;
ALTER TABLE day ADD COLUMN nominal_mains_v REAL;

ALTER TABLE limit_state ADD COLUMN false_alarm INTEGER NOT NULL DEFAULT 0;
