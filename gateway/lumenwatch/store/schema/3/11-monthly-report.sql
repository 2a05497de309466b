-- Its title, time zone and prices: `SiteDetails` in store/site_details.py.
CREATE TABLE site_details (site TEXT PRIMARY KEY, json TEXT NOT NULL) STRICT, WITHOUT ROWID;

-- Running totals: `Day` in rules/daily_summary.py describes them.
ALTER TABLE day ADD COLUMN dark_s INTEGER NOT NULL DEFAULT 0;
ALTER TABLE day ADD COLUMN unseen_s INTEGER NOT NULL DEFAULT 0;
ALTER TABLE day ADD COLUMN measured_kwh REAL NOT NULL DEFAULT 0;
ALTER TABLE day ADD COLUMN estimated_kwh REAL NOT NULL DEFAULT 0;

-- The steps from one report to the next in which a month may turn, in some time zone. Days are
-- UTC's, so these are kept for ever too: `Step` in rules/use.py.
CREATE TABLE month_turn (
    luminaire_id INTEGER NOT NULL REFERENCES luminaire,
    time INTEGER NOT NULL,
    since INTEGER NOT NULL,
    start INTEGER NOT NULL,
    totals BLOB NOT NULL,
    PRIMARY KEY (luminaire_id, time)
) STRICT, WITHOUT ROWID;

-- The last month, such as 2026-11, whose report each service of a route has been sent.
CREATE TABLE report_sent (
    site TEXT NOT NULL,
    service TEXT NOT NULL,
    month TEXT NOT NULL,
    PRIMARY KEY (site, service)
) STRICT, WITHOUT ROWID;
