"""Announced alerts. Each service of a route follows them with a cursor of its own."""

from typing import NamedTuple

from lumenwatch.store.alert_search import LEADING
from lumenwatch.store.alerts import WITH_LUMINAIRE
from lumenwatch.store.database import Db, Row, select


class Progress(NamedTuple):
    announcement_id: int  # the last that it has dealt with
    digest_sent: int


def progress(db: Db, service: str, if_new: Progress) -> Progress:
    query = "SELECT announcement_id, digest_sent FROM notify_route WHERE name = ?"
    if not (found := db.execute(query, (service,)).fetchone()):
        save_progress(db, service, *(found := if_new))
    return Progress(*found)


def save_progress(db: Db, service: str, last_id: int, digest_sent: int) -> None:
    db.execute("REPLACE INTO notify_route VALUES (?, ?, ?)", (service, last_id, digest_sent))


def failure(db: Db, service: str) -> str | None:
    """Why the last message to it was not delivered."""
    row = db.execute("SELECT cause FROM failing_service WHERE name = ?", (service,)).fetchone()
    return None if row is None else str(row[0])


def note_attempt(db: Db, service: str, cause: str | None) -> None:
    """`cause` is None if the message was delivered."""
    if cause and cause != failure(db, service):
        db.execute("REPLACE INTO failing_service VALUES (?, ?)", (service, cause))
    elif not cause and failure(db, service):
        db.execute("DELETE FROM failing_service WHERE name = ?", (service,))


def announced_after(db: Db, after_id: int) -> tuple[int, int] | None:
    """The time of the first such announcement, and the id of the last."""
    query = "SELECT min(time), max(id) FROM announcement WHERE id > ?"
    first_time, last_id = db.execute(query, (after_id,)).fetchone()
    return None if last_id is None else (first_time, last_id)


def announced(db: Db, after_id: int, last_id: int) -> list[Row]:
    """Their alerts as they are now, in the order of a message."""
    query = (
        f"SELECT alert.*, node, name, zone FROM {WITH_LUMINAIRE}"
        " WHERE alert.id IN (SELECT alert_id FROM announcement WHERE id > ? AND id <= ?)"
        f" AND group_id IS NULL ORDER BY luminaire_id IS NOT NULL, {LEADING}, alert.site, node"
    )
    return select(db, query, (after_id, last_id))


def reports_sent(db: Db, service: str) -> dict[str, str]:
    """By site, the month of the last."""
    return dict(db.execute("SELECT site, month FROM report_sent WHERE service = ?", (service,)))


def note_report_sent(db: Db, service: str, site: str, month: str) -> None:
    db.execute("REPLACE INTO report_sent VALUES (?, ?, ?)", (site, service, month))
