"""The work list: what has failed and what probably will, zone by zone."""

from collections import defaultdict
from collections.abc import Generator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from pydantic import BaseModel, Field

from lumenwatch.forecast.results import LIST_HORIZON_DAYS
from lumenwatch.maintenance.tasks import Task, task
from lumenwatch.store import Db
from lumenwatch.store.database import snapshot
from lumenwatch.store.queues import FORECASTS

# Ranks: a dark street comes before a flickering one, and both before a forecast.
_LISTED = """
WITH listed (id, rank, since) AS (
    SELECT luminaire_id,
        NOT (criteria GLOB '*lamp_out*' OR criteria GLOB '*cycling*' OR criteria GLOB '*reported*'),
        (SELECT min(time) FROM limit_state AS s
            WHERE s.luminaire_id = latest.luminaire_id AND closed_by IS NULL)
    FROM latest WHERE criteria != '' AND NOT retired
    UNION ALL
    SELECT luminaire_id, 2, due FROM prospect JOIN latest USING (luminaire_id)
    WHERE due <= :until AND criteria = '' AND NOT retired
)
SELECT id, rank < 2, site, zone FROM listed JOIN luminaire USING (id)
WHERE :site IN ('', site) AND :zone IN ('', zone)
ORDER BY rank, since, id
"""


class Zone(BaseModel):
    site: str
    zone: str | None = Field(description="Null for the site's luminaires that have none")
    failed: int = Field(description="In the whole zone, which may go on over other pages")
    due: int
    items: list[Task]


class Plan(BaseModel):
    horizon_days: int
    until: date
    failed: int
    due: int = Field(description="More likely than not to reach a limit state by `until`")
    awaiting_forecast: int = Field(description="In the whole fleet; the plan has their last ones")
    total: int
    offset: int
    limit: int
    zones: list[Zone] = Field(description="In the order of their most urgent luminaire")


class _Stop(NamedTuple):
    luminaire_id: int
    failed: bool
    site: str
    zone: str | None


@dataclass(frozen=True)
class Planner:
    db: Db
    today: date
    horizon_days: int = LIST_HORIZON_DAYS
    site: str | None = None
    zone: str | None = None

    @property
    def until(self) -> date:
        return self.today + timedelta(self.horizon_days)

    def page(self, offset: int = 0, limit: int = 100) -> Plan:
        with snapshot(self.db):
            zones = self._zones()
            stops = [stop for zone in zones.values() for stop in zone]
            shown = groupby(stops[offset : offset + limit], key=lambda each: (each.site, each.zone))
            return Plan(
                horizon_days=self.horizon_days,
                until=self.until,
                **_counts(stops),
                awaiting_forecast=FORECASTS.size(self.db),
                total=len(stops),
                offset=offset,
                limit=limit,
                zones=[self._zone(zones[place], list(on_page)) for place, on_page in shown],
            )

    def tasks(self) -> Generator[Task, None, None]:
        """The whole list, in the same order."""
        with snapshot(self.db):
            for zone in self._zones().values():
                yield from map(self._task, zone)

    def most_urgent(self, count: int) -> list[Task]:
        """By rank alone, wherever they are."""
        with snapshot(self.db):
            return [self._task(stop) for stop in self._stops()[:count]]

    def _stops(self) -> list[_Stop]:
        values = {"until": self.until.isoformat(), "site": self.site or "", "zone": self.zone or ""}
        return list(map(_Stop._make, self.db.execute(_LISTED, values)))

    def _zones(self) -> dict[tuple[str, str | None], list[_Stop]]:
        zones = defaultdict(list)
        for stop in self._stops():
            zones[stop.site, stop.zone].append(stop)
        return zones

    def _zone(self, stops: list[_Stop], shown: list[_Stop]) -> Zone:
        items = [self._task(stop) for stop in shown]
        return Zone(site=stops[0].site, zone=stops[0].zone, **_counts(stops), items=items)

    def _task(self, stop: _Stop) -> Task:
        return task(self.db, stop.luminaire_id, self.today, self.until)


def _counts(stops: list[_Stop]) -> dict[str, int]:
    failed = sum(stop.failed for stop in stops)
    return {"failed": failed, "due": len(stops) - failed}
