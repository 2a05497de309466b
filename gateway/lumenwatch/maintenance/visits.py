"""Which luminaires need a visit, and in which order. Each is visited once, whatever it needs."""

from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import Literal, NamedTuple

from lumenwatch.store import Db, alert_search, forecasts

Reason = Literal["failed", "due", "inspections"]  # as the plan counts them


class Visit(NamedTuple):
    luminaire_id: int
    reason: Reason
    site: str
    zone: str | None
    alert_id: int | None = None  # that calls for an inspection


def ranked_visits(db: Db, until: date, site: str | None, zone: str | None) -> list[Visit]:
    """A dark feeder comes first, then failures, then other inspections, then forecasts."""
    repairs = {
        each.luminaire_id: Visit(
            each.luminaire_id, "failed" if each.failed else "due", each.site, each.zone
        )
        for each in forecasts.visits(db, until, site, zone)
    }
    shared: dict[int, Visit] = {}
    single: dict[int, Visit] = {}
    for _, rows in groupby(alert_search.to_inspect(db, site, zone), attrgetter("alert_id")):
        free = [x for x in rows if x.luminaire_id not in shared and x.luminaire_id not in single]
        if first := min(free, key=lambda x: x.luminaire_id in repairs, default=None):
            key = first.luminaire_id
            visit = repairs.get(key) or Visit(key, "inspections", first.site, first.zone)
            (shared if first.is_shared else single)[key] = visit._replace(alert_id=first.alert_id)
    failed = {key: visit for key, visit in repairs.items() if visit.reason == "failed"}
    inspected = shared | single
    return [inspected.get(key) or repairs[key] for key in shared | failed | single | repairs]
