-- All of this is derived from the days and the service record, and can be made again.

-- Luminaires whose forecast is out of date, filled by the triggers below.
CREATE TABLE forecast_due (
    id INTEGER PRIMARY KEY,
    luminaire_id INTEGER NOT NULL UNIQUE REFERENCES luminaire,
    routine INTEGER NOT NULL,         -- 0 goes first: somebody is waiting to see it
    asked INTEGER NOT NULL DEFAULT 0  -- rises if it is asked for again meanwhile
) STRICT;
CREATE INDEX forecast_due_in_order ON forecast_due (routine);

-- The same for the retained `state` topic.
CREATE TABLE state_due (
    id INTEGER PRIMARY KEY,
    luminaire_id INTEGER NOT NULL UNIQUE REFERENCES luminaire,
    routine INTEGER NOT NULL,
    asked INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX state_due_in_order ON state_due (routine);

-- The days up to `last_day`, folded. It stays a few days behind, since those may yet change.
CREATE TABLE digest (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    last_day INTEGER NOT NULL,
    state BLOB NOT NULL
) STRICT;

CREATE TABLE forecast (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    json BLOB NOT NULL  -- a Forecast of forecast/results.py
) STRICT;

-- What fleet-wide questions need, in a narrow row. maintenance/prospects.py describes the columns.
CREATE TABLE prospect (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    hours_per_year REAL NOT NULL,
    running_h REAL,
    running_day INTEGER,
    estimated INTEGER NOT NULL,
    warranty_day INTEGER,
    rated_life_h REAL,
    maintainability INTEGER,
    cost_per_claim REAL,
    day INTEGER,
    due TEXT,
    chance REAL,
    driver_share REAL,
    claim_chance REAL,
    driver_speed REAL,
    module_speed REAL,
    tc_c REAL,
    level_pct REAL
) STRICT;
CREATE INDEX prospect_by_due ON prospect (due) WHERE due IS NOT NULL;

-- Lives that have ended. maintenance/lives.py describes the columns.
CREATE TABLE life (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    number INTEGER NOT NULL,
    hours REAL NOT NULL,
    failed_part TEXT,
    sudden INTEGER NOT NULL,
    PRIMARY KEY (luminaire_id, number)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER forecast_new_luminaire AFTER INSERT ON luminaire BEGIN
    INSERT INTO forecast_due (luminaire_id, routine) VALUES (new.id, 1);
END;

CREATE TRIGGER forecast_new_facts
AFTER UPDATE OF profile_id, inventory_profile, installed, warranty_until ON luminaire
WHEN (new.profile_id, new.inventory_profile, new.installed, new.warranty_until)
    IS NOT (old.profile_id, old.inventory_profile, old.installed, old.warranty_until)
BEGIN
    INSERT INTO forecast_due (luminaire_id, routine) VALUES (new.id, 1)
    ON CONFLICT DO UPDATE SET asked = asked + 1;
END;

CREATE INDEX luminaire_by_named_profile ON luminaire (inventory_profile) WHERE profile_id IS NULL;
CREATE INDEX profile_by_name ON profile (name);
CREATE TRIGGER forecast_new_profile AFTER INSERT ON profile BEGIN
    INSERT INTO forecast_due (luminaire_id, routine)
    SELECT id, 1 FROM luminaire WHERE inventory_profile = new.name AND profile_id IS NULL
    ON CONFLICT DO UPDATE SET asked = asked + 1;
END;

CREATE TRIGGER forecast_new_days AFTER UPDATE OF open_day, revision ON latest
WHEN (new.open_day, new.revision) IS NOT (old.open_day, old.revision)
BEGIN
    INSERT INTO forecast_due (luminaire_id, routine) VALUES (new.luminaire_id, 1)
    ON CONFLICT DO UPDATE SET asked = asked + 1;
END;

CREATE TRIGGER forecast_new_limit_states AFTER UPDATE OF criteria, retired ON latest
WHEN (new.criteria, new.retired) IS NOT (old.criteria, old.retired)
BEGIN
    INSERT INTO forecast_due (luminaire_id, routine) VALUES (new.luminaire_id, 0)
    ON CONFLICT DO UPDATE SET asked = asked + 1, routine = 0;
END;

-- The rules fill in an entry's totals once they have applied it, so this fires then too.
CREATE TRIGGER forecast_changed_service AFTER UPDATE ON service
WHEN (new.undone, new.lit_s) IS NOT (old.undone, old.lit_s)
BEGIN
    INSERT INTO forecast_due (luminaire_id, routine) VALUES (new.luminaire_id, 0)
    ON CONFLICT DO UPDATE SET asked = asked + 1, routine = 0;
END;

CREATE TRIGGER digest_outdated AFTER DELETE ON day BEGIN
    DELETE FROM digest WHERE luminaire_id = old.luminaire_id AND last_day >= old.day;
END;

CREATE TRIGGER state_new_attention AFTER UPDATE OF attention ON luminaire
WHEN new.attention IS NOT old.attention
BEGIN
    INSERT INTO state_due (luminaire_id, routine) VALUES (new.id, 0)
    ON CONFLICT DO UPDATE SET asked = asked + 1, routine = 0;
END;

CREATE TRIGGER state_first_report AFTER UPDATE OF reports_stored ON latest
WHEN old.reports_stored = 0
BEGIN
    INSERT INTO state_due (luminaire_id, routine) VALUES (new.luminaire_id, 1)
    ON CONFLICT DO UPDATE SET asked = asked + 1;
END;
