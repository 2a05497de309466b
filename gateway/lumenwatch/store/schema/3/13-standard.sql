-- The id in the owner's inventory, where it cannot be the node's name.
ALTER TABLE luminaire ADD COLUMN asset_id TEXT;
