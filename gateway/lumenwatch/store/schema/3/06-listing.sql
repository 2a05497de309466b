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
