"""Maintenance windows. An alert that begins in one is shelved until after its end."""

from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.store import luminaires
from lumenwatch.store.database import Db, Row, scalar, select, select_one, transaction

GRACE_S = 3600  # after its end, for the nodes to come back, and the work to be recorded


def covering(
    db: Db, site: str, luminaire_id: int | None, zone: str | None, now: float
) -> Row | None:
    """Of one luminaire, or else of a whole zone, or else of the whole site."""
    return select_one(
        db,
        "SELECT w.* FROM maintenance_window AS w LEFT JOIN luminaire AS l ON l.id = :id"
        " WHERE w.site = :site AND starts <= :now AND ends > :now - :grace_s AND ends > starts"
        " AND (w.zone IS NULL OR w.zone = coalesce(l.zone, :zone))"
        " AND (w.node IS NULL OR w.node = l.node) ORDER BY ends DESC LIMIT 1",
        {"site": site, "id": luminaire_id, "zone": zone, "now": now, "grace_s": GRACE_S},
    )


def add(
    db: Db, scope: tuple[str, str | None, str | None], span: tuple[int, int], note: str, author: str
) -> Row:
    """`scope` is site, zone and node. One that holds no luminaire is taken for a typing mistake."""
    site, zone, node = scope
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
        (*scope, *span, note, author),
    )[0]


def end(db: Db, window_id: int, now: float) -> Row:
    """Ends it now. One that has not started never will."""
    with transaction(db):
        query = "UPDATE maintenance_window SET ends = min(ends, ?1), starts = min(starts, ?1)"
        ended = select_one(db, f"{query} WHERE id = ?2 RETURNING *", (int(now), window_id))
        if not ended:
            raise NotFoundError(f"there is no maintenance window {window_id}")
        query = "UPDATE alert SET shelved_until = ? WHERE handling = 'shelved' AND window_id = ?"
        db.execute(query, (ended["ends"] + GRACE_S, window_id))
    return ended


def coming(db: Db, now: float, offset: int, limit: int) -> tuple[list[Row], int]:
    """A page of those that have not ended, and how many there are."""
    source = "FROM maintenance_window WHERE ends > ?"
    query = f"SELECT * {source} ORDER BY starts, id LIMIT ? OFFSET ?"
    return select(db, query, (now, limit, offset)), scalar(db, f"SELECT count(*) {source}", (now,))
