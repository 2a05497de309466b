-- Times are Unix seconds; dates are ISO 8601 text.

CREATE TABLE setting (name TEXT PRIMARY KEY, value ANY NOT NULL) STRICT, WITHOUT ROWID;
INSERT INTO setting VALUES ('gateway_id', lower(hex(randomblob(6))));

CREATE TABLE profile (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    json TEXT NOT NULL UNIQUE
) STRICT;

CREATE TABLE luminaire (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    node TEXT NOT NULL,

    -- From the inventory.
    name TEXT,
    zone TEXT,
    batch TEXT,
    lat REAL,
    lon REAL,
    installed TEXT,
    warranty_until TEXT,
    inventory_profile TEXT,  -- a name; the node's own profile takes precedence

    -- From the node.
    profile_id INTEGER REFERENCES profile,
    firmware TEXT,
    report_s REAL,
    simulated INTEGER NOT NULL DEFAULT 0,
    notices TEXT,            -- JSON list
    online INTEGER,          -- null until it has said

    -- From the open alerts that are not limit states.
    attention TEXT CHECK (attention IN ('warning', 'sensor_fault', 'silent')),

    UNIQUE (site, node)
) STRICT;

-- What changes with every report. Narrow, so that a whole city is sorted in a moment.
CREATE TABLE latest (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    reports_stored INTEGER NOT NULL DEFAULT 0,  -- ever: retention does not lower it
    ledger_id INTEGER,                          -- with seq, the newest report
    seq INTEGER,
    time INTEGER,
    received INTEGER,
    lit_s INTEGER,                              -- of the luminaire, across its controllers
    capacitor_life_used_pct REAL,               -- of today's driver
    lumen_maintenance_pct REAL,                 -- of today's module
    faults TEXT,                                -- JSON object: reading to reason
    criteria TEXT NOT NULL DEFAULT '',          -- of the open limit states, space-separated
    retired INTEGER NOT NULL DEFAULT 0,
    saved_seq INTEGER,                          -- how far the stored monitor has judged
    open_day INTEGER,                           -- earlier days are finished ...
    revision INTEGER NOT NULL DEFAULT 0         -- ... unless this has risen: then read them again
) STRICT;

CREATE TRIGGER luminaire_added AFTER INSERT ON luminaire BEGIN
    INSERT INTO latest (luminaire_id) VALUES (new.id);
END;

CREATE VIEW fleet AS
SELECT luminaire.*, latest.*,
    coalesce(profile.name, inventory_profile) AS profile,
    CASE
        WHEN retired THEN 'retired'
        WHEN criteria != '' THEN 'limit_state'
        WHEN attention IS NOT NULL THEN attention
        WHEN reports_stored = 0 THEN 'waiting'
        ELSE 'ok'
    END AS condition
FROM luminaire
JOIN latest ON latest.luminaire_id = luminaire.id
LEFT JOIN profile ON profile.id = luminaire.profile_id;

CREATE TABLE service (
    id INTEGER PRIMARY KEY,
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    action TEXT NOT NULL,
    time INTEGER NOT NULL,
    note TEXT NOT NULL,
    author TEXT NOT NULL,
    recorded INTEGER NOT NULL,
    operating_h REAL,  -- as stated by the author, for a luminaire without a node
    undone INTEGER,
    undone_by TEXT,
    -- The luminaire's totals at `time`, from its reports.
    powered_s INTEGER,
    lit_s INTEGER,
    cap_used_ppb INTEGER,
    reduced_s INTEGER
) STRICT;
CREATE INDEX service_by_luminaire ON service (luminaire_id, time);

CREATE TABLE command (
    id INTEGER PRIMARY KEY,
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    token TEXT NOT NULL UNIQUE,  -- the id on the wire
    body TEXT NOT NULL,
    created INTEGER NOT NULL,
    send_at INTEGER,             -- null once answered or expired
    answered INTEGER,
    error TEXT
) STRICT;
CREATE INDEX command_due ON command (send_at) WHERE send_at IS NOT NULL;
CREATE INDEX command_by_luminaire ON command (luminaire_id);
