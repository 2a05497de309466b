-- No node has announced its `profile_id`: that is the type which its inventory names.
ALTER TABLE luminaire ADD COLUMN typed_by_inventory INTEGER NOT NULL DEFAULT 0;

DROP INDEX luminaire_by_named_profile;
CREATE INDEX luminaire_by_named_profile ON luminaire (inventory_profile, site)
WHERE profile_id IS NULL OR typed_by_inventory;

-- Luminaires for which ingest has yet to look up that type.
CREATE TABLE type_due (
    id INTEGER PRIMARY KEY,
    luminaire_id INTEGER NOT NULL UNIQUE REFERENCES luminaire,
    routine INTEGER NOT NULL,
    asked INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX type_due_in_order ON type_due (routine);

INSERT INTO type_due (luminaire_id, routine) SELECT id, 1 FROM fleet
WHERE profile_id IS NULL AND inventory_profile IS NOT NULL AND reports_stored > 0;
