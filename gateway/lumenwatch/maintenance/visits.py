"""Which luminaires need a visit, and in which order. Each is visited once, whatever it needs."""

from collections import Counter
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Literal, NamedTuple, get_args

from lumenwatch.store import Db, alert_search, repairs
from lumenwatch.store.alert_search import Inspection
from lumenwatch.store.repairs import Repair

Reason = Literal["failed", "due", "inspections"]  # as the plan counts them

_FEW_LUMINAIRES = 20_000  # to look through, however short the plan


class Visit(NamedTuple):
    luminaire_id: int
    reason: Reason
    site: str
    zone: str | None
    alert_id: int | None = None  # that calls for an inspection


class Beginning(NamedTuple):
    """Enough of a plan to show its first visits, and the counts of all of it."""

    visits: list[Visit]
    counts: dict[str, int]


def ranked_visits(db: Db, until: date, site: str | None, zone: str | None) -> list[Visit]:
    return _ranked(repairs.ranked(db, until, site, zone), alert_search.to_inspect(db, site, zone))


def first_visits(db: Db, until: date, count: int, *, whole_zones: bool) -> Beginning:
    """Of the whole fleet, without ranking the rest. With `whole_zones`, the other visits in their
    zones follow them, and perhaps more."""
    inspections = alert_search.to_inspect(db, None, None)
    among = {*repairs.most_urgent(db, until, count), *(x.luminaire_id for x in inspections)}
    visits = _ranked(repairs.ranked(db, until, None, None, among), inspections)
    failed, due = repairs.counts(db, until)
    counts = counted(visits) | {"failed": failed, "due": due}
    if not whole_zones:
        return Beginning(visits[:count], counts)
    zones = {(visit.site, visit.zone) for visit in visits[:count]}
    ids = repairs.in_zones(db, zones, max(failed + due, _FEW_LUMINAIRES))
    found = repairs.ranked(db, until, None, None, None if ids is None else among.union(ids))
    return Beginning(_ranked(found, inspections), counts)


def counted(visits: list[Visit]) -> dict[str, int]:
    return dict.fromkeys(get_args(Reason), 0) | Counter(visit.reason for visit in visits)


def _ranked(found: list[Repair], inspections: list[Inspection]) -> list[Visit]:
    """A dark feeder comes first, then failures, then other inspections, then forecasts."""
    to_repair = {
        key: Visit(key, "failed" if has_failed else "due", site, zone)
        for key, has_failed, site, zone in found
    }
    shared: dict[int, Visit] = {}
    single: dict[int, Visit] = {}
    for _, rows in groupby(inspections, attrgetter("alert_id")):
        free = [x for x in rows if x.luminaire_id not in shared and x.luminaire_id not in single]
        if first := min(free, key=lambda x: x.luminaire_id in to_repair, default=None):
            key = first.luminaire_id
            visit = to_repair.get(key) or Visit(key, "inspections", first.site, first.zone)
            (shared if first.is_shared else single)[key] = visit._replace(alert_id=first.alert_id)
    failed = {key: visit for key, visit in to_repair.items() if visit.reason == "failed"}
    inspected = shared | single
    return [inspected.get(key) or to_repair[key] for key in shared | failed | single | to_repair]
