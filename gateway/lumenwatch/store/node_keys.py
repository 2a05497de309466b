"""What it takes to change a node from the ground: its key, and what it says of its code."""

import secrets

from lumenwatch.messages import Info
from lumenwatch.store.database import Db, Row, select, select_one

_KEY_BYTES = 32
_NODES = """
SELECT id, site, node, key, board, login, release FROM luminaire
LEFT JOIN node_key ON node_key.luminaire_id = id LEFT JOIN node_code ON node_code.luminaire_id = id
"""
# The time and the node's own word carry the counter past what a restored backup has forgotten.
# That word is not sealed, so it counts only as far as a wrong clock could have gone.
_NEXT_COUNTER = """
UPDATE node_key SET counter = 1 + max(counter, :now, coalesce(
    (SELECT counter FROM node_code WHERE luminaire_id = :id AND counter < :now + (1 << 32)), 0))
WHERE luminaire_id = :id RETURNING counter
"""
# A node names no login while it tries new network settings, and may yet go back to its last one.
_SAVE_CODE = """
REPLACE INTO node_code VALUES (
    :id, :release, :board, coalesce(:login, (SELECT login FROM node_code WHERE luminaire_id = :id)),
    :counter, :tried, :trial_seq, :undone, :frozen
)
"""


def make(db: Db, luminaire_id: int, now: float) -> bytes:
    """A new key. Until the node has been heard again, it is not taken to have it."""
    key = secrets.token_bytes(_KEY_BYTES)
    query = "REPLACE INTO node_key (luminaire_id, key, created) VALUES (?, ?, ?)"
    db.execute(query, (luminaire_id, key, int(now)))
    query = "UPDATE node_code SET board = NULL, counter = NULL WHERE luminaire_id = ?"
    db.execute(query, (luminaire_id,))
    return key


def find(db: Db, site: str, node: str) -> Row | None:
    return select_one(db, f"{_NODES} WHERE site = ? AND node = ?", (site, node))


def of_luminaire(db: Db, luminaire_id: int) -> Row:
    return select(db, f"{_NODES} WHERE id = ?", (luminaire_id,))[0]


def of_site(db: Db, site: str) -> list[Row]:
    """Luminaires without a node are left out."""
    has_node = "(key IS NOT NULL OR firmware IS NOT NULL)"
    return select(db, f"{_NODES} WHERE site = ? AND {has_node} ORDER BY node", (site,))


def takes_orders(node: Row) -> bool:
    return node["key"] is not None and node["board"] is not None


def next_counter(db: Db, luminaire_id: int, now: float) -> int:
    return int(db.execute(_NEXT_COUNTER, {"id": luminaire_id, "now": int(now)}).fetchall()[0][0])


def save_code(db: Db, luminaire_id: int, info: Info) -> None:
    if info.release is None:
        db.execute("DELETE FROM node_code WHERE luminaire_id = ?", (luminaire_id,))
        return
    names = ("board", "login", "counter", "tried", "trial_seq", "undone")
    values = {name: getattr(info.updates, name, None) for name in names}
    values |= {"id": luminaire_id, "release": info.release}
    db.execute(_SAVE_CODE, values | {"frozen": bool(info.updates and info.updates.frozen)})


def set_old_login(db: Db, luminaire_id: int, login: str | None) -> None:
    db.execute("UPDATE node_key SET old_login = ? WHERE luminaire_id = ?", (login, luminaire_id))


def logins_left(db: Db) -> list[tuple[int, str]]:
    """The old logins of nodes that have moved to another."""
    query = (
        "SELECT luminaire_id, old_login FROM node_key JOIN node_code USING (luminaire_id)"
        " WHERE old_login IS NOT NULL AND login != old_login"
    )
    return db.execute(query).fetchall()
