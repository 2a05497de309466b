-- The feeder or cabinet that powers it, from the inventory.
ALTER TABLE luminaire ADD COLUMN circuit TEXT;
