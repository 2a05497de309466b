"""The answers to requests that came with an Idempotency-Key."""

from lumenwatch.rules import DAY_S
from lumenwatch.store.database import Db, Row, select_one, transaction

_KEPT_S = 7 * DAY_S


def claim(db: Db, key: str, request: bytes, now: float) -> Row | None:
    """The earlier request with this key; or else None, and the key is now this one's."""
    with transaction(db):
        db.execute("DELETE FROM answer WHERE time < ?", (now - _KEPT_S,))
        if earlier := select_one(db, "SELECT * FROM answer WHERE key = ?", (key,)):
            return earlier
        db.execute("INSERT INTO answer VALUES (?, ?, ?, NULL, NULL)", (key, request, int(now)))
    return None


def settle(db: Db, key: str, status: int, body: bytes) -> None:
    """A request that was refused has changed nothing, so its key may be used again."""
    if status < 300:
        db.execute("UPDATE answer SET status = ?, body = ? WHERE key = ?", (status, body, key))
    else:
        db.execute("DELETE FROM answer WHERE key = ?", (key,))
