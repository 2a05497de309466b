"""What has happened to alerts and to the service record, in order, for webhooks."""

import json
import secrets
import time

from lumenwatch.store.database import Db, Row, select

_BEFORE = "SELECT coalesce(max(id), 0) FROM event WHERE time < ?"


def add(db: Db, kind: str, row: Row) -> None:
    """Call in the transaction that makes the change."""
    values = secrets.token_hex(12), row["site"], kind, time.time(), json.dumps(dict(row))
    db.execute("INSERT INTO event (token, site, type, time, json) VALUES (?, ?, ?, ?, ?)", values)


def after(db: Db, event_id: int, most: int) -> list[Row]:
    return select(db, "SELECT * FROM event WHERE id > ? ORDER BY id LIMIT ?", (event_id, most))


def cursor(db: Db, webhook: str, since: float) -> int:
    """The last event that it has dealt with. A new webhook begins at this time."""
    query = "SELECT event_id FROM webhook WHERE name = ?"
    if not (found := db.execute(query, (webhook,)).fetchone()):
        save_cursor(db, webhook, *(found := db.execute(_BEFORE, (since,)).fetchone()))
    return int(found[0])


def save_cursor(db: Db, webhook: str, event_id: int) -> None:
    db.execute("REPLACE INTO webhook VALUES (?, ?)", (webhook, event_id))
