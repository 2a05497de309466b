"""Roll-outs, and how far each of their nodes has come."""

import json
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, Literal, NamedTuple

from lumenwatch.errors import ForbiddenError, NotFoundError
from lumenwatch.store.database import Db, Row, rank, scalar, select, select_one
from lumenwatch.store.queues import ALERTS
from lumenwatch.store.releases import NEEDS_CABLE, WITH_CODE

State = Literal["running", "paused", "halted", "done", "reverted"]
Step = Literal["failed", "sending", "trial", "watched", "waiting", "skipped", "done"]
STEPS: Sequence[Step] = ("failed", "sending", "trial", "watched", "waiting", "skipped", "done")

UNDER_WAY: Sequence[Step] = ("sending", "trial", "watched")

_UNDER_WAY = f"step IN {UNDER_WAY}"
_SILENT = """(attention IS 'silent' OR EXISTS (SELECT 1 FROM alert
    WHERE luminaire_id = luminaire.id AND severity = 'silent' AND cleared IS NULL))"""
_IN_ROLLOUT = f"{WITH_CODE} JOIN rollout_node ON rollout_node.luminaire_id = luminaire.id"
_NODES = f"""
SELECT rollout_node.*, site, node, luminaire.name, key, board, online, notices, seq, received,
    node_code.release AS running, tried, trial_seq, undone, latest.faults AS faults_now,
    {NEEDS_CABLE} AS needs_cable, (SELECT name FROM ledger WHERE id = ledger_id) AS ledger_now,
    {_SILENT} AS silent, firmware, report_s
FROM {_IN_ROLLOUT}
"""
# A node that has a key, and has not been heard yet, may turn out to be of this board.
_ADD_NODES = f"""
INSERT INTO rollout_node (rollout, luminaire_id, release, previous, step, cause)
SELECT :token, id, :release, node_code.release, iif({NEEDS_CABLE}, 'skipped', 'waiting'),
    iif({NEEDS_CABLE}, :cable, NULL)
FROM {WITH_CODE}
WHERE NOT retired AND (key IS NOT NULL OR firmware IS NOT NULL) AND coalesce(board = :board, 1)
    AND (:site IS NULL OR site = :site) AND (:zone IS NULL OR zone = :zone)
    AND (:ids IS NULL OR id IN (SELECT value FROM json_each(:ids)))
"""
_NOTE_SITES = """
UPDATE rollout SET sites = (
    SELECT json_group_array(DISTINCT site) FROM rollout_node JOIN luminaire ON id = luminaire_id
    WHERE rollout = :token
) WHERE token = :token
"""
_TAKE_OVER = f"""
UPDATE rollout_node SET step = 'skipped', cause = 'a later roll-out took it over'
WHERE rollout != :token AND (step = 'waiting' OR {_UNDER_WAY}) AND luminaire_id IN
    (SELECT luminaire_id FROM rollout_node WHERE rollout = :token AND step = 'waiting')
"""
# A roll-out is withdrawn if it was reverted, and that way back was not reverted in its turn.
_HISTORIES = """
SELECT turn.luminaire_id, turn.rollout, turn.release, turn.previous, turn.step, turn.counter,
    reverts, node_code.release AS running, state = 'reverted' AND NOT EXISTS (
        SELECT 1 FROM rollout AS back WHERE back.reverts = turn.rollout AND back.state = 'reverted'
    ) AS is_withdrawn
FROM rollout_node AS own LEFT JOIN node_code ON node_code.luminaire_id = own.luminaire_id
JOIN rollout_node AS turn ON turn.luminaire_id = own.luminaire_id
JOIN rollout ON rollout.token = turn.rollout
WHERE own.rollout = ? AND (own.counter IS NOT NULL OR node_code.release = own.release
    OR node_code.release IN (SELECT release FROM rollout WHERE state = 'reverted'))
ORDER BY own.luminaire_id, rollout.rowid DESC
"""
_STILL_RUNNING = """
SELECT count(*) FROM node_code CROSS JOIN rollout_node AS own USING (luminaire_id)
JOIN latest USING (luminaire_id)
WHERE node_code.release = :release AND rollout = :token AND NOT retired
    AND previous NOT IN (:release, '') AND NOT EXISTS (
        SELECT 1 FROM rollout_node AS again JOIN rollout ON token = again.rollout
        WHERE again.luminaire_id = own.luminaire_id AND rollout.release = :release
            AND again.counter > coalesce(own.counter, 0) AND state != 'reverted')
"""
_STRAY_TRIALS = f"""
SELECT id AS luminaire_id, site, node, key, tried AS counter, 'withdrawn' AS step FROM {WITH_CODE}
WHERE id IN (SELECT luminaire_id FROM node_code WHERE trial_seq IS NOT NULL)
    AND online AND key IS NOT NULL AND NOT EXISTS (SELECT 1 FROM rollout_node
        WHERE luminaire_id = luminaire.id AND counter = tried AND {_UNDER_WAY})
"""
_IS_OVERTAKEN = """
SELECT NOT EXISTS (SELECT 1 FROM rollout_node AS own WHERE rollout = :token AND step = 'failed'
    AND NOT EXISTS (SELECT 1 FROM rollout_node AS later JOIN rollout ON token = later.rollout
        WHERE later.luminaire_id = own.luminaire_id
            AND rollout.rowid > (SELECT rowid FROM rollout WHERE token = :token)))
"""
_HALTED_BY = """
SELECT rollout.release, rollout_node.cause FROM rollout_node
JOIN rollout ON token = rollout_node.rollout JOIN luminaire ON id = luminaire_id
WHERE luminaire_id = ? AND state = 'halted' AND instr(rollout.cause, site || '/' || node || ':') = 1
"""


class WayBack(NamedTuple):
    """Of one node."""

    luminaire_id: int
    release: str
    previous: str | None
    step: Step = "waiting"
    cause: str | None = None


def add(db: Db, values: Mapping[str, Any]) -> str:
    token = secrets.token_hex(8)
    db.execute(
        "INSERT INTO rollout (token, release, reverts, scope, trial_s, created, author, state,"
        " sites) VALUES (:token, :release, :reverts, :scope, :trial_s, :created, :author,"
        " 'running', coalesce((SELECT sites FROM main.rollout WHERE token = :reverts), '[]'))",
        {"token": token, "release": None, "reverts": None, **values},
    )
    return token


def add_nodes(
    db: Db, token: str, release: Row, where: Mapping[str, Any], ids: list[int] | None, cable: str
) -> None:
    """`where` has `site` and `zone`. Those that need a cable are skipped, for that cause."""
    values = {"token": token, "release": release["id"], "board": release["board"], "cable": cable}
    db.execute(_ADD_NODES, {**values, **where, "ids": ids and json.dumps(ids)})
    db.execute(_NOTE_SITES, {"token": token})
    db.execute(_TAKE_OVER, {"token": token})


def histories(db: Db, token: str) -> Iterator[list[Row]]:
    """For each node that it has reached, that node's turns in all roll-outs, newest first."""
    rows = select(db, _HISTORIES, (token,))
    return (list(turns) for _, turns in groupby(rows, lambda row: row["luminaire_id"]))


def add_way_back(db: Db, token: str, reverted: str, nodes: Iterable[WayBack]) -> None:
    db.executemany(
        "INSERT INTO rollout_node (rollout, luminaire_id, release, previous, step, cause)"
        " VALUES (?, ?, ?, ?, ?, ?)",
        ((token, *node) for node in nodes),
    )
    db.execute(
        "UPDATE rollout_node SET step = 'skipped', cause = 'the roll-out was reverted'"
        f" WHERE rollout = ? AND (step = 'waiting' OR {_UNDER_WAY})",
        (reverted,),
    )
    db.execute(_TAKE_OVER, {"token": token})


def one(db: Db, token: str) -> Row:
    if row := select_one(db, "SELECT * FROM rollout WHERE token = ?", (token,)):
        return row
    raise NotFoundError(f"there is no roll-out {token}")


def to_change(db: Db, token: str) -> Row:
    if dict(row := one(db, token)).get("shared"):  # as store/scope.py shows it
        raise ForbiddenError("this roll-out is shared, so this needs a user of all sites")
    return row


def newest_first(db: Db, limit: int, offset: int) -> list[Row]:
    return select(db, "SELECT * FROM rollout ORDER BY rowid DESC LIMIT ? OFFSET ?", (limit, offset))


def count(db: Db) -> int:
    return scalar(db, "SELECT count(*) FROM rollout")


def unfinished(db: Db) -> list[Row]:
    return select(db, "SELECT * FROM rollout WHERE state IN ('running', 'paused', 'halted')")


def set_state(db: Db, token: str, state: State, cause: str | None = None) -> None:
    db.execute("UPDATE rollout SET state = ?, cause = ? WHERE token = ?", (state, cause, token))
    failed = "SELECT luminaire_id FROM rollout_node WHERE rollout = ? AND step = 'failed'"
    ALERTS.add(db, [each for (each,) in db.execute(failed, (token,))])  # a halt has an alert


def pause_all(db: Db, cause: str) -> int:
    """Returns how many were running."""
    query = "UPDATE rollout SET state = 'paused', cause = ? WHERE state = 'running'"
    return db.execute(query, (cause,)).rowcount


def halted(db: Db) -> list[Row]:
    return select(db, "SELECT * FROM rollout WHERE state = 'halted' ORDER BY rowid DESC")


def halted_by(db: Db, luminaire_id: int) -> Row | None:
    return select_one(db, _HALTED_BY, (luminaire_id,))


def is_overtaken(db: Db, token: str) -> bool:
    """Whether each node that failed in it is in a later one."""
    return bool(scalar(db, _IS_OVERTAKEN, {"token": token}))


def count_running(db: Db, rollout: Row) -> int:
    """How many nodes run its release now, and have it from this roll-out."""
    return scalar(db, _STILL_RUNNING, {"release": rollout["release"], "token": rollout["token"]})


def is_going_back(db: Db, token: str) -> bool:
    query = "SELECT 1 FROM rollout WHERE reverts = ? AND state IN ('running', 'paused')"
    return bool(select_one(db, query, (token,)))


def open_next_wave(db: Db, token: str) -> None:
    db.execute("UPDATE rollout SET wave = wave + 1 WHERE token = ?", (token,))


def steps(db: Db, token: str) -> dict[Step, int]:
    """How many nodes are at each."""
    query = "SELECT step, count(*) FROM rollout_node WHERE rollout = ? GROUP BY step"
    return dict.fromkeys(STEPS, 0) | dict(db.execute(query, (token,)))


def has_waiting(db: Db, token: str) -> bool:
    query = "SELECT EXISTS (SELECT 1 FROM rollout_node WHERE rollout = ? AND step = 'waiting')"
    return bool(scalar(db, query, (token,)))


def expects_any(db: Db, token: str, silent_too: bool) -> bool:
    """Whether a node that waits is in use, and has been heard."""
    query = (
        f"SELECT EXISTS (SELECT 1 FROM {_IN_ROLLOUT} WHERE rollout = ? AND step = 'waiting'"
        f" AND NOT retired AND firmware IS NOT NULL AND (? OR NOT {_SILENT}))"
    )
    return bool(scalar(db, query, (token, silent_too)))


def skip_waiting(db: Db, token: str, cause: str) -> None:
    query = "UPDATE rollout_node SET step = 'skipped', cause = ? WHERE rollout = ?"
    db.execute(f"{query} AND step = 'waiting'", (cause, token))


def places_taken(db: Db, token: str, wave: int) -> int:
    """A node that failed or was skipped has proved nothing, and leaves its place to another."""
    query = "SELECT count(*) FROM rollout_node WHERE rollout = ? AND wave = ?"
    return scalar(db, f"{query} AND step NOT IN ('failed', 'skipped', 'waiting')", (token, wave))


def nodes(db: Db, token: str, limit: int, offset: int) -> list[Row]:
    """Those that most need a look come first."""
    order = f"{rank('step', STEPS)}, site, node"
    query = f"{_NODES} WHERE rollout = ? ORDER BY {order} LIMIT ? OFFSET ?"
    return select(db, query, (token, limit, offset))


def under_way(db: Db, token: str) -> list[Row]:
    return select(db, f"{_NODES} WHERE rollout = ? AND {_UNDER_WAY}", (token,))


def ready(db: Db, token: str, most: int) -> list[Row]:
    """Waiting nodes that are on, and on no other trial."""
    is_ready = "step = 'waiting' AND online AND firmware IS NOT NULL AND trial_seq IS NULL"
    return select(db, f"{_NODES} WHERE rollout = ? AND {is_ready} LIMIT ?", (token, most))


def stray_trials(db: Db) -> list[Row]:
    """Nodes that are trying a release which no roll-out is going to confirm."""
    return select(db, _STRAY_TRIALS)


def first_waiting(db: Db, token: str) -> Row | None:
    return select_one(db, f"{_NODES} WHERE rollout = ? AND step = 'waiting' LIMIT 1", (token,))


def being_sent(db: Db, site: str, node: str, counter: int) -> Row | None:
    query = f"{_NODES} WHERE site = ? AND node = ? AND rollout_node.counter = ?"
    return select_one(db, f"{query} AND step = 'sending'", (site, node, counter))


def move(db: Db, node: Row, **values: Any) -> bool:
    """False if someone else has moved it since `node` was read."""
    changes = ", ".join(f"{column} = :{column}" for column in values)
    query = f"UPDATE rollout_node SET {changes} WHERE (rollout, luminaire_id, step) = (:r, :l, :s)"
    which = {"r": node["rollout"], "l": node["luminaire_id"], "s": node["step"]}
    return bool(db.execute(query, values | which).rowcount)
