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
