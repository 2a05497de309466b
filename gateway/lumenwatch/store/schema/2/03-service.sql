ALTER TABLE service ADD COLUMN relearn INTEGER NOT NULL DEFAULT 0;  -- of no_fault_found
