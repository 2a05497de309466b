"""Maintenance windows. An alert that begins in one is shelved until after its end."""

from typing import NamedTuple

from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.store import luminaires, spelling
from lumenwatch.store.alerts import Where
from lumenwatch.store.database import Db, Row, scalar, select, select_one

GRACE_S = 3600  # after its end, for the nodes to come back, and the work to be recorded


class Window(NamedTuple):
    id: int
    zone: str | None
    node: str | None
    until: int  # with its grace

    def covers(self, where: Where) -> bool:
        return self.zone in (None, where.zone) and self.node in (None, where.node)


def in_force(db: Db, site: str, now: float) -> list[Window]:
    query = (
        f"SELECT id, zone, node, ends + {GRACE_S} FROM maintenance_window"
        f" WHERE site = ?1 AND starts <= ?2 AND ends > ?2 - {GRACE_S} AND ends > starts"
    )
    return list(map(Window._make, db.execute(query, (site, now))))


def covers_any(db: Db, site: str, zone: str | None, node: str | None) -> bool:
    """Any luminaire that is in service."""
    given = {"site": site, "zone": zone, "node": node}
    where = " AND ".join(f"{key} = :{key}" for key, value in given.items() if value)
    return bool(
        scalar(db, f"SELECT EXISTS (SELECT 1 FROM fleet WHERE {where} AND NOT retired)", given)
    )


def add(
    db: Db, scope: tuple[str, str | None, str | None], span: tuple[int, int], note: str, author: str
) -> Row:
    """`scope` is site, zone and node. One that holds no luminaire is taken for a typing mistake."""
    site, zone, node = scope
    zone = zone and spelling.as_in_use(db, "zone", site, zone.strip(), typed=zone)
    if span[1] <= span[0]:
        raise InputError("a window must end after it starts")
    if node:
        luminaires.require(db, site, node)
    query = "SELECT 1 FROM luminaire WHERE site = ? AND (?2 IS NULL OR zone = ?2) LIMIT 1"
    if not db.execute(query, (site, zone)).fetchall():
        raise NotFoundError(f"there is no luminaire in {site}{f', zone {zone}' if zone else ''}")
    return select(
        db,
        "INSERT INTO maintenance_window (site, zone, node, starts, ends, note, author)"
        " VALUES (?, ?, ?, ?, ?, ?, ?) RETURNING *",
        (site, zone, node, *span, note, author),
    )[0]


def end(db: Db, window_id: int, now: float) -> Row:
    """Ends it now. One that has not started never will."""
    query = "UPDATE maintenance_window SET ends = min(ends, ?1),"
    query += " starts = iif(starts > ?1, ?1, min(starts, ?1 - 1))"
    if not (ended := select_one(db, f"{query} WHERE id = ?2 RETURNING *", (int(now), window_id))):
        raise NotFoundError(f"there is no maintenance window {window_id}")
    return ended


def coming(db: Db, now: float, offset: int, limit: int) -> tuple[list[Row], int]:
    """A page of those that have not ended, and how many there are."""
    source = "FROM maintenance_window WHERE ends > ?"
    query = f"SELECT * {source} ORDER BY starts, id LIMIT ? OFFSET ?"
    return select(db, query, (now, limit, offset)), scalar(db, f"SELECT count(*) {source}", (now,))
