-- No secret is stored, only its hash.

CREATE TABLE user (
    name TEXT PRIMARY KEY COLLATE NOCASE,
    role TEXT NOT NULL,
    hash TEXT NOT NULL,  -- Argon2id
    created INTEGER NOT NULL
) STRICT;

CREATE TABLE token (
    name TEXT PRIMARY KEY COLLATE NOCASE,
    role TEXT NOT NULL,
    hash TEXT NOT NULL UNIQUE,  -- SHA-256: a token is too long to guess
    created INTEGER NOT NULL
) STRICT;

CREATE TABLE session (
    hash TEXT PRIMARY KEY,
    user_name TEXT NOT NULL REFERENCES user ON DELETE CASCADE,
    csrf_token TEXT NOT NULL,
    expires INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE broker_login (
    name TEXT PRIMARY KEY,  -- a node's is site/node
    role TEXT NOT NULL,
    hash TEXT NOT NULL,     -- as in Mosquitto's password file
    created INTEGER NOT NULL
) STRICT;

CREATE TABLE change (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    who TEXT NOT NULL,
    what TEXT NOT NULL,
    detail TEXT NOT NULL
) STRICT;
