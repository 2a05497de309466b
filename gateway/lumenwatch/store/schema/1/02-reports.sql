CREATE TABLE ledger (
    id INTEGER PRIMARY KEY,
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    name TEXT NOT NULL,
    started INTEGER NOT NULL,             -- its earliest report; orders a luminaire's ledgers
    last_seq INTEGER NOT NULL DEFAULT 0,  -- at least; the reports may go further
    -- Back-fill.
    ask_at REAL,                          -- null while nothing is missing, or the node is off
    asked_at REAL,
    asked_last INTEGER NOT NULL DEFAULT 0,
    unanswered INTEGER NOT NULL DEFAULT 0,
    UNIQUE (luminaire_id, name)
) STRICT;
CREATE INDEX ledger_due ON ledger (ask_at) WHERE ask_at IS NOT NULL;

-- In order of arrival, so that exports follow it with one cursor.
CREATE TABLE report (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    received INTEGER NOT NULL,
    clock INTEGER NOT NULL,  -- 0: `time` is the node's; else ours, its clock 1: unset, 2: wrong
    ledger_id INTEGER NOT NULL,
    seq INTEGER NOT NULL,
    boot INTEGER NOT NULL,
    uptime_s INTEGER NOT NULL,
    time INTEGER NOT NULL,
    powered_s INTEGER NOT NULL,
    lit_s INTEGER NOT NULL,
    cap_used_ppb INTEGER NOT NULL,
    reduced_s INTEGER NOT NULL,
    lumen_pct REAL NOT NULL,
    estimated_s INTEGER NOT NULL,
    out_of_range_s INTEGER NOT NULL,
    over_tc_s INTEGER NOT NULL,
    tc_c REAL,
    ts_c REAL,
    ta_c REAL,
    pulsation_pct REAL,
    pf REAL,
    power_w REAL,
    level_pct REAL,
    lux REAL,
    if_ma REAL,
    rh_pct REAL,
    uv REAL,
    u_prime REAL,
    v_prime REAL,
    tc_peak_c REAL,
    ts_peak_c REAL,
    dropouts INTEGER,
    percent_flicker REAL,
    flicker_index REAL,
    frequency_hz REAL,
    flicker_flags TEXT,  -- JSON list
    faults TEXT          -- JSON object
) STRICT;
CREATE UNIQUE INDEX report_by_seq ON report (ledger_id, seq);

-- Reports that exist and are not here. Any other seq up to a ledger's last is a duplicate.
CREATE TABLE gap (
    ledger_id INTEGER NOT NULL REFERENCES ledger,
    first_seq INTEGER NOT NULL,
    last_seq INTEGER NOT NULL,
    wait_until REAL,  -- the rules wait for it until then; null once they have gone on
    lost INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (ledger_id, first_seq)
) STRICT, WITHOUT ROWID;
CREATE INDEX gap_waiting ON gap (wait_until) WHERE wait_until IS NOT NULL;
CREATE INDEX gap_wanted ON gap (ledger_id, last_seq) WHERE NOT lost;

-- Boots whose start is a guess, since none of their reports has had a good clock.
CREATE TABLE guessed_boot (
    ledger_id INTEGER NOT NULL REFERENCES ledger,
    boot INTEGER NOT NULL,
    started INTEGER NOT NULL,
    first_seq INTEGER NOT NULL,
    last_seq INTEGER NOT NULL,
    known INTEGER NOT NULL,  -- one now has; the row goes once the stored reports have moved
    moved INTEGER NOT NULL,  -- the stored reports have yet to follow
    PRIMARY KEY (ledger_id, boot)
) STRICT, WITHOUT ROWID;

-- The newest messages that were refused.
CREATE TABLE set_aside (
    id INTEGER PRIMARY KEY,
    received INTEGER NOT NULL,
    topic TEXT NOT NULL,
    kind TEXT NOT NULL,
    reason TEXT NOT NULL,
    payload BLOB NOT NULL  -- its beginning
) STRICT;

CREATE TABLE counter (name TEXT PRIMARY KEY, value INTEGER NOT NULL) STRICT, WITHOUT ROWID;
