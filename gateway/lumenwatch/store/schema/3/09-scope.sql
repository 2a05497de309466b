-- JSON list: the sites to which it is confined. Null for all.
ALTER TABLE user ADD COLUMN sites TEXT;
ALTER TABLE token ADD COLUMN sites TEXT;

-- JSON list: the sites that a row concerns. Null for the whole gateway: see store/scope.py.
ALTER TABLE change ADD COLUMN sites TEXT;
ALTER TABLE bulk_change ADD COLUMN sites TEXT;
ALTER TABLE profile_change ADD COLUMN sites TEXT;
ALTER TABLE rollout ADD COLUMN sites TEXT;

UPDATE change SET sites = json_array(substr(rest, 1, instr(rest, '/') - 1))
FROM (
    SELECT id, substr(what, instr(what, ' ') + length('/api/v1/luminaires/') + 1) AS rest
    FROM change WHERE what GLOB '* /api/v1/luminaires/*/*'
) AS path WHERE path.id = change.id;
UPDATE bulk_change SET sites = nullif((
    SELECT json_group_array(DISTINCT site) FROM bulk_step WHERE token = bulk_change.token
), '[]');
UPDATE rollout SET sites = nullif((
    SELECT json_group_array(DISTINCT site) FROM rollout_node JOIN luminaire ON id = luminaire_id
    WHERE rollout = token
), '[]');

-- Empty where the site is not known.
ALTER TABLE set_aside ADD COLUMN site TEXT NOT NULL DEFAULT '';
UPDATE set_aside SET site = substr(topic, 15, instr(substr(topic, 15), '/') - 1)
WHERE topic GLOB 'lumenwatch/v1/*/*';

ALTER TABLE counter RENAME TO old_counter;
CREATE TABLE counter (
    site TEXT NOT NULL,
    name TEXT NOT NULL,
    value INTEGER NOT NULL,
    PRIMARY KEY (site, name)
) STRICT, WITHOUT ROWID;
INSERT INTO counter SELECT '', name, value FROM old_counter;
DROP TABLE old_counter;
