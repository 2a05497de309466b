-- One request that changed many luminaires or alerts, kept for a while so that it can be undone.
CREATE TABLE bulk_change (
    token TEXT PRIMARY KEY,
    time INTEGER NOT NULL,
    author TEXT NOT NULL,
    what TEXT NOT NULL,  -- edit, acknowledge, or service actions with spaces between
    count INTEGER NOT NULL,
    undone INTEGER
) STRICT;

CREATE TABLE bulk_step (
    token TEXT NOT NULL,
    site TEXT NOT NULL,
    luminaire_id INTEGER REFERENCES luminaire,
    service_id INTEGER REFERENCES service,
    alert_id INTEGER REFERENCES alert ON DELETE CASCADE,
    old TEXT,  -- JSON objects: the columns that it changed
    new TEXT
) STRICT;
CREATE INDEX bulk_step_by_token ON bulk_step (token);
CREATE INDEX bulk_step_by_luminaire ON bulk_step (luminaire_id);
CREATE INDEX bulk_step_by_service ON bulk_step (service_id);
CREATE INDEX bulk_step_by_alert ON bulk_step (alert_id);

-- Tells ingest and the jobs what to forget. Each keeps only the last id that it has seen.
CREATE TABLE deleted_luminaire (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    site TEXT NOT NULL,
    node TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    profile_id INTEGER REFERENCES profile,  -- of a node that was online, and will not say it again
    cleared INTEGER NOT NULL DEFAULT 0,     -- the broker no longer retains its messages
    UNIQUE (site, node)
) STRICT;
CREATE INDEX deleted_luminaire_to_clear ON deleted_luminaire (id) WHERE NOT cleared;
CREATE INDEX limit_state_by_entry ON limit_state (closed_by) WHERE closed_by IS NOT NULL;

CREATE INDEX luminaire_by_position ON luminaire (lat, lon) WHERE lat IS NOT NULL;

-- A change to a type's profile. Ingest takes it to each luminaire of that name, in order of id.
CREATE TABLE profile_change (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    patch TEXT NOT NULL,       -- JSON merge patch (RFC 7396)
    correct INTEGER NOT NULL,  -- the old values were a mistake, so the past is counted again
    author TEXT NOT NULL,
    time INTEGER NOT NULL,
    luminaires INTEGER NOT NULL,
    reached INTEGER NOT NULL DEFAULT 0,
    after INTEGER DEFAULT 0,   -- the id of the last one reached; null when it has reached them all
    -- How far the correction went. store/profile_changes.py describes the columns.
    recounted INTEGER NOT NULL DEFAULT 0,
    first_day INTEGER,
    by_reports_s INTEGER NOT NULL DEFAULT 0,
    by_days_s INTEGER NOT NULL DEFAULT 0,
    unmeasured_s INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX profile_change_under_way ON profile_change (id) WHERE after IS NOT NULL;

-- The profile that each node was last told to take.
CREATE TABLE profile_sent (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    profile_id INTEGER NOT NULL REFERENCES profile,
    token TEXT,  -- of the command, if one was needed
    error TEXT   -- why none could be sent
) STRICT;

-- The profile that should have held, where the node has counted by a mistyped one.
ALTER TABLE luminaire ADD COLUMN corrected_id INTEGER REFERENCES profile;
ALTER TABLE ledger_profile ADD COLUMN corrected_id INTEGER REFERENCES profile;
-- When it took over from the ledger's previous one. Its first report is not kept for ever.
ALTER TABLE ledger_profile ADD COLUMN since INTEGER;
UPDATE ledger_profile SET since = (
    SELECT min(time) FROM report WHERE ledger_id = ledger_profile.ledger_id AND seq >= first_seq - 1
) WHERE first_seq > 1;
