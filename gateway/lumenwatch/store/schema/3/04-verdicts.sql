-- The worker judges from daily summaries, in place of a stored state of the rules.
-- store/released_rules.py reads that state, as the function `released_rules`.

-- How far each luminaire has been judged, and where its criteria then stood.
CREATE TABLE judging (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    judged_until INTEGER,                      -- the time of a report; later ones are new
    changed_from INTEGER,                      -- a fact has changed from this time on
    kept_from_day INTEGER NOT NULL DEFAULT 0,  -- earlier days have lost reports to retention
    revision INTEGER NOT NULL DEFAULT 0,       -- work that began at another one is outdated
    is_steady INTEGER NOT NULL DEFAULT 0,
    findings TEXT NOT NULL DEFAULT '{}',       -- JSON, by criterion: rules/checks.py
    sensor_faults TEXT NOT NULL DEFAULT '{}'   -- JSON, by reading: the reason, and since when
) STRICT;

CREATE TABLE verdict_due (
    id INTEGER PRIMARY KEY,
    luminaire_id INTEGER NOT NULL UNIQUE REFERENCES luminaire,
    routine INTEGER NOT NULL,
    asked INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX verdict_due_in_order ON verdict_due (routine);

-- Kept for ever. `Summary` in rules/daily_summary.py describes the JSON.
CREATE TABLE summary (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    day INTEGER NOT NULL,
    json TEXT NOT NULL,
    PRIMARY KEY (luminaire_id, day)
) STRICT, WITHOUT ROWID;

-- What the initial values are the medians of: rules/initial_values.py.
CREATE TABLE initial_sample (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    quantity TEXT NOT NULL,
    band INTEGER NOT NULL,
    time INTEGER NOT NULL,
    value REAL NOT NULL,
    lux REAL,
    origin TEXT NOT NULL,
    PRIMARY KEY (luminaire_id, quantity, band, time)
) STRICT, WITHOUT ROWID;

-- The reports between these two seqs have yet to be compared with their neighbours.
CREATE TABLE unchecked (
    ledger_id INTEGER PRIMARY KEY REFERENCES ledger,
    first_seq INTEGER NOT NULL,
    last_seq INTEGER NOT NULL
) STRICT;

ALTER TABLE service ADD COLUMN estimated_s INTEGER;
ALTER TABLE service ADD COLUMN out_of_range_s INTEGER;
ALTER TABLE service ADD COLUMN over_tc_s INTEGER;

ALTER TABLE limit_state ADD COLUMN name TEXT NOT NULL DEFAULT '';  -- its lasting id
ALTER TABLE limit_state ADD COLUMN judged_by TEXT;
ALTER TABLE limit_state ADD COLUMN proof TEXT NOT NULL DEFAULT '[]';  -- JSON: time, value, limit
ALTER TABLE limit_state ADD COLUMN learnt_from INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alert ADD COLUMN limit_state TEXT;  -- that id

-- A state that is damaged gives way to its newest checkpoint.
CREATE TEMP TABLE released (luminaire_id INTEGER PRIMARY KEY, json TEXT);
INSERT INTO released SELECT luminaire_id, coalesce(released_rules(state), (
    SELECT released_rules(state) FROM checkpoint
    WHERE luminaire_id = monitor.luminaire_id ORDER BY id DESC LIMIT 1
)) FROM monitor;

INSERT OR IGNORE INTO initial_sample
SELECT luminaire_id, json_extract(value, '$[0]'), json_extract(value, '$[1]'),
    json_extract(value, '$[2]'), json_extract(value, '$[3]'), NULL, 'inherited'
FROM released, json_each(released.json, '$.initial_values');

UPDATE service SET (estimated_s, out_of_range_s, over_tc_s) = (
    SELECT json_extract(value, '$[1]'), json_extract(value, '$[2]'), json_extract(value, '$[3]')
    FROM released, json_each(released.json, '$.entries')
    WHERE luminaire_id = service.luminaire_id AND json_extract(value, '$[0]') = service.id
);

UPDATE limit_state SET name = criterion || '-' || time, learnt_from = coalesce((
    SELECT max(json_extract(value, '$[1]'))
    FROM released, json_each(released.json, '$.restarts')
    WHERE luminaire_id = limit_state.luminaire_id
        AND json_extract(value, '$[0]') = criterion
        AND json_extract(value, '$[1]') <= limit_state.time
), (  -- if that state was damaged
    SELECT max(time) FROM service
    WHERE luminaire_id = limit_state.luminaire_id AND undone IS NULL AND time <= limit_state.time
        AND action IN ('replace_luminaire',
            iif(criterion IN ('flux', 'colour'), 'replace_module', 'replace_driver'))
), 0);

-- Alerts were paired with limit states by time, the nearest first.
UPDATE alert SET limit_state = pair.name FROM (
    SELECT alert.id, name,
        row_number() OVER (PARTITION BY alert.id ORDER BY abs(time - raised)) AS of_alert,
        row_number() OVER (
            PARTITION BY state.luminaire_id, number ORDER BY abs(time - raised), alert.id DESC
        ) AS of_state
    FROM limit_state AS state JOIN alert ON alert.luminaire_id = state.luminaire_id
    WHERE severity = 'limit_state' AND cause = criterion AND min(since, time) <= raised
) AS pair WHERE pair.id = alert.id AND of_alert = 1 AND of_state = 1;

INSERT INTO judging (luminaire_id, judged_until, changed_from, kept_from_day)
SELECT luminaire_id, (SELECT nullif(json_extract(json, '$.time'), 0) FROM released AS own
        WHERE own.luminaire_id = latest.luminaire_id),
    (SELECT coalesce((SELECT time + 1 FROM checkpoint WHERE id = checkpoint_id), 0) FROM rejudge
        WHERE luminaire_id = latest.luminaire_id),
    -- The first day that is kept lacks the report before it, from which its steps are counted.
    coalesce((SELECT iif(ledger_id IS NULL, 0, next_time / 86400 + 1) FROM checkpoint
        WHERE luminaire_id = latest.luminaire_id ORDER BY id LIMIT 1), 0)
FROM latest WHERE reports_stored > 0 OR luminaire_id IN (SELECT luminaire_id FROM rejudge);

INSERT INTO verdict_due (luminaire_id, routine) SELECT luminaire_id, 1 FROM judging;

-- The first release did not compare reports with their neighbours.
INSERT INTO unchecked SELECT ledger.id, 1 << 33, 1 << 33  -- gaps.END, for all of its last reports
FROM latest JOIN ledger USING (luminaire_id) WHERE doubtful;

DROP TABLE released;
DROP TABLE monitor;
DROP TABLE rejudge;
DROP TABLE checkpoint;
DROP TABLE inherited_limit_state;
ALTER TABLE latest DROP COLUMN saved_seq;
ALTER TABLE latest DROP COLUMN revision;
ALTER TABLE latest DROP COLUMN doubtful;
