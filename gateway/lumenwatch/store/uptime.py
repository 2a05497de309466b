"""Since when ingest has been listening: silence counts only while somebody could have heard."""

from typing import NamedTuple

from lumenwatch.store.database import Db, load_values, save_values

MARK_EVERY_S = 30
LONGEST_BLINK_S = 300  # a restart, in which the broker or the nodes keep what is sent


class Uptime(NamedTuple):
    since: int
    until: int


def span(db: Db) -> Uptime:
    return Uptime(*load_values(db, "listening_since", "listening_until"))


def mark(db: Db, now: float) -> None:
    since, until = span(db)
    unbroken = 0 <= now - until <= LONGEST_BLINK_S
    save(db, Uptime(since if unbroken else int(now), int(now)))


def save(db: Db, listened: Uptime) -> None:
    save_values(db, listening_since=listened.since, listening_until=listened.until)
