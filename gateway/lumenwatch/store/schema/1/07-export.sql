-- Each luminaire once, in order of its last change. A reader keeps only the last id it has seen.
CREATE TABLE luminaire_change (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    luminaire_id INTEGER NOT NULL UNIQUE REFERENCES luminaire
) STRICT;

CREATE TRIGGER change_new_luminaire AFTER INSERT ON luminaire BEGIN
    INSERT INTO luminaire_change (luminaire_id) VALUES (new.id);
END;

CREATE TRIGGER change_new_facts
AFTER UPDATE OF name, zone, batch, lat, lon, profile_id, firmware, attention ON luminaire
WHEN (new.name, new.zone, new.batch, new.lat, new.lon, new.profile_id, new.firmware, new.attention)
    IS NOT
    (old.name, old.zone, old.batch, old.lat, old.lon, old.profile_id, old.firmware, old.attention)
BEGIN
    DELETE FROM luminaire_change WHERE luminaire_id = new.id;
    INSERT INTO luminaire_change (luminaire_id) VALUES (new.id);
END;

-- One follows a luminaire's first report, each day, each limit state and each service entry.
CREATE TRIGGER change_new_forecast AFTER INSERT ON forecast BEGIN
    DELETE FROM luminaire_change WHERE luminaire_id = new.luminaire_id;
    INSERT INTO luminaire_change (luminaire_id) VALUES (new.luminaire_id);
END;

-- Reports whose estimated time has been revised since InfluxDB was given them.
CREATE TABLE export_moved (report_id INTEGER PRIMARY KEY, written_time INTEGER NOT NULL) STRICT;

CREATE TRIGGER export_report_moved AFTER UPDATE OF time ON report
WHEN new.time != old.time AND old.id <= (SELECT value FROM setting WHERE name = 'export_cursor')
BEGIN
    INSERT INTO export_moved VALUES (old.id, old.time) ON CONFLICT DO NOTHING;
END;
