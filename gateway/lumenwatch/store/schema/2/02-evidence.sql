-- A limit state's alert is found by its time.
ALTER TABLE alert DROP COLUMN episode;
-- It cleared before its message could go, which is then due if it returns.
ALTER TABLE alert ADD COLUMN unsent INTEGER NOT NULL DEFAULT 0;
UPDATE alert SET unsent = 1 WHERE cleared IS NOT NULL AND handling = 'raised'
    AND NOT EXISTS (SELECT 1 FROM announcement WHERE alert_id = alert.id AND time < cleared);

ALTER TABLE report ADD COLUMN left_out TEXT;      -- why the rules do not use it
ALTER TABLE report ADD COLUMN node_time INTEGER;  -- the node's date, where `time` is ours instead

-- 1/07-export.sql notes a moved time behind the export's slower cursor. This is for the faster.
CREATE TRIGGER export_dated_report_moved AFTER UPDATE OF time ON report
WHEN new.time != old.time AND NOT old.clock
    AND old.id <= (SELECT value FROM setting WHERE name = 'export_cursor_timed')
BEGIN
    INSERT INTO export_moved VALUES (old.id, old.time) ON CONFLICT DO NOTHING;
END;

-- Some of its history can no longer be judged again, so it keeps its place among the ledgers.
ALTER TABLE ledger ADD COLUMN sealed INTEGER NOT NULL DEFAULT 0;
UPDATE ledger SET sealed = 1 WHERE EXISTS (
    SELECT 1 FROM checkpoint AS anchor
    WHERE anchor.id = (SELECT min(id) FROM checkpoint WHERE luminaire_id = ledger.luminaire_id)
    AND anchor.ledger_id IS NOT NULL AND (anchor.ledger_id = ledger.id OR ledger.started <= anchor.time
        AND NOT EXISTS (SELECT 1 FROM report WHERE ledger_id = ledger.id AND time > anchor.time))
);

-- The profile by which a ledger's reports are judged, from `first_seq` until its next row.
CREATE TABLE ledger_profile (
    ledger_id INTEGER NOT NULL REFERENCES ledger,
    first_seq INTEGER NOT NULL,
    profile_id INTEGER NOT NULL REFERENCES profile,
    PRIMARY KEY (ledger_id, first_seq)
) STRICT, WITHOUT ROWID;
-- Format 1 knew only the last.
INSERT INTO ledger_profile SELECT ledger.id, 1, profile_id
FROM ledger JOIN luminaire ON luminaire.id = luminaire_id WHERE profile_id IS NOT NULL;
