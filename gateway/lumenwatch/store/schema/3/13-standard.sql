-- The id in the owner's inventory, where it cannot be the node's name.
ALTER TABLE luminaire ADD COLUMN asset_tag TEXT;

ALTER TABLE day ADD COLUMN colour_off_nominal REAL;
ALTER TABLE day ADD COLUMN colour_shift_allowed REAL;
