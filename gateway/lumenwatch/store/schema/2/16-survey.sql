-- The lists of the reliability page, as a job last worked them out for a large fleet or site.
CREATE TABLE survey (
    site TEXT NOT NULL,  -- empty for all
    list TEXT NOT NULL,
    position INTEGER NOT NULL,
    made INTEGER NOT NULL,
    json TEXT NOT NULL,
    PRIMARY KEY (site, list, position)
) STRICT;
