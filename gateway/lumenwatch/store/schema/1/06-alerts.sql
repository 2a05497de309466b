CREATE TABLE maintenance_window (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    zone TEXT,  -- with no zone and no node, the whole site
    node TEXT,
    starts INTEGER NOT NULL,
    ends INTEGER NOT NULL,
    note TEXT NOT NULL,
    author TEXT NOT NULL
) STRICT;
CREATE INDEX window_by_end ON maintenance_window (ends);

CREATE TABLE alert (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    luminaire_id INTEGER REFERENCES luminaire,  -- null for a whole site
    severity TEXT NOT NULL,
    cause TEXT NOT NULL,
    episode INTEGER NOT NULL,  -- how many limit states of this criterion were closed before it
    sentence TEXT NOT NULL,
    raised INTEGER NOT NULL,
    cleared INTEGER,           -- when its cause went away; null while it is there
    -- What operators have done with it. It is closed, whatever this says, once it has cleared.
    handling TEXT NOT NULL CHECK (handling IN ('raised', 'acknowledged', 'shelved', 'closed')),
    handled INTEGER,
    handled_by TEXT,
    note TEXT NOT NULL DEFAULT '',
    shelved_until INTEGER,
    window_id INTEGER REFERENCES maintenance_window,  -- that shelved it
    state TEXT AS (iif(cleared IS NULL, handling, 'closed'))
) STRICT;
CREATE INDEX alert_by_luminaire ON alert (luminaire_id, site);
CREATE INDEX alert_present ON alert (severity, handling) WHERE cleared IS NULL;
CREATE INDEX alert_shelved ON alert (shelved_until) WHERE handling = 'shelved';

-- The queue of notifications. Each route follows it with a cursor of its own.
CREATE TABLE announcement (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    alert_id INTEGER NOT NULL UNIQUE REFERENCES alert,
    time INTEGER NOT NULL
) STRICT;

CREATE TABLE notify_route (
    name TEXT PRIMARY KEY,
    announcement_id INTEGER NOT NULL,  -- the last that it has dealt with
    digest_sent INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- How long each node is usually without power, from its days.
CREATE TABLE usual_dark (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    dark_s INTEGER NOT NULL
) STRICT;

-- Luminaires whose alerts may be out of date, as in `forecast_due`.
CREATE TABLE alert_due (
    id INTEGER PRIMARY KEY,
    luminaire_id INTEGER NOT NULL UNIQUE REFERENCES luminaire,
    routine INTEGER NOT NULL,
    asked INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX alert_due_in_order ON alert_due (routine);

CREATE TRIGGER alert_new_days AFTER UPDATE OF open_day, revision ON latest
WHEN (new.open_day, new.revision) IS NOT (old.open_day, old.revision)
BEGIN
    INSERT INTO alert_due (luminaire_id, routine) VALUES (new.luminaire_id, 1)
    ON CONFLICT DO UPDATE SET asked = asked + 1;
END;

CREATE TRIGGER alert_new_limit_states AFTER UPDATE OF criteria, retired ON latest
WHEN (new.criteria, new.retired) IS NOT (old.criteria, old.retired)
BEGIN
    INSERT INTO alert_due (luminaire_id, routine) VALUES (new.luminaire_id, 0)
    ON CONFLICT DO UPDATE SET asked = asked + 1, routine = 0;
END;

CREATE TRIGGER alert_changed_service AFTER UPDATE ON service
WHEN (new.undone, new.lit_s) IS NOT (old.undone, old.lit_s)
BEGIN
    INSERT INTO alert_due (luminaire_id, routine) VALUES (new.luminaire_id, 0)
    ON CONFLICT DO UPDATE SET asked = asked + 1, routine = 0;
END;

CREATE TRIGGER alert_new_notices AFTER UPDATE OF notices ON luminaire
WHEN new.notices IS NOT old.notices
BEGIN
    INSERT INTO alert_due (luminaire_id, routine) VALUES (new.id, 1)
    ON CONFLICT DO UPDATE SET asked = asked + 1;
END;
