"""What a site's customer is told of one month. It rests on daily totals, limit states and the
service record, which are all kept for ever."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from statistics import median
from typing import Any, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field

from lumenwatch.errors import InputError
from lumenwatch.files import csv_lines
from lumenwatch.forecast.results import day_of
from lumenwatch.maintenance import availability, breakdowns, spares
from lumenwatch.maintenance.availability import Use
from lumenwatch.maintenance.breakdowns import Breakdown
from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.maintenance.parts import VISIT_S
from lumenwatch.maintenance.plan import Warranty, warranty_status
from lumenwatch.maintenance.spares import Spares
from lumenwatch.maintenance.statistics import survival_of
from lumenwatch.rules import Criterion
from lumenwatch.rules.service import EFFECTS, Action
from lumenwatch.store import Db, Row, populations, service, site_details, snapshot, use
from lumenwatch.store.fleet import Search
from lumenwatch.store.luminaires import fleet_row
from lumenwatch.store.populations import Scope
from lumenwatch.times import Month, Time, date_at

_MOST_LISTED = 200
_QUARTER_DAYS, _YEAR_DAYS = 90, 365


class Energy(BaseModel):
    month: str
    energy_kwh: float | None = Field(description="Measured and estimated; null with neither")
    measured_kwh: float
    estimated_kwh: float = Field(description="From hours and power, where no meter was read")
    missing_kwh: float = Field(description="Left out: what silent luminaires would usually use")
    mean_luminaires: float = Field(description="In service, over the month")
    mean_monitored: float

    @classmethod
    def of(cls, month: Month, it: Use) -> Self:
        total = it.measured_kwh + it.estimated_kwh
        return cls(
            month=str(month),
            energy_kwh=round(total, 3) if total or it.dark_h else None,
            **{x: round(getattr(it, x), 3) for x in cls.model_fields if hasattr(it, x)},
        )


class UnknownHours(BaseModel):
    unseen_h: float = Field(description="Counted, but reports were lost or no sensor could tell")
    silent_h: float = Field(description="Estimated, of luminaires that did not report for days")
    unmonitored_h: float = Field(description="Estimated, of luminaires that nothing monitored")


class FailedLuminaire(BaseModel):
    site: str
    node: str
    name: str | None
    cause: Criterion
    failed: date
    ended: date | None = Field(description="By a repair or by retiring it, maybe after the month")
    is_open: bool = Field(description="At the end of the month")
    warranty: Warranty = Field(description="On the day of the failure")


class TypeOutlook(BaseModel):
    profile: str | None
    luminaires: int
    next_quarter_failures: float
    next_year_failures: float
    spares_for_quarter: Spares
    spares_for_year: Spares


class MonthlyReport(BaseModel):
    site: str
    title: str
    month: str
    time_zone: str
    starts: Time
    ends: Time
    is_complete: bool = Field(description="False while the month lasts")
    made: date
    currency: str
    luminaires: int = Field(description="In service at some time in the month")
    monitored: int
    simulated: int

    availability_pct: float | None = Field(description="Of the commanded hours that are known")
    lit_h: float
    dark_h: float = Field(description="Switched on, and giving no light")
    unknown_h: float
    unknown: UnknownHours
    unmonitored_dark_h: float = Field(description="Estimated, from reported failures; in no share")
    silent_luminaires: list[str] = Field(description="The nodes of the first 200 with silent hours")

    failures: int = Field(description="Overlapping limit states of one luminaire count once")
    failures_by_cause: dict[Criterion, int]
    repairs: int = Field(description="Visits at which something was repaired or replaced")
    median_time_to_repair_h: float | None = Field(description="Of the failures that were repaired")
    longest_time_to_repair_h: float | None
    false_alarms: int
    still_open: int = Field(description="Failures, of any month, at the end of this one")
    failed_luminaires: list[FailedLuminaire] = Field(description="New or open; the first 200")

    energy_kwh: float | None
    energy: Energy
    energy_last_month: Energy
    energy_last_year: Energy

    cost: float = Field(description="Of the service entries that are dated in the month")
    repairs_without_cost: int
    warranty_claims: int = Field(description="This month's failures that are under warranty")
    warranty_value: float | None = Field(description="Null unless each has a cost_per_claim")

    next_quarter_failures: float = Field(description="Expected, from the day that it was made")
    next_year_failures: float
    outlook: list[TypeOutlook]

    def csv(self) -> Iterator[str]:
        """One figure in each row, named as in the JSON."""
        return csv_lines(["figure", "value"], _flat("", self.model_dump(mode="json")))


def _flat(path: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flat(f"{path}.{key}".lstrip("."), inner)
    else:
        yield path, value


def last_month(db: Db, site: str, now: float) -> Month:
    return Month.of(date_at(now, site_details.time_zone(db, site))).plus(-1)


def work_out(db: Db, site: str, month: Month, now: float) -> MonthlyReport:
    with snapshot(db):
        details = site_details.require(db, site)
        zone = ZoneInfo(details.time_zone)
        span, today = month.span(zone), date_at(now, zone)
        if span.start > now:
            raise InputError(f"month: {month} has not begun")
        eventful = _eventful(db, site, span)
        used = _use(db, site, span, now, eventful)

        def energy_in(other: Month) -> Energy:
            then = other.span(zone)
            return Energy.of(other, _use(db, site, then, now, _eventful(db, site, then)))

        return MonthlyReport(
            site=site,
            title=details.title or site,
            month=str(month),
            time_zone=details.time_zone,
            starts=span.start,  # type: ignore[arg-type]
            ends=span.stop,  # type: ignore[arg-type]
            is_complete=span.stop <= now,
            made=today,
            currency=details.currency,
            simulated=Search(site=site).count(db, "simulated"),
            energy=(energy := Energy.of(month, used)),
            energy_kwh=energy.energy_kwh,
            energy_last_month=energy_in(month.plus(-1)),
            energy_last_year=energy_in(month.plus(-12)),
            **_hours(db, used),
            **_failures(eventful, span, today),
            **_work(
                service.page(db, {"site": site, "since": span.start, "until": span.stop}, 0, -1)[0]
            ),
            **_outlook(db, site, today),
        )


def _eventful(db: Db, site: str, span: range) -> list[Forecasting]:
    return [Forecasting.of(db, key) for key in use.eventful(db, site, span)]


def _use(db: Db, site: str, span: range, now: float, eventful: list[Forecasting]) -> Use:
    dark = {each.record.id: list(breakdowns.darknesses(each.parts)) for each in eventful}
    return availability.of_site(db, site, span, now, dark)


def _hours(db: Db, it: Use) -> dict[str, Any]:
    unknown = {name: round(getattr(it, name), 2) for name in UnknownHours.model_fields}
    known_h = it.lit_h + it.dark_h
    return {
        "luminaires": it.luminaires,
        "monitored": it.monitored,
        "availability_pct": round(100 * it.lit_h / known_h, 3) if known_h > 0 else None,
        "lit_h": round(it.lit_h, 2),
        "dark_h": round(it.dark_h, 2),
        "unknown_h": round(sum(unknown.values()), 2),
        "unknown": unknown,
        "unmonitored_dark_h": round(it.unmonitored_dark_h, 2),
        "silent_luminaires": [fleet_row(db, key)["node"] for key in it.silent_ids[:_MOST_LISTED]],
    }


def _failures(eventful: list[Forecasting], span: range, today: date) -> dict[str, Any]:
    every = [(one, each) for one in eventful for each in breakdowns.breakdowns(one.parts)]
    every.sort(key=lambda pair: pair[1].start)
    shown = [
        (one, x)
        for one, x in every
        if x.start < span.stop and (x.start in span or x.end >= span.stop)
    ]
    listed = [_failed(one, each, span, today) for one, each in shown]
    new = [(one, it) for (one, each), it in zip(shown, listed, strict=True) if each.start in span]
    claims = [
        one.record.service_terms.cost_per_claim for one, it in new if it.warranty == "covered"
    ]
    repaired = (
        x for _, x in every if x.closer and x.closer.time in span and _repairs(x.closer.action)
    )
    repair_h = [round((each.end - each.start) / 3600, 2) for each in repaired]
    return {
        "failures": len(new),
        "failures_by_cause": dict(Counter(it.cause for _, it in new).most_common()),
        "median_time_to_repair_h": round(median(repair_h), 2) if repair_h else None,
        "longest_time_to_repair_h": max(repair_h, default=None),
        "false_alarms": sum(
            x in span for one in eventful for x in breakdowns.false_alarms(one.parts)
        ),
        "still_open": sum(each.is_open for each in listed),
        "failed_luminaires": sorted(listed, key=lambda each: not each.is_open)[:_MOST_LISTED],
        "warranty_claims": len(claims),
        "warranty_value": None if None in claims else sum(filter(None, claims)),
    }


def _failed(one: Forecasting, it: Breakdown, span: range, today: date) -> FailedLuminaire:
    record, failed = one.record, one.record.date_at(it.start)
    covered_until = one.parts.that_failed(it.first).luminaire.warranty_until
    return FailedLuminaire(
        **{key: record.row[key] for key in ("site", "node", "name")},
        cause=it.first.state.criterion,
        failed=failed,
        ended=record.date_at(it.closer.time) if it.closer else None,
        is_open=it.end >= span.stop,
        warranty=warranty_status(covered_until, failed, today),
    )


def _repairs(action: Action) -> bool:
    return action == "repair" or bool(EFFECTS[action].renews)


def _work(entries: list[Row]) -> dict[str, Any]:
    """`entries` are oldest first."""
    in_force = [entry for entry in entries if entry["undone"] is None]
    visits: list[list[Row]] = []
    last: dict[int, list[Row]] = {}  # each luminaire's last visit
    for entry in in_force:
        visit = last.get(entry["luminaire_id"])
        if visit is None or entry["time"] - visit[0]["time"] > VISIT_S:
            visits.append(visit := [])
        visit.append(entry)
        last[entry["luminaire_id"]] = visit
    repairs = [visit for visit in visits if any(_repairs(entry["action"]) for entry in visit)]
    return {
        "repairs": len(repairs),
        "repairs_without_cost": sum(all(x["cost"] is None for x in visit) for visit in repairs),
        "cost": round(sum(entry["cost"] or 0 for entry in in_force), 2),
    }


def _outlook(db: Db, site: str, today: date) -> dict[str, Any]:
    types = []
    for group in populations.grouped(db, "profile", Scope(site), day_of(today)):
        survival = survival_of(group)
        quarter, year = (spares.expected(group, survival, x) for x in (_QUARTER_DAYS, _YEAR_DAYS))
        types.append(
            TypeOutlook(
                profile=group.name,
                luminaires=group.total(lambda units, _: [units.retired == 0])[0],
                next_quarter_failures=quarter.expected_failures,
                next_year_failures=year.expected_failures,
                spares_for_quarter=quarter.spares,
                spares_for_year=year.spares,
            )
        )
    totals = ("next_quarter_failures", "next_year_failures")
    return {key: round(sum(getattr(x, key) for x in types), 2) for key in totals} | {
        "outlook": sorted(types, key=lambda each: -each.next_year_failures)
    }
