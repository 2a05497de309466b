ALTER TABLE service ADD COLUMN work_order TEXT;  -- another system's reference
ALTER TABLE service ADD COLUMN cost REAL;
CREATE INDEX service_by_time ON service (time);

-- What webhooks are sent, in order. Each follows it with a cursor of its own.
CREATE TABLE event (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    token TEXT NOT NULL,  -- its id on the wire, which a restored backup does not use again
    site TEXT NOT NULL,
    type TEXT NOT NULL,
    time REAL NOT NULL,
    json TEXT NOT NULL    -- the row that it is about, as that was then
) STRICT;
CREATE TABLE webhook (name TEXT PRIMARY KEY, event_id INTEGER NOT NULL) STRICT, WITHOUT ROWID;

ALTER TABLE alert ADD COLUMN told TEXT;  -- its state in its last event
UPDATE alert SET told = state WHERE group_id IS NULL AND held IS NULL;
CREATE INDEX alert_by_time ON alert (raised) WHERE group_id IS NULL;
