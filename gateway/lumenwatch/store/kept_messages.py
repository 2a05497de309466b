"""Messages that ingest failed on for a fault of its own, whole, to be tried again."""

from typing import NamedTuple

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


def load(db: Db, luminaire_id: int, after_id: int, most: int) -> list[Kept]:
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


def senders(db: Db) -> list[tuple[str, str]]:
    """Sites and nodes that have kept messages."""
    query = "SELECT site, node FROM luminaire WHERE id IN (SELECT luminaire_id FROM kept_message)"
    return db.execute(query).fetchall()
