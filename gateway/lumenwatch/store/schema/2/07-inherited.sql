-- The limit states that the first release's rules raised. Today's rules might have waited longer,
-- so judging again raises these as they were, unless later work on the luminaire concerns them.
CREATE TABLE inherited_limit_state (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    number INTEGER NOT NULL,
    basis TEXT NOT NULL,
    time INTEGER NOT NULL,
    since INTEGER NOT NULL,
    value REAL,
    "limit" REAL,
    initial REAL,
    level_pct INTEGER,
    entries INTEGER NOT NULL,  -- how many the service record had then
    PRIMARY KEY (luminaire_id, number)
) STRICT, WITHOUT ROWID;

INSERT INTO inherited_limit_state
SELECT luminaire_id, number, basis, time, since, value, "limit", initial, level_pct,
    (SELECT count(*) FROM service WHERE service.luminaire_id = limit_state.luminaire_id)
FROM limit_state WHERE basis != 'reported';
