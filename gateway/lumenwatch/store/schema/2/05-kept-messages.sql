-- Messages that the gateway could not process for a fault of its own, whole, to be tried again.
CREATE TABLE kept_message (
    id INTEGER PRIMARY KEY,
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    received REAL NOT NULL,
    topic TEXT NOT NULL,
    payload BLOB NOT NULL
) STRICT;
CREATE INDEX kept_message_by_luminaire ON kept_message (luminaire_id);
