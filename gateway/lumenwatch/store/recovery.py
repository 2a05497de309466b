"""What ingest needs to get over a failure with one luminaire."""

from typing import NamedTuple

from lumenwatch.rules import RuleState
from lumenwatch.store import checkpoints, rule_states
from lumenwatch.store.database import Db


class Kept(NamedTuple):
    id: int
    received: float
    topic: str
    payload: bytes


def keep(db: Db, luminaire_id: int, now: float, messages: list[tuple[str, bytes]]) -> None:
    db.executemany(
        "INSERT INTO kept_message (luminaire_id, received, topic, payload) VALUES (?, ?, ?, ?)",
        [(luminaire_id, now, *each) for each in messages],
    )


def kept(db: Db, luminaire_id: int, after_id: int, most: int) -> list[Kept]:
    """Oldest first."""
    query = (
        "SELECT id, received, topic, payload FROM kept_message"
        " WHERE luminaire_id = ? AND id > ? ORDER BY id LIMIT ?"
    )
    return [Kept(*row) for row in db.execute(query, (luminaire_id, after_id, most))]


def release(db: Db, message: Kept) -> None:
    db.execute("DELETE FROM kept_message WHERE id = ?", (message.id,))


def release_topic(db: Db, luminaire_id: int, topic: str) -> None:
    query = "DELETE FROM kept_message WHERE luminaire_id = ? AND topic = ?"
    db.execute(query, (luminaire_id, topic))


def waiting(db: Db) -> list[tuple[str, str]]:
    """Sites and nodes that have kept messages."""
    query = "SELECT site, node FROM luminaire WHERE id IN (SELECT luminaire_id FROM kept_message)"
    return db.execute(query).fetchall()


def rejudging_due(db: Db, luminaire_id: int) -> float | None:
    query = "SELECT min(due) FROM rejudge WHERE luminaire_id = ?"
    due: float | None = db.execute(query, (luminaire_id,)).fetchone()[0]
    return due


def postpone_rejudging(db: Db, luminaire_id: int, due: float) -> None:
    db.execute("UPDATE rejudge SET due = ? WHERE luminaire_id = ?", (due, luminaire_id))


def fall_back(db: Db, luminaire_id: int) -> bool:
    """Gives up a monitor and checkpoints that do not decode, and asks to judge again from the
    newest checkpoint that does. False, with nothing changed, if that would not help."""
    query = "SELECT id, state FROM checkpoint WHERE luminaire_id = ? ORDER BY id"
    decodes = {key: _decodes(state) for key, state in db.execute(query, (luminaire_id,))}
    newest = max((key for key in decodes if decodes[key]), default=None)
    spoilt = [(key,) for key in decodes if not decodes[key]]
    query = "SELECT state FROM monitor WHERE luminaire_id = ?"
    monitors = db.execute(query, (luminaire_id,)).fetchall()
    if newest is None or (all(_decodes(state) for (state,) in monitors) and not spoilt):
        return False
    db.executemany("DELETE FROM checkpoint WHERE id = ?", spoilt)
    db.execute(
        "REPLACE INTO monitor SELECT luminaire_id, state FROM checkpoint WHERE id = ?", (newest,)
    )
    checkpoints.ask_to_rejudge(db, luminaire_id, newest, 0)
    return True


def readable_monitor(db: Db, luminaire_id: int) -> RuleState:
    """For a job that can do without it until ingest has rebuilt it."""
    try:
        return rule_states.load(db, luminaire_id)
    except ValueError:
        return RuleState()


def _decodes(state: bytes) -> bool:
    try:
        RuleState.unpacked(state)
    except ValueError:
        return False
    return True
