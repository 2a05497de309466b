-- A limit state's alert is found by its time.
ALTER TABLE alert DROP COLUMN episode;
-- It cleared before its message could go, which is then due if it returns.
ALTER TABLE alert ADD COLUMN unsent INTEGER NOT NULL DEFAULT 0;
UPDATE alert SET unsent = 1 WHERE cleared IS NOT NULL AND handling = 'raised'
    AND NOT EXISTS (SELECT 1 FROM announcement WHERE alert_id = alert.id AND time < cleared);
