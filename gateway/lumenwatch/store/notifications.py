"""Announced alerts. Each route follows them with a cursor of its own."""

from lumenwatch.store.alert_search import WITH_LUMINAIRE
from lumenwatch.store.alerts import RANK
from lumenwatch.store.database import Db, Row, select, transaction


def progress(db: Db, route: str, if_new: tuple[int, int]) -> tuple[int, int]:
    """The last announcement that it has dealt with, and when it was last sent the digest."""
    query = "SELECT announcement_id, digest_sent FROM notify_route WHERE name = ?"
    if not (found := db.execute(query, (route,)).fetchone()):
        save_progress(db, route, *(found := if_new))
    return found[0], found[1]


def save_progress(db: Db, route: str, last_id: int, digest_sent: int) -> None:
    db.execute("REPLACE INTO notify_route VALUES (?, ?, ?)", (route, last_id, digest_sent))


def announced_after(db: Db, after_id: int) -> tuple[int, int] | None:
    """The time of the first such announcement, and the id of the last."""
    query = "SELECT min(time), max(id) FROM announcement WHERE id > ?"
    first_time, last_id = db.execute(query, (after_id,)).fetchone()
    return None if last_id is None else (first_time, last_id)


def to_send(db: Db, after_id: int, last_id: int) -> list[Row]:
    """Their alerts that are still raised. One that has cleared is sent if it returns."""
    with transaction(db):
        db.execute(
            "UPDATE alert SET unsent = 1 WHERE cleared IS NOT NULL"
            " AND id IN (SELECT alert_id FROM announcement WHERE id > ? AND id <= ?)",
            (after_id, last_id),
        )
        query = (
            f"SELECT alert.*, node, name, zone FROM {WITH_LUMINAIRE}"
            " WHERE alert.id IN (SELECT alert_id FROM announcement WHERE id > ? AND id <= ?)"
            " AND state = 'raised' AND group_id IS NULL"
            f" ORDER BY luminaire_id IS NOT NULL, {RANK}, alert.site, node"
        )
        return select(db, query, (after_id, last_id))
