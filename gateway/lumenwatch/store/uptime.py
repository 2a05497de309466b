"""Since when ingest has been listening: silence counts only while somebody could have heard."""

from typing import NamedTuple

from lumenwatch.store.database import Db

MARK_EVERY_S = 30
_LONGEST_BLINK_S = 300  # a restart, in which the broker or the nodes keep what is sent


class Uptime(NamedTuple):
    since: int
    until: int


def span(db: Db) -> Uptime:
    query = "SELECT name, value FROM setting WHERE name IN ('listening_since', 'listening_until')"
    values = dict(db.execute(query))
    return Uptime(values.get("listening_since", 0), values.get("listening_until", 0))


def mark(db: Db, now: float) -> None:
    since, until = span(db)
    unbroken = 0 <= now - until <= _LONGEST_BLINK_S
    save(db, Uptime(since if unbroken else int(now), int(now)))


def save(db: Db, listened: Uptime) -> None:
    db.execute(
        "REPLACE INTO setting VALUES ('listening_since', ?), ('listening_until', ?)", listened
    )
