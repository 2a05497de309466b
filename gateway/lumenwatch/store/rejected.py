"""Counts of what ingest has seen, and the messages that it has set aside."""

from collections.abc import Mapping

from lumenwatch.messages import TOPIC_ROOT, Refusal
from lumenwatch.store.database import Db, Row, scalar, select

_KEPT_MESSAGES = 10_000
_KEPT_BYTES = 2048
_KEPT_CHARACTERS = 300


def add(db: Db, counts: Mapping[tuple[str, str], int]) -> None:
    """By site and name. Sites can be made up without end, so one with no luminaire is not kept."""
    db.executemany(
        "INSERT INTO counter VALUES (coalesce((SELECT site FROM tally WHERE site = ?), ''), ?, ?)"
        " ON CONFLICT DO UPDATE SET value = value + excluded.value",
        [(*key, count) for key, count in counts.items() if count],
    )


def counts(db: Db) -> dict[str, int]:
    """`duplicate`, `wrong_clock`, and `set_aside_` with each kind of refusal."""
    return dict(db.execute("SELECT name, sum(value) FROM counter GROUP BY name"))


def set_aside(
    db: Db, now: float, topic: str, payload: bytes, kind: Refusal, reason: str, site: str = ""
) -> None:
    """A node's topic tells its site."""
    topic, reason = topic[:_KEPT_CHARACTERS], reason[:_KEPT_CHARACTERS]
    if not site and topic.startswith(f"{TOPIC_ROOT}/"):
        site = topic.removeprefix(f"{TOPIC_ROOT}/").partition("/")[0]
    (row_id,) = db.execute(
        "INSERT INTO set_aside (received, topic, kind, reason, payload, site)"
        " VALUES (?, ?, ?, ?, ?, ?) RETURNING id",
        (int(now), topic, kind, reason, payload[:_KEPT_BYTES], site),
    ).fetchone()
    db.execute("DELETE FROM set_aside WHERE id <= ?", (row_id - _KEPT_MESSAGES,))
    add(db, {(site, f"set_aside_{kind}"): 1})


def page(db: Db, offset: int, limit: int) -> tuple[list[Row], int]:
    """Of the messages set aside, newest first, and how many are kept."""
    rows = select(db, "SELECT * FROM set_aside ORDER BY id DESC LIMIT ? OFFSET ?", (limit, offset))
    return rows, scalar(db, "SELECT count(*) FROM set_aside")
