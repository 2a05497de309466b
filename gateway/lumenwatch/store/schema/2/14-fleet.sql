-- What a large fleet is listed, counted, searched and mapped by. Triggers derive all of it from
-- `fleet`. None fires for a report: store/latest.py counts those, and ends the wait for the first.

-- The columns of `fleet` that rarely change, in one table so that they can be indexed together.
CREATE TABLE listing (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    node TEXT NOT NULL,
    name TEXT,
    zone TEXT,
    circuit TEXT,
    batch TEXT,
    profile TEXT,
    simulated INTEGER NOT NULL,
    lat REAL,
    lon REAL,
    criteria TEXT NOT NULL,
    urgency INTEGER NOT NULL,  -- of its condition, from 0
    mapped INTEGER AS (lat IS NOT NULL AND lon IS NOT NULL AND urgency != 6),
    text TEXT AS (site || '/' || node || ' ' || coalesce(name, '') || ' ' || coalesce(zone, '')),
    lowered TEXT AS (lower(text))  -- ASCII letters only
) STRICT;

CREATE VIEW to_list AS
SELECT id, site, node, name, zone, circuit, batch, profile, simulated, lat, lon, criteria,
    CASE condition WHEN 'limit_state' THEN 0 WHEN 'warning' THEN 1 WHEN 'sensor_fault' THEN 2
        WHEN 'silent' THEN 3 WHEN 'waiting' THEN 4 WHEN 'ok' THEN 5 ELSE 6 END
FROM fleet;
INSERT INTO listing SELECT * FROM to_list;

CREATE INDEX listing_by_node ON listing (site, node);
CREATE INDEX listing_by_site ON listing (site);
CREATE INDEX listing_by_urgency ON listing (urgency, site, node, criteria);
CREATE INDEX listing_by_urgency_down ON listing (urgency DESC, site, node DESC, criteria);
CREATE INDEX listing_by_name ON listing (coalesce(name, node) COLLATE NOCASE);
CREATE INDEX listing_by_zone ON listing (zone, site, node);
CREATE INDEX listing_by_zone_down ON listing (zone DESC, site, node DESC);
CREATE INDEX listing_by_circuit ON listing (circuit, site) WHERE circuit IS NOT NULL;
CREATE INDEX listing_by_batch ON listing (batch, site) WHERE batch IS NOT NULL;
CREATE INDEX listing_by_lat ON listing (lat, lon, urgency, site) WHERE mapped;
CREATE INDEX listing_by_lon ON listing (lon, urgency, site) WHERE mapped;
CREATE INDEX listing_waiting ON listing (id) WHERE urgency = 4;

CREATE VIRTUAL TABLE trigram USING fts5 (
    lowered, content = listing, content_rowid = id, columnsize = 0,
    tokenize = 'trigram case_sensitive 1'
);
INSERT INTO trigram (trigram) VALUES ('rebuild');

-- The figures that the list is sorted by change with each report, too often for an index. Their
-- rough steps change about once in 100 hours lit, and store/latest.py then brings them up to date.
CREATE VIEW figure AS
SELECT luminaire_id AS id, time AS last_report, lit_s AS operating_h,
    capacitor_life_used_pct, coalesce(driver_used_pct, capacitor_life_used_pct) AS driver_used_pct,
    lumen_maintenance_pct, coalesce(flux_pct, lumen_maintenance_pct) AS flux_pct
FROM latest;

CREATE VIEW to_round AS
SELECT id, operating_h / 360000 AS operating_h,
    round(capacitor_life_used_pct * 10) AS capacitor_life_used_pct,
    round(driver_used_pct * 10) AS driver_used_pct,
    round(lumen_maintenance_pct * 50) AS lumen_maintenance_pct, round(flux_pct * 50) AS flux_pct
FROM figure;

CREATE TABLE rough (
    id INTEGER PRIMARY KEY,
    operating_h REAL,
    capacitor_life_used_pct REAL,
    driver_used_pct REAL,
    lumen_maintenance_pct REAL,
    flux_pct REAL
) STRICT;
INSERT INTO rough SELECT * FROM to_round;
CREATE INDEX rough_by_operating_h ON rough (operating_h);
CREATE INDEX rough_by_capacitor_life_used_pct ON rough (capacitor_life_used_pct);
CREATE INDEX rough_by_driver_used_pct ON rough (driver_used_pct);
CREATE INDEX rough_by_lumen_maintenance_pct ON rough (lumen_maintenance_pct);
CREATE INDEX rough_by_flux_pct ON rough (flux_pct);

CREATE TABLE tally (
    site TEXT NOT NULL,
    profile TEXT NOT NULL,  -- empty for none
    urgency INTEGER NOT NULL,
    criteria TEXT NOT NULL,
    simulated INTEGER NOT NULL,
    mapped INTEGER NOT NULL,
    luminaires INTEGER NOT NULL,
    PRIMARY KEY (site, profile, urgency, criteria, simulated, mapped)
) STRICT, WITHOUT ROWID;
INSERT INTO tally SELECT site, coalesce(profile, ''), urgency, criteria, simulated, mapped, count(*)
FROM listing NOT INDEXED GROUP BY 1, 2, 3, 4, 5, 6;

-- The mapped luminaires in squares of several sizes. Whole numbers keep the sums from drifting.
CREATE VIEW tile_size (per_degree) AS VALUES (1), (4), (16), (64), (256), (1024);
CREATE TABLE tile (
    per_degree INTEGER NOT NULL,
    y INTEGER NOT NULL,  -- from 90° south
    x INTEGER NOT NULL,  -- from 180° west
    urgency INTEGER NOT NULL,
    luminaires INTEGER NOT NULL,
    lat_sum INTEGER NOT NULL,  -- in nanodegrees
    lon_sum INTEGER NOT NULL,
    id_sum INTEGER NOT NULL,   -- names a luminaire that is alone
    PRIMARY KEY (per_degree, y, x, urgency)
) STRICT, WITHOUT ROWID;
INSERT INTO tile SELECT 1024, CAST((lat + 90) * 1024 AS INTEGER), CAST((lon + 180) * 1024 AS INTEGER),
    urgency, count(*), sum(CAST(lat * 1e9 AS INTEGER)), sum(CAST(lon * 1e9 AS INTEGER)), sum(id)
FROM listing NOT INDEXED WHERE mapped GROUP BY 2, 3, 4;
INSERT INTO tile SELECT size.per_degree, y * size.per_degree / 1024, x * size.per_degree / 1024,
    urgency, sum(luminaires), sum(lat_sum), sum(lon_sum), sum(id_sum)
FROM tile, tile_size AS size WHERE size.per_degree < 1024 GROUP BY 1, 2, 3, 4;

-- Every page counts these.
CREATE INDEX alert_listed ON alert (handling, site, cleared, group_id)
WHERE cleared IS NULL AND group_id IS NULL;

INSERT INTO setting SELECT 'reports_stored', coalesce(sum(reports_stored), 0) FROM latest;

-- From `luminaire` and `latest` to `listing`.

CREATE TRIGGER latest_added AFTER INSERT ON latest BEGIN
    DELETE FROM listing WHERE id = new.luminaire_id;  -- a site's move replaces the row
    INSERT INTO listing SELECT * FROM to_list WHERE id = new.luminaire_id;
    REPLACE INTO rough SELECT * FROM to_round WHERE id = new.luminaire_id;
    UPDATE setting SET value = value + new.reports_stored WHERE name = 'reports_stored';
END;

CREATE TRIGGER latest_deleted AFTER DELETE ON latest BEGIN
    DELETE FROM listing WHERE id = old.luminaire_id;
    DELETE FROM rough WHERE id = old.luminaire_id;
    UPDATE setting SET value = value - old.reports_stored WHERE name = 'reports_stored';
END;

CREATE TRIGGER latest_judged AFTER UPDATE OF criteria, retired ON latest
WHEN (new.criteria, new.retired) IS NOT (old.criteria, old.retired)
BEGIN
    INSERT INTO to_list (id) VALUES (new.luminaire_id);
END;

CREATE TRIGGER luminaire_changed AFTER UPDATE OF site, node, name, zone, circuit, batch, profile_id,
    inventory_profile, simulated, lat, lon, attention ON luminaire
BEGIN
    INSERT INTO to_list (id) VALUES (new.id);
END;

-- Inserting into a view calls its trigger, as a procedure.
CREATE TRIGGER list_again INSTEAD OF INSERT ON to_list BEGIN
    UPDATE listing
    SET (id, site, node, name, zone, circuit, batch, profile, simulated, lat, lon, criteria, urgency)
        = (SELECT * FROM to_list WHERE id = new.id)
    WHERE id = new.id;
END;

-- From `listing` to the search index and the counts.

CREATE VIEW to_count AS
SELECT 1 AS change, id, site, profile, urgency, criteria, simulated, mapped, lat, lon FROM listing;

CREATE TRIGGER count_one INSTEAD OF INSERT ON to_count BEGIN
    INSERT INTO tally VALUES (
        new.site, coalesce(new.profile, ''), new.urgency, new.criteria, new.simulated, new.mapped,
        new.change
    ) ON CONFLICT DO UPDATE SET luminaires = luminaires + new.change;
    INSERT INTO tile SELECT per_degree, CAST((new.lat + 90) * per_degree AS INTEGER),
        CAST((new.lon + 180) * per_degree AS INTEGER), new.urgency, new.change,
        new.change * CAST(new.lat * 1e9 AS INTEGER), new.change * CAST(new.lon * 1e9 AS INTEGER),
        new.change * new.id
    FROM tile_size WHERE new.mapped
    ON CONFLICT DO UPDATE SET luminaires = luminaires + new.change, id_sum = id_sum + excluded.id_sum,
        lat_sum = lat_sum + excluded.lat_sum, lon_sum = lon_sum + excluded.lon_sum;
END;

CREATE TRIGGER listing_added AFTER INSERT ON listing BEGIN
    INSERT INTO trigram (rowid, lowered) VALUES (new.id, new.lowered);
    INSERT INTO to_count SELECT * FROM to_count WHERE id = new.id;
END;

CREATE TRIGGER listing_deleted AFTER DELETE ON listing BEGIN
    INSERT INTO trigram (trigram, rowid, lowered) VALUES ('delete', old.id, old.lowered);
    INSERT INTO to_count VALUES (-1, old.id, old.site, old.profile, old.urgency, old.criteria,
        old.simulated, old.mapped, old.lat, old.lon);
END;

CREATE TRIGGER listing_changed AFTER UPDATE ON listing BEGIN
    INSERT INTO to_count SELECT * FROM to_count WHERE id = new.id;
    INSERT INTO to_count VALUES (-1, old.id, old.site, old.profile, old.urgency, old.criteria,
        old.simulated, old.mapped, old.lat, old.lon);
END;

CREATE TRIGGER listing_renamed AFTER UPDATE ON listing WHEN new.text != old.text BEGIN
    INSERT INTO trigram (trigram, rowid, lowered) VALUES ('delete', old.id, old.lowered);
    INSERT INTO trigram (rowid, lowered) VALUES (new.id, new.lowered);
END;

CREATE TRIGGER tally_emptied AFTER UPDATE ON tally WHEN new.luminaires = 0 BEGIN
    DELETE FROM tally WHERE (site, profile, luminaires) = (new.site, new.profile, 0);
END;

CREATE TRIGGER tile_emptied AFTER UPDATE ON tile WHEN new.luminaires = 0 BEGIN
    DELETE FROM tile WHERE (per_degree, y, x, urgency) = (new.per_degree, new.y, new.x, new.urgency);
END;
