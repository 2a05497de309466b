"""Which luminaires need a visit, and in which order. Each is visited once, whatever it needs.

A dark feeder comes first, then failures, then other inspections, then forecasts.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from lumenwatch.store import Db, visits
from lumenwatch.store.visits import Member, Place, Visit


class Visits(NamedTuple):
    """Those in one place. They are read only as far as they are wanted, within one snapshot."""

    db: Db
    until: date
    place: Place
    shared: dict[int, Member]  # by id: those that stand for a group's or a site's alert

    @classmethod
    def of(cls, db: Db, until: date, site: str | None, zone: str | None) -> "Visits":
        place = {key: name for key, name in (("site", site), ("zone", zone)) if name}
        shared: dict[int, Member] = {}
        for members in visits.shared_alerts(db, until, place):
            if chosen := _to_inspect(x for x in members if x.visit.luminaire_id not in shared):
                shared[chosen.visit.luminaire_id] = chosen
        return cls(db, until, place, shared)

    def ranked(self) -> Iterator[Visit]:
        yield from (member.visit for member in self.shared.values())
        own = visits.ranked(self.db, self.until, self.place)
        yield from (visit for visit in own if visit.luminaire_id not in self.shared)

    def counts(self) -> dict[str, int]:
        counts = visits.counts(self.db, self.until, self.place)
        counts["inspections"] += sum(not member.is_planned for member in self.shared.values())
        return counts

    def by_zone(self) -> Iterator["Visits"]:
        """In the order of each zone's most urgent visit."""
        shared: dict[tuple[str, str | None], dict[int, Member]] = defaultdict(dict)
        for key, member in self.shared.items():
            shared[member.visit.site, member.visit.zone][key] = member
        seen = set()
        for _, _, site, zone, _ in self.ranked():
            if (site, zone) not in seen:
                seen.add((site, zone))
                yield self._replace(place={"site": site, "zone": zone}, shared=shared[site, zone])


def _to_inspect(members: Iterable[Member]) -> Member | None:
    """The first that needs no repair, or else the first."""
    first = None
    for member in members:
        if member.visit.reason == "inspections":
            return member
        first = first or member
    return first
