-- JSON: the values that words/alerts.py puts into its sentence. Where it is null, an earlier format
-- has stored the sentence itself.
ALTER TABLE alert ADD COLUMN details TEXT;
CREATE INDEX alert_unsettled ON alert (site)
WHERE cleared IS NULL AND (held IS NOT NULL OR luminaires IS NOT NULL OR handling = 'shelved');
CREATE INDEX alert_shared ON alert (site)
WHERE cleared IS NULL AND cause IN ('silent', 'supply', 'daytime');
DROP INDEX alert_held;
DROP INDEX alert_shelved;

-- Why the last message to this service failed. Only a delivery ends it.
CREATE TABLE failing_service (name TEXT PRIMARY KEY, cause TEXT NOT NULL) STRICT, WITHOUT ROWID;

-- Its counters go on from those of an earlier ledger, as after a restore from an old flash image.
ALTER TABLE ledger ADD COLUMN resumed INTEGER NOT NULL DEFAULT 0;

-- Its reports up to this one went with it, and are not fetched again if its node reports on.
ALTER TABLE deleted_luminaire ADD COLUMN ledger TEXT;
ALTER TABLE deleted_luminaire ADD COLUMN last_seq INTEGER;
