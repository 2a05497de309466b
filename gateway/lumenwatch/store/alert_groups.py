"""Groups of alerts with one cause, and the alerts that are held until a group has formed."""

from collections.abc import Iterable
from typing import NamedTuple

from lumenwatch.store import alerts
from lumenwatch.store.alerts import Cause, Severity, Subject
from lumenwatch.store.database import Db, scalar

_WITH_LUMINAIRE = "alert JOIN luminaire ON luminaire.id = luminaire_id"


class Place(NamedTuple):
    """A circuit, or else a zone, or else the luminaires that have no zone."""

    site: str
    circuit: str | None
    zone: str | None


class Member(NamedTuple):
    """An open alert of one luminaire, which is in a group or could be."""

    id: int
    luminaire_id: int
    group_id: int | None
    severity: Severity
    raised: int
    held: int | None
    circuit: str | None
    zone: str | None


class Group(NamedTuple):
    id: int
    place: Place
    cause: str
    sentence: str
    members: int
    remaining: int  # the members whose cause is still there
    last_cleared: int | None  # of the others
    example: str  # the sentence of one of them


def with_held_alerts(db: Db) -> list[tuple[str, str]]:
    """Sites and causes."""
    return db.execute("SELECT DISTINCT site, cause FROM alert WHERE held IS NOT NULL").fetchall()


def candidates(db: Db, site: str, cause: str) -> list[Member]:
    """Oldest first. One that an operator has put aside is left so."""
    query = (
        "SELECT alert.id, luminaire_id, group_id, severity, raised, held, luminaire.circuit, zone"
        f" FROM {_WITH_LUMINAIRE} WHERE cleared IS NULL AND luminaire.site = ? AND cause = ?"
        " AND (handling IN ('raised', 'acknowledged') OR window_id) ORDER BY raised"
    )
    return list(map(Member._make, db.execute(query, (site, cause))))


def sizes(db: Db, site: str) -> dict[Place, int]:
    """How many nodes have been heard in each circuit and each zone."""
    query = (
        "SELECT {0}, count(*) FROM fleet WHERE site = ? AND received IS NOT NULL AND NOT retired"
        " GROUP BY {0}"
    )
    circuits, zones = (db.execute(query.format(key), (site,)) for key in ("circuit", "zone"))
    return {Place(site, circuit, None): count for circuit, count in circuits if circuit} | {
        Place(site, None, zone): count for zone, count in zones
    }


def add(db: Db, place: Place, cause: Cause, held: int) -> int:
    return scalar(
        db,
        "INSERT INTO alert (site, circuit, severity, cause, sentence, raised, held, luminaires,"
        " unsent, handling) VALUES (?, ?, ?, ?, ?, ?, ?, 0, 1, 'raised') RETURNING id",
        (place.site, place.circuit, *cause, held),
    )


def join(db: Db, group_id: int, alert_ids: Iterable[int]) -> None:
    query = "UPDATE alert SET group_id = ?, held = NULL, unsent = 1 WHERE id = ?"
    db.executemany(query, [(group_id, each) for each in alert_ids])


def present(db: Db, site: str | None = None) -> list[Group]:
    query = f"""
        SELECT whole.id, whole.site, whole.circuit, iif(whole.circuit IS NULL, min(zone), NULL),
            whole.cause, whole.sentence, count(member.id), count(member.id) - count(member.cleared),
            max(member.cleared), max(member.sentence)
        FROM alert AS whole LEFT JOIN alert AS member ON member.group_id = whole.id
        LEFT JOIN luminaire ON luminaire.id = member.luminaire_id
        WHERE whole.luminaire_id IS NULL AND whole.cleared IS NULL AND whole.luminaires NOT NULL
            {"AND whole.site = :site" if site else ""}
        GROUP BY whole.id"""
    rows = db.execute(query, {"site": site})
    return [Group(row[0], Place(*row[1:4]), *row[4:]) for row in rows]


def reword(db: Db, group: Group, sentence: str) -> None:
    query = "UPDATE alert SET sentence = ?, luminaires = ? WHERE id = ?"
    db.execute(query, (sentence, group.members, group.id))


def dissolve(db: Db, group_id: int, now: float) -> None:
    """The members that remain are alerts of their own again."""
    alerts.clear(db, group_id, now)
    query = "UPDATE alert SET group_id = NULL, held = 0 WHERE group_id = ? AND cleared IS NULL"
    db.execute(query, (group_id,))


def stop_waiting(db: Db, alert_ids: Iterable[int]) -> None:
    db.executemany("UPDATE alert SET held = 0 WHERE id = ?", zip(alert_ids))


def release(db: Db, site: str, cause: str, held_before: float, now: float) -> None:
    """Announces those that have waited long enough, unless they have been before."""
    for alert_id, luminaire_id, is_news in db.execute(
        "UPDATE alert SET held = NULL WHERE held IS NOT NULL AND site = ? AND cause = ?"
        " AND (held <= ? OR held > ?) RETURNING id, luminaire_id, unsent AND handling = 'raised'",
        (site, cause, held_before, now),  # the clock may have been set back
    ).fetchall():
        if is_news:
            db.execute("UPDATE alert SET unsent = 0 WHERE id = ?", (alert_id,))
            alerts.announce(db, alert_id, Subject(site, luminaire_id), now)
