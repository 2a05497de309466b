-- The id by which a source knows a luminaire, and that id without its letter case.
ALTER TABLE luminaire ADD COLUMN device TEXT;
ALTER TABLE luminaire ADD COLUMN device_key TEXT;
-- Ingest set it, and no person: it gives way to any other luminaire that names the device, and is
-- then no longer expected to report.
ALTER TABLE luminaire ADD COLUMN tied_itself INTEGER NOT NULL DEFAULT 0;
CREATE INDEX luminaire_by_device ON luminaire (site, device_key) WHERE device_key IS NOT NULL;

-- What each source has last heard. Only so many that no luminaire names are kept.
CREATE TABLE device (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    key TEXT NOT NULL,
    name TEXT NOT NULL,
    kind TEXT NOT NULL,
    tied INTEGER NOT NULL,
    received INTEGER NOT NULL,
    topic TEXT NOT NULL,
    payload BLOB NOT NULL,   -- its beginning
    readings TEXT NOT NULL,  -- JSON object: the last value of each, over all its messages
    notes TEXT NOT NULL,     -- JSON list
    problem TEXT,            -- why the last message was set aside
    UNIQUE (site, key)
) STRICT;
CREATE INDEX device_untied ON device (id) WHERE NOT tied;

-- The ledger that the gateway keeps for a luminaire without a node: sources/ledger.py.
CREATE TABLE kept_ledger (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    state BLOB NOT NULL,
    due REAL  -- when the next report is due
) STRICT;
CREATE INDEX kept_ledger_due ON kept_ledger (due) WHERE due IS NOT NULL;

-- The first reading of a device's own hour counter, which tells how old the luminaire was.
CREATE TABLE first_hours (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    time INTEGER NOT NULL,
    operating_h REAL NOT NULL
) STRICT;

-- A driver with another serial number has answered, and nobody has dismissed that.
CREATE TABLE new_driver (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    serial TEXT NOT NULL,
    first_heard INTEGER NOT NULL,
    old_serial TEXT NOT NULL,
    old_last_heard INTEGER NOT NULL
) STRICT;

-- JSON list: where a login with the role `device` may publish.
ALTER TABLE broker_login ADD COLUMN topics TEXT;
