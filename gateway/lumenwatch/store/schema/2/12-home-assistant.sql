-- The devices that Home Assistant may have. One outlives its luminaire, to be removed there too.
CREATE TABLE home_assistant_device (
    site TEXT NOT NULL,
    node TEXT NOT NULL,
    removed INTEGER NOT NULL,  -- but perhaps while Home Assistant was not listening
    PRIMARY KEY (site, node)
) STRICT, WITHOUT ROWID;
