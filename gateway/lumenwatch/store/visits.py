"""The luminaires that need a visit by a date, from the table of schema/2/15-plan.sql."""

from collections.abc import Iterator
from datetime import date
from typing import Any, Literal, NamedTuple, get_args

from lumenwatch.store.database import Db

Reason = Literal["failed", "due", "inspections"]  # as the plan counts them

_PLANNED = "(priority, since) <= (4, :until)"
_REASON = (
    "CASE WHEN priority < 2 THEN 'failed' WHEN due <= :until THEN 'due' ELSE 'inspections' END"
)
_SHARED = "SELECT id, site, cause FROM to_inspect WHERE luminaire_id IS NULL"
_MEMBER = f"SELECT listing.id, {_REASON}, listing.site, listing.zone, :alert, visit.id IS NOT NULL"
_WITH_VISIT = f"LEFT JOIN visit ON visit.id = listing.id AND {_PLANNED}"
_OF_GROUP = f"""{_MEMBER} FROM alert CROSS JOIN listing ON listing.id = luminaire_id {_WITH_VISIT}
WHERE group_id = :alert AND cleared IS NULL {{zone}} ORDER BY luminaire_id"""
_OF_SITE = f"""{_MEMBER} FROM listing CROSS JOIN latest ON listing.id = luminaire_id {_WITH_VISIT}
WHERE listing.site = :site AND received IS NOT NULL AND NOT retired {{zone}}
ORDER BY {{id}}"""
_ANYWHERE = {"zone": "", "id": "listing.id"}
_IN_ZONE = {"zone": "AND listing.zone = :zone", "id": "+listing.id"}  # by the zone's index


class Visit(NamedTuple):
    luminaire_id: int
    reason: Reason
    site: str
    zone: str | None
    alert_id: int | None = None  # that calls for an inspection


class Member(NamedTuple):
    """One of the luminaires that share an alert."""

    visit: Visit
    is_planned: bool  # also without that alert


Place = dict[str, Any]  # any of `site` and `zone`; a zone of None is those that have none


def ranked(db: Db, until: date, place: Place) -> Iterator[Visit]:
    """The most urgent first."""
    query = f"SELECT id, {_REASON}, site, zone, alert_id {_in(place)} ORDER BY priority, since, tie"
    return map(Visit._make, db.execute(query, place | {"until": until.isoformat()}))


def of_luminaire(db: Db, luminaire_id: int, until: date) -> tuple[Visit, date | None] | None:
    """With the date on which it is forecast to fail."""
    query = f"SELECT id, {_REASON}, site, zone, alert_id, due FROM visit WHERE id = :id"
    row = db.execute(query, {"id": luminaire_id, "until": until.isoformat()}).fetchone()
    return None if row is None else (Visit._make(row[:-1]), row[-1] and date.fromisoformat(row[-1]))


def rank(db: Db, luminaire_id: int) -> tuple[Any, ...] | None:
    query = "SELECT priority, coalesce(since, 0), tie FROM visit WHERE id = ?"
    return next(db.execute(query, (luminaire_id,)), None)


def counts(db: Db, until: date, place: Place) -> dict[str, int]:
    columns = "count(*), count(*) FILTER (WHERE priority < 2)"
    query = f"SELECT {columns}, count(*) FILTER (WHERE priority > 1 AND due <= :until) {_in(place)}"
    total, failed, due = db.execute(query, place | {"until": until.isoformat()}).fetchone()
    return dict(zip(get_args(Reason), (failed, due, total - failed - due), strict=True))


def _in(place: Place) -> str:
    return " AND ".join([f"FROM visit WHERE {_PLANNED}", *(f"{key} IS :{key}" for key in place)])


def shared_alerts(db: Db, until: date, place: Place) -> Iterator[Iterator[Member]]:
    """The members of each group's or site's alert that calls for an inspection, by id. The most
    urgent alert comes first."""
    query = f"{_SHARED} AND ? IN ('', site) ORDER BY is_fault, raised, id"
    for alert_id, site, cause in db.execute(query, (place.get("site", ""),)):
        members = _OF_SITE if cause == "site_silent" else _OF_GROUP
        rows = db.execute(
            members.format(**_IN_ZONE if "zone" in place else _ANYWHERE),
            place | {"until": until.isoformat(), "alert": alert_id, "site": site},
        )
        yield (Member(Visit._make(row[:-1]), row[-1]) for row in rows)
