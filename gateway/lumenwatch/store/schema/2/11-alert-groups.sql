-- Alerts with one cause are members of a group: an alert with no luminaire, which is listed,
-- handled and announced in their place.
ALTER TABLE alert ADD COLUMN group_id INTEGER REFERENCES alert;
ALTER TABLE alert ADD COLUMN luminaires INTEGER;  -- of a group: how many members it has
ALTER TABLE alert ADD COLUMN circuit TEXT;        -- of a group: null if it is by zone
ALTER TABLE alert ADD COLUMN held INTEGER;        -- since when it has waited for a group to form
CREATE INDEX alert_by_group ON alert (group_id, luminaire_id) WHERE group_id IS NOT NULL;
CREATE INDEX alert_held ON alert (site) WHERE held IS NOT NULL;
