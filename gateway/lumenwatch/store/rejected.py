"""Counts of what ingest has seen, and the messages that it has set aside."""

from collections.abc import Mapping

from lumenwatch.messages import Refusal
from lumenwatch.store.database import Db, Row, scalar, select

_KEPT_MESSAGES = 10_000
_KEPT_BYTES = 2048
_KEPT_CHARACTERS = 300


def add(db: Db, counts: Mapping[str, int]) -> None:
    db.executemany(
        "INSERT INTO counter VALUES (?, ?)"
        " ON CONFLICT DO UPDATE SET value = value + excluded.value",
        counts.items(),
    )


def counts(db: Db) -> dict[str, int]:
    """`duplicate`, `wrong_clock`, and `set_aside_` with each kind of refusal."""
    return dict(db.execute("SELECT name, value FROM counter"))


def set_aside(db: Db, now: float, topic: str, payload: bytes, kind: Refusal, reason: str) -> None:
    (row_id,) = db.execute(
        "INSERT INTO set_aside (received, topic, kind, reason, payload) VALUES (?, ?, ?, ?, ?)"
        " RETURNING id",
        (
            int(now),
            topic[:_KEPT_CHARACTERS],
            kind,
            reason[:_KEPT_CHARACTERS],
            payload[:_KEPT_BYTES],
        ),
    ).fetchone()
    db.execute("DELETE FROM set_aside WHERE id <= ?", (row_id - _KEPT_MESSAGES,))
    add(db, {f"set_aside_{kind}": 1})


def page(db: Db, offset: int, limit: int) -> tuple[list[Row], int]:
    """Of the messages set aside, newest first, and how many are kept."""
    rows = select(db, "SELECT * FROM set_aside ORDER BY id DESC LIMIT ? OFFSET ?", (limit, offset))
    return rows, scalar(db, "SELECT count(*) FROM set_aside")
