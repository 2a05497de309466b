ALTER TABLE release ADD COLUMN note TEXT;  -- tells releases of one version apart
ALTER TABLE node_code ADD COLUMN frozen INTEGER NOT NULL DEFAULT 0;  -- into its MicroPython
CREATE INDEX node_code_by_release ON node_code (release);
CREATE INDEX node_code_on_trial ON node_code (luminaire_id) WHERE trial_seq IS NOT NULL;
