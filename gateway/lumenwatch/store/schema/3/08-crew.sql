-- The answer to each request that came with an Idempotency-Key. It is kept for a week.
CREATE TABLE answer (
    key TEXT PRIMARY KEY,
    request BLOB NOT NULL,  -- its hash
    time INTEGER NOT NULL,
    status INTEGER,         -- null while it is under way
    body BLOB
) STRICT;
CREATE INDEX answer_by_time ON answer (time);

-- A stop of the plan as it was when work was recorded on it, for the crew's list of that day.
CREATE TABLE finished_stop (
    service_id INTEGER PRIMARY KEY REFERENCES service,
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    time INTEGER NOT NULL,
    rank TEXT NOT NULL,  -- JSON: its `priority`, `since` and `tie` in `visit`
    task TEXT NOT NULL   -- JSON: a Task of maintenance/plan.py
) STRICT;
CREATE INDEX finished_stop_by_time ON finished_stop (time);
CREATE INDEX finished_stop_by_luminaire ON finished_stop (luminaire_id);
