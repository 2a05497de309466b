-- The secret that a node shares with its gateway. Unlike a password it cannot be kept as a hash.
CREATE TABLE node_key (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    key BLOB NOT NULL,
    created INTEGER NOT NULL,
    counter INTEGER NOT NULL DEFAULT 0,  -- of the last order
    old_login TEXT                       -- to remove once the node has moved to its new one
) STRICT;
CREATE INDEX node_key_renewing ON node_key (luminaire_id) WHERE old_login IS NOT NULL;

-- From the `info` of a node that has a launcher. All but `release` are null unless it has a key.
CREATE TABLE node_code (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    release TEXT NOT NULL,
    board TEXT,
    login TEXT,
    counter INTEGER,    -- the highest that it has accepted
    tried INTEGER,      -- the counter of the last release that it has started
    trial_seq INTEGER,  -- while that is on trial: the first report of this run
    undone TEXT         -- why it went back from that release
) STRICT;

CREATE TABLE release (
    name TEXT PRIMARY KEY,  -- its id
    board TEXT NOT NULL,
    version TEXT NOT NULL,
    created INTEGER NOT NULL,
    manifest TEXT NOT NULL,  -- JSON: what a node checks before and after the transfer
    bundle BLOB NOT NULL
) STRICT;

CREATE TABLE rollout (
    token TEXT PRIMARY KEY,
    release TEXT,  -- null if it reverts another
    reverts TEXT,
    scope TEXT NOT NULL,
    trial_s INTEGER NOT NULL,
    created INTEGER NOT NULL,
    author TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('running', 'paused', 'halted', 'done', 'reverted')),
    cause TEXT,    -- of a halt
    wave INTEGER NOT NULL DEFAULT 1
) STRICT;

-- A roll-out stays behind when a site moves, so `rollout` is no foreign key.
CREATE TABLE rollout_node (
    rollout TEXT NOT NULL,
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    release TEXT NOT NULL,
    step TEXT NOT NULL DEFAULT 'waiting',
    cause TEXT,
    wave INTEGER,
    counter INTEGER,                        -- of its order
    sent_bytes INTEGER NOT NULL DEFAULT 0,
    -- How things stood when its turn came, and then when its trial ended.
    previous TEXT,
    ledger TEXT,
    faults TEXT,
    kept INTEGER,
    kept_seq INTEGER,
    PRIMARY KEY (rollout, luminaire_id)
) STRICT;
CREATE INDEX rollout_node_by_step ON rollout_node (rollout, step);
CREATE INDEX rollout_node_by_wave ON rollout_node (rollout, wave) WHERE wave IS NOT NULL;
CREATE INDEX rollout_node_by_luminaire ON rollout_node (luminaire_id);
