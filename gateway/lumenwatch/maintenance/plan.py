"""The work list, zone by zone: what has failed, is silent or will fail, what to do, who pays."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import islice
from operator import attrgetter
from typing import Any, Literal

from pydantic import BaseModel, Field

from lumenwatch.files import csv_lines
from lumenwatch.forecast import PARTS, Dimming, Forecast
from lumenwatch.forecast.results import LIST_HORIZON_DAYS, Basis, Outlook
from lumenwatch.maintenance.by_age import ByAge
from lumenwatch.maintenance.parts import warranty_until
from lumenwatch.maintenance.visits import Visits
from lumenwatch.profile import REPLACEABLE
from lumenwatch.rules import LimitState
from lumenwatch.store import Db, Row, alert_search, forecasts, limit_states
from lumenwatch.store.database import snapshot
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.queues import FORECASTS
from lumenwatch.store.visits import Visit, of_luminaire
from lumenwatch.words.alerts import sentence

Work = Literal[
    "replace_driver",
    "replace_module",
    "replace_driver_and_module",
    "replace_luminaire",
    "factory_repair",
    "inspect",
]
Warranty = Literal["covered", "ends_first", "expired", "unknown"]

_FACTORY_REPAIR = 4

_FROM_INVENTORY = ("site", "zone", "node", "name", "lat", "lon", "profile", "circuit")
_INSPECTED_CAUSES = (
    "silent",
    "site_silent",
    "sensor",
    "node",
    "misreading",
    "left_out",
    "two_nodes",
)
_LAST_COLUMNS = ("circuit", "alert_id", "luminaires", "by_age")  # so that the others stay put


def work_for(parts: Collection[str], maintainability: int | None) -> Work:
    """`parts` holds "driver", "module", or "either" for a failure that does not say which."""
    known = set(parts) - {"either"}
    if maintainability == _FACTORY_REPAIR:
        return "factory_repair"
    if maintainability not in REPLACEABLE or not known <= REPLACEABLE[maintainability]:
        return "replace_luminaire"
    if len(known) == 1:
        return "replace_driver" if "driver" in known else "replace_module"
    return "replace_driver_and_module" if known else "inspect"


def warranty_status(until: date | None, failure: date, today: date) -> Warranty:
    """For a failure that has happened or is expected. Its date counts, not the claim's."""
    if until is None:
        return "unknown"
    if failure <= until:
        return "covered"
    return "ends_first" if today <= until else "expired"


class Task(BaseModel):
    site: str
    zone: str | None
    node: str
    name: str | None
    lat: float | None
    lon: float | None
    profile: str | None
    status: Literal["failed", "due"] = Field(description="An inspection is due")
    cause: str = Field(description="The first open criterion, limiting mechanism or alert's cause")
    due: date = Field(description="When it failed or its alert began, or the forecast's median")
    earliest: date | None = Field(None, description="The forecast's 5th percentile")
    latest: date | None = Field(None, description="Its 95th; null past the horizon")
    chance_pct: float = Field(description="Of a limit state within the plan's horizon")
    basis: Basis
    action: Work = Field(description="Includes the other part, if that is due too")
    maintainability: int | None
    warranty: Warranty = Field(description="On the `due` date")
    warranty_until: date | None
    explanation: str
    dimming: Dimming | None = Field(None, description="What running 20 % dimmer would add")
    circuit: str | None = None
    alert_id: int | None = Field(None, description="Of silence or a fault that needs inspecting")
    luminaires: int | None = Field(None, description="How many it stands for, if it is a group's")
    by_age: bool = Field(False, description="Nothing monitors it: it is due by its age and type")

    @property
    def is_inspection(self) -> bool:
        return self.cause in _INSPECTED_CAUSES

    @property
    def is_shared(self) -> bool:
        """It stands for a group of luminaires, or for a whole site."""
        return bool(self.luminaires) or self.cause == "site_silent"


def task(db: Db, luminaire_id: int, today: date, until: date) -> Task:
    record, forecast = LuminaireRecord.of(db, luminaire_id), forecasts.load(db, luminaire_id)
    states = limit_states.open_now(db, luminaire_id)
    parts = {state.spec.part for state in states} | _parts_due(forecast, until)
    if states:
        why = _why_failed(record, states)
    elif system := forecast.outlooks["system"]:
        why = _why_due(forecast, system, until)
    else:
        why, parts = _why_old(forecasts.planning_row(db, luminaire_id), until), {"driver"}
    if not parts:  # two that are each less likely than not can be so together
        parts = {part for part, names in PARTS.items() if forecast.limiting in names}
    # One that is overdue has not failed yet, so it cannot fail before today.
    failure = why["due"] if states else max(why["due"], today)
    covered_until = warranty_until(record)
    return Task(
        **{key: record.row[key] for key in _FROM_INVENTORY},
        **why,
        action=work_for(parts, record.service_terms.maintainability),
        maintainability=record.service_terms.maintainability,
        warranty=warranty_status(covered_until, failure, today),
        warranty_until=covered_until,
    )


def _inspection(db: Db, luminaire_id: int, alert: Row, today: date, until: date) -> Task:
    record = LuminaireRecord.of(db, luminaire_id)
    system = forecasts.load(db, luminaire_id).outlooks["system"]
    circuit = {"circuit": alert["circuit"]} if alert["luminaires"] else {}
    return Task(
        **{key: record.row[key] for key in _FROM_INVENTORY} | circuit,
        status="due",
        cause=alert["cause"],
        due=min(today, record.date_at(alert["raised"])),
        chance_pct=round(100 * system.chance_by(until)) if system else 0,
        basis=system.basis if system else "data_sheet",
        action="inspect",
        maintainability=record.service_terms.maintainability,
        warranty="unknown",  # nothing is known to have failed
        warranty_until=warranty_until(record),
        explanation=sentence(alert),
        alert_id=alert["id"],
        luminaires=alert["luminaires"],
    )


def _why_failed(record: LuminaireRecord, states: list[LimitState]) -> dict[str, Any]:
    return {
        "status": "failed",
        "cause": states[0].criterion,
        "due": record.date_at(states[0].time),
        "chance_pct": 100,
        "basis": "reached",
        "explanation": " ".join(state.explain() for state in states),
    }


def _why_old(row: Row, until: date) -> dict[str, Any]:
    life = ByAge.of(row, row["aged_day"])
    assert life is not None  # stored together with the date that listed it
    return {
        "status": "due",
        "cause": "age",
        "due": life.date_at(0.5),
        "earliest": life.date_at(0.05),
        "latest": life.date_at(0.95),
        "chance_pct": round(100 * life.chance_by(until)),
        "basis": "data_sheet",
        "explanation": "Nothing monitors it. This rests on its age and its type's rated life of"
        f" {row['rated_life_h']:,.0f} h alone.",
        "by_age": True,
    }


def _why_due(forecast: Forecast, system: Outlook, until: date) -> dict[str, Any]:
    return {
        "status": "due",
        "cause": forecast.limiting,
        "due": forecast.due,
        "earliest": system.p05_date,
        "latest": system.p95_date,
        "chance_pct": round(100 * system.chance_by(until)),
        "basis": system.basis,
        "explanation": f"Life left: {system.in_words()}; {system.basis_in_words()}.",
        "dimming": forecast.dimming,
    }


def _parts_due(forecast: Forecast, until: date) -> set[str]:
    return {
        part
        for part, names in PARTS.items()
        for outlook in map(forecast.outlooks.get, names)
        if outlook and outlook.p50_date and outlook.p50_date <= until
    }


class Zone(BaseModel):
    site: str
    zone: str | None = Field(description="Null for the site's luminaires that have none")
    failed: int = Field(description="In the whole zone, which may go on over other pages")
    due: int
    inspections: int
    items: list[Task]


class Plan(BaseModel):
    horizon_days: int
    until: date
    failed: int
    due: int = Field(description="More likely than not to reach a limit state by `until`")
    inspections: int = Field(description="For silence and faults alone; a group counts once")
    awaiting_forecast: int = Field(description="In the whole fleet; the plan has their last ones")
    total: int
    offset: int
    limit: int
    zones: list[Zone] = Field(description="In the order of their most urgent luminaire")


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
            visits = self._visits()
            counts = visits.counts()
            shown = range(offset, min(offset + limit, sum(counts.values())))
            return self._plan(counts, offset, limit, list(self._zones(visits, shown)))

    def csv(self) -> Iterator[str]:
        """The whole list, in the same order. Read it within a snapshot."""
        columns = [name for name in Task.model_fields if name not in ("dimming", *_LAST_COLUMNS)]
        first, last = attrgetter(*columns), attrgetter(*_LAST_COLUMNS)
        tasks = (self._task(visit) for zone in self._visits().by_zone() for visit in zone.ranked())
        rows = (
            (rank, *first(each), each.dimming and each.dimming.added_h, *last(each))
            for rank, each in enumerate(tasks, 1)
        )
        return csv_lines(["rank", *columns, "dimming_adds_h", *_LAST_COLUMNS], rows)

    def overview(self, count: int) -> tuple[Plan, list[Task]]:
        """Its counts, and its first tasks by rank alone, wherever they are."""
        with snapshot(self.db):
            visits = self._visits()
            first = [self._task(visit) for visit in islice(visits.ranked(), count)]
            return self._plan(visits.counts(), 0, 0, []), first

    def own_task(self, luminaire_id: int) -> Task | None:
        """What the plan has for this one by itself, however far ahead that is."""
        if not (found := of_luminaire(self.db, luminaire_id, self.until)):
            return None
        visit, due = found
        if visit.reason == "inspections" and visit.alert_id is None and due:
            return task(self.db, luminaire_id, self.today, due)
        return self._task(visit)

    def _plan(self, counts: dict[str, int], offset: int, limit: int, zones: list[Zone]) -> Plan:
        return Plan(
            horizon_days=self.horizon_days,
            until=self.until,
            **counts,
            awaiting_forecast=FORECASTS.size(self.db),
            total=sum(counts.values()),
            offset=offset,
            limit=limit,
            zones=zones,
        )

    def _visits(self) -> Visits:
        return Visits.of(self.db, self.until, self.site, self.zone)

    def _zones(self, visits: Visits, shown: range) -> Iterator[Zone]:
        """Those that have the visits at these places of the list."""
        start, zones = 0, visits.by_zone()
        while shown and start < shown.stop:
            zone = next(zones)
            counts = zone.counts()
            end = start + sum(counts.values())
            if end > shown.start:
                own = islice(zone.ranked(), max(0, shown.start - start), shown.stop - start)
                yield Zone.model_validate(zone.place | counts | {"items": map(self._task, own)})
            start = end

    def _task(self, visit: Visit) -> Task:
        db, luminaire_id, span = self.db, visit.luminaire_id, (self.today, self.until)
        if visit.alert_id is None:
            return task(db, luminaire_id, *span)
        alert = alert_search.one(db, visit.alert_id)
        if visit.reason == "inspections":
            return _inspection(db, luminaire_id, alert, *span)
        repair = task(db, luminaire_id, *span)
        repair.alert_id = alert["id"]
        repair.explanation += f" {sentence(alert)}"
        return repair
