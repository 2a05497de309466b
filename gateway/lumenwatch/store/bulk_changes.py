"""What a change to many luminaires or alerts did to each, kept so that it can be undone."""

import json
import secrets
from typing import Any, NamedTuple

from lumenwatch.errors import NotFoundError
from lumenwatch.rules import DAY_S
from lumenwatch.store import scope
from lumenwatch.store.database import Db, Row, scalar, select, select_one

KEPT_DAYS = 30

Columns = dict[str, Any]


class Step(NamedTuple):
    """An entry of the service record, or else the changed columns of an alert or a luminaire."""

    site: str
    luminaire_id: int | None
    service_id: int | None = None
    alert_id: int | None = None
    old: Columns | None = None
    new: Columns | None = None


def add(db: Db, what: str, count: int, steps: list[Step], author: str, now: float) -> str:
    """Returns its token."""
    _forget_before(db, now - KEPT_DAYS * DAY_S)
    token = secrets.token_hex(8)
    values = token, int(now), author, what, count, scope.concerning(db, (x.site for x in steps))
    db.execute("INSERT INTO bulk_change VALUES (?, ?, ?, ?, ?, NULL, ?)", values)
    rows = [(token, *step[:-2], json.dumps(step.old), json.dumps(step.new)) for step in steps]
    db.executemany("INSERT INTO bulk_step VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
    return token


def _forget_before(db: Db, time: float) -> None:
    old = db.execute("DELETE FROM bulk_change WHERE time < ? RETURNING token", (time,)).fetchall()
    db.executemany("DELETE FROM bulk_step WHERE token = ?", old)


def one(db: Db, token: str) -> Row:
    if row := select_one(db, "SELECT * FROM bulk_change WHERE token = ?", (token,)):
        return row
    raise NotFoundError(f"there is no change {token}; each is kept for {KEPT_DAYS} days")


def page(db: Db, offset: int, limit: int) -> tuple[list[Row], int]:
    """Newest first, and how many there are."""
    query = "SELECT * FROM bulk_change ORDER BY rowid DESC LIMIT ? OFFSET ?"
    return select(db, query, (limit, offset)), scalar(db, "SELECT count(*) FROM bulk_change")


def steps(db: Db, token: str) -> list[Step]:
    rows = db.execute(f"SELECT {', '.join(Step._fields)} FROM bulk_step WHERE token = ?", (token,))
    return [Step._make((*keys, json.loads(old), json.loads(new))) for *keys, old, new in rows]


def mark_undone(db: Db, token: str, now: float) -> None:
    db.execute("UPDATE bulk_change SET undone = ? WHERE token = ?", (int(now), token))
