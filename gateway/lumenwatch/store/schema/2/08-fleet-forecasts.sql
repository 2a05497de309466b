-- What each part, in place or taken out, tells the fleet: an Evidence of forecast/fleet_prior.py.
CREATE TABLE part_evidence (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    part TEXT NOT NULL,
    number INTEGER NOT NULL,    -- 0 is the original one
    pool INTEGER NOT NULL,      -- the parts that may learn from each other
    batch TEXT NOT NULL,        -- empty if unknown, as for a spare part
    in_service INTEGER NOT NULL,
    age REAL NOT NULL,
    age_sd REAL NOT NULL,
    worn_out INTEGER NOT NULL,
    life REAL,
    life_sd REAL NOT NULL,
    at_least INTEGER NOT NULL,
    shape REAL,
    shape_sd REAL NOT NULL,
    PRIMARY KEY (luminaire_id, part, number)
) STRICT, WITHOUT ROWID;
CREATE INDEX part_evidence_by_pool ON part_evidence (pool, batch);

-- What the fleet tells a part in service, where that is more than its data sheet does.
CREATE TABLE fleet_prior (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    part TEXT NOT NULL,
    number INTEGER NOT NULL,
    pool INTEGER NOT NULL,
    prior BLOB NOT NULL,  -- a FleetPrior, in JSON
    PRIMARY KEY (luminaire_id, part)
) STRICT, WITHOUT ROWID;

-- Pools whose evidence has changed.
CREATE TABLE pool_due (
    id INTEGER PRIMARY KEY,
    pool INTEGER NOT NULL UNIQUE,
    asked INTEGER NOT NULL DEFAULT 0
) STRICT;

-- One forecast a year of each luminaire. Unlike the rest, these cannot be made again.
CREATE TABLE past_forecast (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    day INTEGER NOT NULL,
    chance REAL NOT NULL,  -- of wearing out within a year
    p05_day INTEGER,       -- null past the horizon
    p95_day INTEGER,
    PRIMARY KEY (luminaire_id, day)
) STRICT, WITHOUT ROWID;

-- store/forecasts.py and maintenance/life_data.py describe these.
ALTER TABLE prospect ADD COLUMN unwatched_h REAL;
ALTER TABLE prospect ADD COLUMN unwatched_day INTEGER;
ALTER TABLE prospect ADD COLUMN chances BLOB;
ALTER TABLE prospect ADD COLUMN shared REAL;
ALTER TABLE prospect ADD COLUMN sensed INTEGER;
ALTER TABLE life ADD COLUMN day INTEGER;
ALTER TABLE life ADD COLUMN unwatched_h REAL NOT NULL DEFAULT 0;

-- From a forecast's Wear, to sort the list by.
ALTER TABLE latest ADD COLUMN driver_used_pct REAL;
ALTER TABLE latest ADD COLUMN driver_estimated INTEGER NOT NULL DEFAULT 0;
ALTER TABLE latest ADD COLUMN flux_pct REAL;
ALTER TABLE latest ADD COLUMN flux_estimated INTEGER NOT NULL DEFAULT 0;

UPDATE prospect SET unwatched_h = 0 WHERE NOT estimated AND running_day IS NULL;
INSERT OR IGNORE INTO forecast_due (luminaire_id, routine) SELECT id, 1 FROM luminaire;
