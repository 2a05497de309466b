ALTER TABLE service ADD COLUMN relearn INTEGER NOT NULL DEFAULT 0;  -- of no_fault_found

-- Each luminaire's initial pulsation, copied from its monitor to be compared within its type.
CREATE TABLE initial_pulsation (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    type_key INTEGER NOT NULL,
    level_pct INTEGER NOT NULL,
    pulsation_pct REAL NOT NULL,
    -- Fibonacci hashing: an order that has nothing to do with when or where it was fitted.
    shuffled INTEGER AS (luminaire_id * 2654435769 % 4294967296),
    PRIMARY KEY (luminaire_id, level_pct)
) STRICT, WITHOUT ROWID;
CREATE INDEX initial_pulsation_sample
    ON initial_pulsation (type_key, level_pct, shuffled, pulsation_pct);
CREATE INDEX initial_pulsation_by_value ON initial_pulsation (type_key, level_pct, pulsation_pct);
