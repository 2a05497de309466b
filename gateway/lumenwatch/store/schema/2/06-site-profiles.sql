-- What a profile's name means at each site, for the luminaires there that have no node.
CREATE TABLE site_profile (
    name TEXT NOT NULL,
    site TEXT NOT NULL,
    profile_id INTEGER NOT NULL REFERENCES profile,
    borrowed INTEGER NOT NULL,  -- from another site, until a node here announces its own
    PRIMARY KEY (name, site)
) STRICT, WITHOUT ROWID;

INSERT INTO site_profile
SELECT profile.name, site, max(profile.id), 0
FROM luminaire JOIN profile ON profile.id = profile_id GROUP BY profile.name, site;

-- A site with no such node keeps the profile that it has had so far.
INSERT OR IGNORE INTO site_profile
SELECT profile.name, site, max(profile.id), 1
FROM luminaire JOIN profile ON profile.name = inventory_profile GROUP BY profile.name, site;

INSERT OR IGNORE INTO forecast_due (luminaire_id, routine)
SELECT luminaire.id, 1 FROM luminaire
JOIN site_profile AS named ON named.name = inventory_profile AND named.site = luminaire.site
WHERE luminaire.profile_id IS NULL
    AND named.profile_id != (SELECT max(id) FROM profile WHERE name = named.name);

-- The newest that the site's nodes have announced.
CREATE TRIGGER site_profile_announced AFTER UPDATE OF profile_id ON luminaire BEGIN
    INSERT INTO site_profile SELECT name, new.site, id, 0 FROM profile WHERE id = new.profile_id
    ON CONFLICT DO UPDATE SET profile_id = excluded.profile_id, borrowed = 0
    WHERE borrowed OR excluded.profile_id > profile_id;
END;

-- Until then, the oldest in use elsewhere at the time when the inventory names it.
CREATE TRIGGER site_profile_named AFTER INSERT ON luminaire
WHEN new.inventory_profile IS NOT NULL
    AND NOT EXISTS (SELECT 1 FROM site_profile WHERE name = new.inventory_profile AND site = new.site)
BEGIN
    INSERT INTO site_profile SELECT name, new.site, min(profile_id), 1 FROM site_profile
    WHERE name = new.inventory_profile GROUP BY name;
END;

CREATE TRIGGER site_profile_named_again AFTER UPDATE OF inventory_profile ON luminaire
WHEN new.inventory_profile IS NOT NULL
    AND NOT EXISTS (SELECT 1 FROM site_profile WHERE name = new.inventory_profile AND site = new.site)
BEGIN
    INSERT INTO site_profile SELECT name, new.site, min(profile_id), 1 FROM site_profile
    WHERE name = new.inventory_profile GROUP BY name;
END;

DROP TRIGGER forecast_new_profile;
DROP INDEX luminaire_by_named_profile;
CREATE INDEX luminaire_by_named_profile ON luminaire (inventory_profile, site)
WHERE profile_id IS NULL;

CREATE TRIGGER forecast_new_site_profile AFTER INSERT ON site_profile BEGIN
    INSERT INTO forecast_due (luminaire_id, routine) SELECT id, 1 FROM luminaire
    WHERE inventory_profile = new.name AND site = new.site AND profile_id IS NULL
    ON CONFLICT DO UPDATE SET asked = asked + 1;
END;

CREATE TRIGGER forecast_changed_site_profile AFTER UPDATE OF profile_id ON site_profile BEGIN
    INSERT INTO forecast_due (luminaire_id, routine) SELECT id, 1 FROM luminaire
    WHERE inventory_profile = new.name AND site = new.site AND profile_id IS NULL
    ON CONFLICT DO UPDATE SET asked = asked + 1;
END;
