-- Each luminaire's place in the plan, so that a page of it is read without ranking the rest.
-- Triggers derive it. Alerts that several luminaires share are left to maintenance/visits.py.

CREATE TABLE visit (
    id INTEGER PRIMARY KEY,
    site TEXT NOT NULL,
    zone TEXT,
    priority INTEGER NOT NULL,  -- 0 dark, 1 otherwise failed, 2 silent, 3 sensor fault, 4 forecast
    since ANY,                  -- when it failed or its alert was raised, or else `due`
    tie INTEGER NOT NULL,
    due TEXT,
    alert_id INTEGER            -- its own most urgent one that calls for an inspection
) STRICT;

CREATE VIEW to_inspect AS
SELECT id, site, luminaire_id, cause, severity != 'silent' AS is_fault, raised FROM alert
WHERE cleared IS NULL AND +severity IN ('silent', 'sensor_fault')
    AND handling IN ('raised', 'acknowledged') AND group_id IS NULL;

-- Urgency 0 is failed, and 6 retired.
CREATE VIEW to_visit AS
SELECT listing.id, listing.site, zone,
    iif(urgency, coalesce(2 + is_fault, 4), NOT (
        criteria GLOB '*lamp_out*' OR criteria GLOB '*cycling*' OR criteria GLOB '*reported*'
    )),
    iif(urgency, coalesce(raised, due), (
        SELECT min(time) FROM limit_state WHERE luminaire_id = listing.id AND closed_by IS NULL
    )),
    iif(urgency, coalesce(own.id, listing.id), listing.id), due, own.id
FROM listing
LEFT JOIN prospect ON prospect.luminaire_id = listing.id AND urgency != 6
LEFT JOIN to_inspect AS own ON own.id = (
    SELECT id FROM to_inspect WHERE luminaire_id = listing.id ORDER BY is_fault, raised, id
)
WHERE urgency = 0 OR due IS NOT NULL OR own.id IS NOT NULL;
INSERT INTO visit SELECT * FROM to_visit;

CREATE INDEX visit_in_order ON visit (priority, since, tie, due, site);
CREATE INDEX visit_by_zone ON visit (zone, site, priority, since, tie, due);
DROP INDEX prospect_by_due;

CREATE TRIGGER plan_again INSTEAD OF INSERT ON to_visit BEGIN
    DELETE FROM visit WHERE id = new.id;
    INSERT INTO visit SELECT * FROM to_visit WHERE id = new.id;
END;

CREATE TRIGGER plan_listed AFTER INSERT ON listing BEGIN
    INSERT INTO to_visit (id) VALUES (new.id);
END;

CREATE TRIGGER plan_listed_again AFTER UPDATE ON listing BEGIN
    INSERT INTO to_visit (id) VALUES (new.id);
END;

CREATE TRIGGER plan_unlisted AFTER DELETE ON listing BEGIN
    DELETE FROM visit WHERE id = old.id;
END;

CREATE TRIGGER plan_failed AFTER INSERT ON limit_state BEGIN
    INSERT INTO to_visit (id) VALUES (new.luminaire_id);
END;

CREATE TRIGGER plan_forecast AFTER INSERT ON prospect BEGIN
    INSERT INTO to_visit (id) VALUES (new.luminaire_id);
END;

CREATE TRIGGER plan_forecast_deleted AFTER DELETE ON prospect BEGIN
    INSERT INTO to_visit (id) VALUES (old.luminaire_id);
END;

CREATE TRIGGER plan_alert AFTER INSERT ON alert BEGIN
    INSERT INTO to_visit (id) VALUES (new.luminaire_id);
END;

CREATE TRIGGER plan_alert_changed AFTER UPDATE OF raised, cleared, handling, group_id ON alert BEGIN
    INSERT INTO to_visit (id) VALUES (new.luminaire_id);
END;
