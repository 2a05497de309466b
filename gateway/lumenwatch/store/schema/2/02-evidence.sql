-- A limit state's alert is found by its time.
ALTER TABLE alert DROP COLUMN episode;
-- It cleared before its message could go, which is then due if it returns.
ALTER TABLE alert ADD COLUMN unsent INTEGER NOT NULL DEFAULT 0;
UPDATE alert SET unsent = 1 WHERE cleared IS NOT NULL AND handling = 'raised'
    AND NOT EXISTS (SELECT 1 FROM announcement WHERE alert_id = alert.id AND time < cleared);

ALTER TABLE report ADD COLUMN left_out TEXT;      -- why the rules do not use it
ALTER TABLE report ADD COLUMN node_time INTEGER;  -- the node's date, where `time` is ours instead

-- The next report may change what was made of the last ones, and so must be screened.
ALTER TABLE latest ADD COLUMN doubtful INTEGER NOT NULL DEFAULT 1;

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

-- But a limit state records the data sheet's value that it was judged by. Where that is not
-- today's, it holds until the last such state was raised or closed. Negative ids keep these
-- profiles from being taken for the newest of their name.
CREATE TEMP TABLE earlier_profile AS
SELECT luminaire_id, name, max(until) AS until,
    json_patch(json, json_object('driver', json_group_object(key, value))) AS json
FROM (
    SELECT state.luminaire_id, profile.name, profile.json,
        max(coalesce(service.time, state.time)) AS until,
        CASE basis WHEN 'tc_max' THEN 'tc_max_c' WHEN 'tc_at_25c' THEN 'tc_at_25c_c'
            ELSE 'power_factor' END AS key,
        iif(basis = 'tc_max', "limit", initial) AS value
    FROM limit_state AS state
    JOIN luminaire ON luminaire.id = state.luminaire_id
    JOIN profile ON profile.id = profile_id
    LEFT JOIN service ON service.id = closed_by
    WHERE basis IN ('tc_max', 'tc_at_25c', 'pf_nominal')
        AND abs(value - coalesce(json_extract(profile.json, '$.driver.' || key), 1e9)) > 1e-5
    GROUP BY state.luminaire_id, basis
) GROUP BY luminaire_id;

INSERT OR IGNORE INTO profile SELECT -luminaire_id, name, json FROM earlier_profile;

UPDATE ledger_profile SET profile_id = profile.id
FROM earlier_profile AS earlier JOIN profile USING (json) JOIN ledger USING (luminaire_id)
WHERE ledger_id = ledger.id AND started <= until;

INSERT OR REPLACE INTO ledger_profile
SELECT ledger.id, 1 + coalesce(
    (SELECT max(seq) FROM report WHERE ledger_id = ledger.id AND time <= until), 0
), profile_id
FROM earlier_profile JOIN ledger USING (luminaire_id) JOIN luminaire ON luminaire.id = luminaire_id
WHERE started <= until;

DROP TABLE earlier_profile;
