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

DROP INDEX luminaire_by_named_profile;
CREATE INDEX luminaire_by_named_profile ON luminaire (inventory_profile, site)
WHERE profile_id IS NULL;
