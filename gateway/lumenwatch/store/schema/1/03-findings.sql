-- The rules' state. It may lag the reports by a few, which are judged again on loading.
CREATE TABLE monitor (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    state BLOB NOT NULL
) STRICT;

-- The rules' state at the end of each day: where judging starts again when the past changes.
CREATE TABLE checkpoint (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    ledger_id INTEGER,  -- with seq and time, the last report judged; null before the first
    seq INTEGER NOT NULL,
    time INTEGER NOT NULL,
    next_time INTEGER NOT NULL,  -- of the report that followed; retention goes by this
    state BLOB NOT NULL
) STRICT;
CREATE INDEX checkpoint_by_luminaire ON checkpoint (luminaire_id);

CREATE TABLE rejudge (
    luminaire_id INTEGER PRIMARY KEY REFERENCES luminaire,
    checkpoint_id INTEGER NOT NULL,  -- from the last checkpoint at or before this, else the first
    due REAL NOT NULL
) STRICT;

CREATE TABLE limit_state (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    number INTEGER NOT NULL,  -- from 0, in the order raised
    criterion TEXT NOT NULL,
    basis TEXT NOT NULL,
    time INTEGER NOT NULL,
    since INTEGER NOT NULL,
    value REAL,
    "limit" REAL,
    initial REAL,
    level_pct INTEGER,
    closed_by INTEGER REFERENCES service,
    PRIMARY KEY (luminaire_id, number)
) STRICT, WITHOUT ROWID;

-- Kept for ever. rules/day.py describes the columns.
CREATE TABLE day (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    day INTEGER NOT NULL,
    reports INTEGER NOT NULL,
    powered_s INTEGER NOT NULL,
    lit_s INTEGER NOT NULL,
    cap_used_ppb INTEGER NOT NULL,
    reduced_s INTEGER NOT NULL,
    estimated_s INTEGER NOT NULL,
    out_of_range_s INTEGER NOT NULL,
    over_tc_s INTEGER NOT NULL,
    tc_peak_c REAL,
    level_pct REAL,
    tc_c REAL,
    ts_c REAL,
    ta_c REAL,
    power_w REAL,
    pulsation_pct REAL,
    pf REAL,
    pulsation_rise_pp REAL,
    pf_drop_pct REAL,
    flux_pct REAL,
    colour_shift REAL,
    dimmed_level_pct REAL,
    dimmed_tc_c REAL,
    dimmed_ts_c REAL,
    dimmed_ta_c REAL,
    PRIMARY KEY (luminaire_id, day)
) STRICT, WITHOUT ROWID;
