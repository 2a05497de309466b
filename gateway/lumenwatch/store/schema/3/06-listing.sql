-- The search looks in text without case, accents or punctuation: store/search_text.py.
DROP TRIGGER listing_added;
DROP TRIGGER listing_deleted;
DROP TRIGGER listing_renamed;
DROP TABLE trigram;
CREATE TRIGGER listing_added AFTER INSERT ON listing BEGIN
    INSERT INTO to_count SELECT * FROM to_count WHERE id = new.id;
END;
CREATE TRIGGER listing_deleted AFTER DELETE ON listing BEGIN
    INSERT INTO to_count VALUES (-1, old.id, old.site, old.profile, old.urgency, old.criteria,
        old.simulated, old.mapped, old.lat, old.lon);
END;
ALTER TABLE listing DROP COLUMN lowered;

ALTER TABLE luminaire ADD COLUMN searched TEXT NOT NULL DEFAULT '';
UPDATE luminaire SET searched = searched(site, node, name, zone, circuit);
CREATE VIRTUAL TABLE trigram USING fts5 (
    searched, content = luminaire, content_rowid = id, columnsize = 0,
    tokenize = 'trigram case_sensitive 1'
);
INSERT INTO trigram (trigram) VALUES ('rebuild');
CREATE TRIGGER search_added AFTER INSERT ON luminaire BEGIN
    INSERT INTO trigram (rowid, searched) VALUES (new.id, new.searched);
END;
CREATE TRIGGER search_deleted AFTER DELETE ON luminaire BEGIN
    INSERT INTO trigram (trigram, rowid, searched) VALUES ('delete', old.id, old.searched);
END;
CREATE TRIGGER search_changed AFTER UPDATE OF searched ON luminaire
WHEN new.searched != old.searched
BEGIN
    INSERT INTO trigram (trigram, rowid, searched) VALUES ('delete', old.id, old.searched);
    INSERT INTO trigram (rowid, searched) VALUES (new.id, new.searched);
END;

-- The hours of a luminaire that was replaced have begun again.
REPLACE INTO rough SELECT * FROM to_round WHERE id IN (SELECT luminaire_id FROM taken_out);

-- The map's tiles and the count of reports are kept for each site, since a user may see only some.
DROP TRIGGER count_one;
DROP TABLE tile;
CREATE TABLE tile (
    per_degree INTEGER NOT NULL,
    y INTEGER NOT NULL,  -- from 90° south
    x INTEGER NOT NULL,  -- from 180° west
    urgency INTEGER NOT NULL,
    site TEXT NOT NULL,
    luminaires INTEGER NOT NULL,
    lat_sum INTEGER NOT NULL,  -- in nanodegrees
    lon_sum INTEGER NOT NULL,
    id_sum INTEGER NOT NULL,   -- names a luminaire that is alone
    PRIMARY KEY (per_degree, y, x, urgency, site)
) STRICT, WITHOUT ROWID;
INSERT INTO tile SELECT 1024, CAST((lat + 90) * 1024 AS INTEGER), CAST((lon + 180) * 1024 AS INTEGER),
    urgency, site, count(*), sum(CAST(lat * 1e9 AS INTEGER)), sum(CAST(lon * 1e9 AS INTEGER)), sum(id)
FROM listing NOT INDEXED WHERE mapped GROUP BY 2, 3, 4, 5;
INSERT INTO tile SELECT size.per_degree, y * size.per_degree / 1024, x * size.per_degree / 1024,
    urgency, site, sum(luminaires), sum(lat_sum), sum(lon_sum), sum(id_sum)
FROM tile, tile_size AS size WHERE size.per_degree < 1024 GROUP BY 1, 2, 3, 4, 5;

CREATE TRIGGER count_one INSTEAD OF INSERT ON to_count BEGIN
    INSERT INTO tally VALUES (
        new.site, coalesce(new.profile, ''), new.urgency, new.criteria, new.simulated, new.mapped,
        new.change
    ) ON CONFLICT DO UPDATE SET luminaires = luminaires + new.change;
    INSERT INTO tile SELECT per_degree, CAST((new.lat + 90) * per_degree AS INTEGER),
        CAST((new.lon + 180) * per_degree AS INTEGER), new.urgency, new.site, new.change,
        new.change * CAST(new.lat * 1e9 AS INTEGER), new.change * CAST(new.lon * 1e9 AS INTEGER),
        new.change * new.id
    FROM tile_size WHERE new.mapped
    ON CONFLICT DO UPDATE SET luminaires = luminaires + new.change, id_sum = id_sum + excluded.id_sum,
        lat_sum = lat_sum + excluded.lat_sum, lon_sum = lon_sum + excluded.lon_sum;
END;

CREATE TRIGGER tile_emptied AFTER UPDATE ON tile WHEN new.luminaires = 0 BEGIN
    DELETE FROM tile WHERE (per_degree, y, x, urgency, site)
        = (new.per_degree, new.y, new.x, new.urgency, new.site);
END;

CREATE TABLE report_count (site TEXT PRIMARY KEY, stored INTEGER NOT NULL) STRICT, WITHOUT ROWID;
INSERT INTO report_count SELECT site, sum(reports_stored) FROM fleet GROUP BY site;
DELETE FROM setting WHERE name = 'reports_stored';

DROP TRIGGER latest_added;
CREATE TRIGGER latest_added AFTER INSERT ON latest BEGIN
    DELETE FROM listing WHERE id = new.luminaire_id;  -- a site's move replaces the row
    INSERT INTO listing SELECT * FROM to_list WHERE id = new.luminaire_id;
    REPLACE INTO rough SELECT * FROM to_round WHERE id = new.luminaire_id;
    INSERT INTO report_count SELECT site, new.reports_stored FROM listing WHERE id = new.luminaire_id
    ON CONFLICT DO UPDATE SET stored = stored + excluded.stored;
END;

DROP TRIGGER latest_deleted;
CREATE TRIGGER latest_deleted AFTER DELETE ON latest BEGIN
    UPDATE report_count SET stored = stored - old.reports_stored
    WHERE site = (SELECT site FROM listing WHERE id = old.luminaire_id);
    DELETE FROM listing WHERE id = old.luminaire_id;
    DELETE FROM rough WHERE id = old.luminaire_id;
END;
