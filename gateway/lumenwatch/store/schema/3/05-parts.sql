-- What the inventory said of a luminaire that this entry replaced, or of the new one if the entry
-- has been undone: store/particulars.py.
CREATE TABLE taken_out (
    service_id INTEGER PRIMARY KEY REFERENCES service,
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    installed TEXT,
    batch TEXT,
    warranty_until TEXT
) STRICT;
CREATE INDEX taken_out_by_luminaire ON taken_out (luminaire_id);
-- What the inventory said before its date moved on, in case a replacement is recorded next.
CREATE TABLE superseded (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    installed TEXT,
    batch TEXT,
    warranty_until TEXT,
    by_installed TEXT NOT NULL,  -- the date that the inventory has now
    edited INTEGER NOT NULL
) STRICT;

-- Earlier formats left the old luminaire's date, batch and warranty in place. Each now goes to the
-- luminaire that was there on that date, and later ones are dated by their entries. Without a date,
-- nothing tells whose the batch and warranty are, so the first and today's both keep them.
CREATE TEMP TABLE replacement AS
SELECT service.id, luminaire_id, installed, batch, warranty_until,
    date(time, 'unixepoch') AS day,
    lag(date(time, 'unixepoch')) OVER (PARTITION BY luminaire_id ORDER BY time, service.id) AS before
FROM service JOIN luminaire ON luminaire.id = luminaire_id
WHERE action = 'replace_luminaire' AND undone IS NULL;
INSERT INTO taken_out
SELECT id, luminaire_id, iif(is_described, installed, before), iif(is_described, batch, NULL),
    iif(is_described, warranty_until, NULL)
FROM (
    SELECT *, coalesce(installed < date(day, '-30 days'), 1)
        AND (before IS NULL OR installed >= date(before, '-30 days')) AS is_described
    FROM replacement
) WHERE is_described OR before NOT NULL;
UPDATE luminaire SET installed = day,
    batch = iif(installed IS NULL, batch, NULL),
    warranty_until = iif(installed IS NULL, warranty_until, NULL)
FROM (SELECT luminaire_id, max(day) AS day FROM replacement GROUP BY 1)
WHERE luminaire_id = id AND coalesce(installed < date(day, '-30 days'), 1);
UPDATE latest SET lit_s = max(0, lit_s - (
    SELECT coalesce(max(lit_s), 0) FROM service WHERE id IN (
        SELECT id FROM replacement WHERE luminaire_id = latest.luminaire_id
    )
)) WHERE luminaire_id IN (SELECT luminaire_id FROM replacement);
DROP TABLE replacement;

-- `Life` in maintenance/life_data.py and `PlanningRow` in store/forecasts.py describe these.
ALTER TABLE life ADD COLUMN unwatched_day INTEGER;
ALTER TABLE life ADD COLUMN is_first INTEGER NOT NULL DEFAULT 1;
ALTER TABLE life ADD COLUMN batch TEXT;
UPDATE life SET batch = (SELECT batch FROM luminaire WHERE id = luminaire_id);
ALTER TABLE prospect ADD COLUMN is_first INTEGER NOT NULL DEFAULT 1;
ALTER TABLE prospect ADD COLUMN later_driver_share REAL;
ALTER TABLE prospect ADD COLUMN aged_day INTEGER;
ALTER TABLE prospect DROP COLUMN driver_speed;
ALTER TABLE prospect DROP COLUMN module_speed;
INSERT OR IGNORE INTO forecast_due (luminaire_id, routine) SELECT id, 1 FROM luminaire;
