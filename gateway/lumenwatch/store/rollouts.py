"""Roll-outs, and how far each of their nodes has come."""

import json
import secrets
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from lumenwatch.errors import ForbiddenError, NotFoundError
from lumenwatch.store.database import Db, Row, rank, scalar, select, select_one
from lumenwatch.store.releases import NEEDS_CABLE, WITH_CODE

State = Literal["running", "paused", "halted", "done", "reverted"]
Step = Literal["failed", "sending", "trial", "watched", "waiting", "skipped", "done"]
STEPS: Sequence[Step] = ("failed", "sending", "trial", "watched", "waiting", "skipped", "done")

_UNDER_WAY = "step IN ('sending', 'trial', 'watched')"
_NODES = f"""
SELECT rollout_node.*, site, node, luminaire.name, key, board, online, notices, seq, received,
    node_code.release AS running, tried, trial_seq, undone, latest.faults AS faults_now,
    {NEEDS_CABLE} AS needs_cable, (SELECT name FROM ledger WHERE id = ledger_id) AS ledger_now,
    attention IS 'silent' OR EXISTS (SELECT 1 FROM alert WHERE luminaire_id = luminaire.id
        AND severity = 'silent' AND cleared IS NULL) AS silent
FROM {WITH_CODE} JOIN rollout_node ON rollout_node.luminaire_id = luminaire.id
"""
# A node that has a key, and has not been heard yet, may turn out to be of this board.
_ADD_NODES = f"""
INSERT INTO rollout_node (rollout, luminaire_id, release, step, cause)
SELECT :token, id, :release, iif({NEEDS_CABLE}, 'skipped', 'waiting'),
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
# Not those that a later roll-out has begun on: they are no longer this one's to take back.
_ADD_WAY_BACK = """
INSERT INTO rollout_node (rollout, luminaire_id, release)
SELECT :token, luminaire_id, previous FROM rollout_node AS own
WHERE rollout = :reverted AND previous IS NOT NULL AND NOT EXISTS (SELECT 1 FROM rollout_node
    WHERE luminaire_id = own.luminaire_id AND counter > own.counter AND step != 'failed')
"""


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


def add_way_back(db: Db, token: str, reverted: str) -> None:
    db.execute(_ADD_WAY_BACK, {"token": token, "reverted": reverted})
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


def open_next_wave(db: Db, token: str) -> None:
    db.execute("UPDATE rollout SET wave = wave + 1 WHERE token = ?", (token,))


def steps(db: Db, token: str) -> dict[Step, int]:
    """How many nodes are at each."""
    query = "SELECT step, count(*) FROM rollout_node WHERE rollout = ? GROUP BY step"
    return dict.fromkeys(STEPS, 0) | dict(db.execute(query, (token,)))


def has_waiting(db: Db, token: str) -> bool:
    query = "SELECT EXISTS (SELECT 1 FROM rollout_node WHERE rollout = ? AND step = 'waiting')"
    return bool(scalar(db, query, (token,)))


def places_taken(db: Db, token: str, wave: int) -> int:
    """A node that failed or was skipped has proved nothing, and leaves its place to another."""
    query = "SELECT count(*) FROM rollout_node WHERE rollout = ? AND wave = ?"
    return scalar(db, f"{query} AND step NOT IN ('failed', 'skipped')", (token, wave))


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


def being_sent(db: Db, site: str, node: str, counter: int) -> Row | None:
    query = f"{_NODES} WHERE site = ? AND node = ? AND rollout_node.counter = ?"
    return select_one(db, f"{query} AND step = 'sending'", (site, node, counter))


def move(db: Db, node: Row, **values: Any) -> bool:
    """False if someone else has moved it since `node` was read."""
    changes = ", ".join(f"{column} = :{column}" for column in values)
    query = f"UPDATE rollout_node SET {changes} WHERE (rollout, luminaire_id, step) = (:r, :l, :s)"
    which = {"r": node["rollout"], "l": node["luminaire_id"], "s": node["step"]}
    return bool(db.execute(query, values | which).rowcount)
