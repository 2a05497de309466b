"""A site's luminaires as the tables of an ageing test, which the `life` commands read.

They come from the daily summaries and the service record, so retention takes nothing from them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import attrgetter
from statistics import median
from typing import Any, NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.files import csv_lines
from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.maintenance.life_data import first_lives
from lumenwatch.maintenance.parts import Moment, PartLife
from lumenwatch.reliability._lumen_fit import TOLERANCE_H
from lumenwatch.rules import DAY_S, Day
from lumenwatch.store import Db, daily_summaries
from lumenwatch.store.fleet import MapSearch
from lumenwatch.store.luminaires import LuminaireRecord

MAX_LUMINAIRES = 1000

_STEPS_H = {1000: 100, 10_000: 250, 20_000: 500}  # by the longest test that each is for
_LONGEST_STEP_H = 1000
_LEVEL_STEP_PCT = 5
# Units belong to two regimes if their temperatures leave a gap: a wide one, or a narrow one with
# several units on each side.
_WIDE_GAP_K, _NARROW_GAP_K, _SEVERAL = 15, 5, 3
_UNWATCHED_SHARE = 0.1  # of a life; more than this is noted


@dataclass
class LifeTable:
    headers: list[str]
    rows: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def csv(self) -> Iterator[str]:
        return csv_lines(self.headers, (list(row.values()) for row in self.rows))


class _Unit(NamedTuple):
    """One luminaire or module, with the conditions that it usually ran at."""

    name: str
    record: LuminaireRecord
    level_pct: float
    ts_c: float | None
    tc_c: float | None

    @classmethod
    def of(cls, record: LuminaireRecord, number: int, days: Sequence[Day]) -> "_Unit":
        def usual(name: str) -> float | None:
            values = [x for day in days if (x := getattr(day, name)) is not None]
            return median(values) if values else None

        name = (record.row["asset_tag"] or record.row["node"]) + f" ({number + 1})" * bool(number)
        level_pct = _LEVEL_STEP_PCT * round((usual("level_pct") or 100) / _LEVEL_STEP_PCT)
        return cls(name, record, level_pct, usual("ts_c"), usual("tc_c"))


class _Regime(NamedTuple):
    name: str
    ts_c: float | None
    current_ma: float | None


def luminaire_ids(db: Db, search: MapSearch) -> list[int]:
    found = []
    for row in search.every_row(db):
        found.append(row["id"])
        if len(found) > MAX_LUMINAIRES:
            limit = f"past the limit of {MAX_LUMINAIRES:,} luminaires"
            raise InputError(f"site {search.site}: {limit}; choose a zone, a batch or a profile")
    return sorted(found)


def flux(db: Db, ids: Sequence[int]) -> LifeTable:
    """Each module's light in % of its initial value, at even steps of its counted hours."""
    courses, unit_of = {}, {}
    for forecasting in (Forecasting.of(db, each) for each in ids):
        every = daily_summaries.load(db, forecasting.record.id)
        for life in forecasting.parts.of("module"):
            days = _between(every, life.start, life.end)
            if course := _course(life, days, forecasting.wear.service_effects.disregards):
                unit = _Unit.of(forecasting.record, life.number, days)
                courses[unit.name], unit_of[unit.name] = course, unit
    regimes = _regimes(list(unit_of.values()))
    stated = [x for x in ("ts_c", "current_ma") if all(getattr(r, x) for r in regimes)]
    table = LifeTable(["regime", *stated, "unit", "hours", "flux"])
    for regime, units in regimes.items():
        conditions = {"regime": regime.name} | {name: getattr(regime, name) for name in stated}
        ages_h = _ages_h([courses[unit.name][-1][0] for unit in units])
        for unit in units if ages_h else ():
            readings = {0: 100.0} | _at_ages(courses[unit.name], ages_h)
            table.rows += [
                conditions | {"unit": unit.name, "hours": age_h, "flux": flux_pct}
                for age_h, flux_pct in readings.items()
            ]
    if not table.rows:
        table.notes.append(
            "no luminaire has measured its light for 100 h; that takes a light sensor"
        )
    elif unmeasured := len(ids) - len({unit.record.id for unit in unit_of.values()}):
        table.notes.append(f"left out {unmeasured:,} of {len(ids):,}, which measure no light")
    return table


def lives(db: Db, ids: Sequence[int]) -> LifeTable:
    """Each luminaire's hours to its first failure, or the hours that it has survived."""
    table = LifeTable(["regime", "unit", "hours", "failed", "criterion"])
    results, units, unwatched = {}, [], 0
    for forecasting in (Forecasting.of(db, each) for each in ids):
        every = daily_summaries.load(db, forecasting.record.id)
        for number, (luminaire, hours, failure) in enumerate(first_lives(forecasting.parts)):
            if round(hours, 1) > 0:
                days = _between(every, luminaire.start, luminaire.end)
                units.append(unit := _Unit.of(forecasting.record, number, days))
                criterion = failure and failure.state.criterion
                results[unit.name] = {
                    "hours": round(hours, 1),
                    "failed": int(bool(failure)),
                    "criterion": criterion,
                }
                unwatched += luminaire.meter.before_node_h > _UNWATCHED_SHARE * hours
    for regime, own in _regimes(units).items():
        table.rows += [{"regime": regime.name, "unit": x.name} | results[x.name] for x in own]
    if not table.rows:
        table.notes.append("no luminaire has any operating hours yet")
    if unwatched:
        table.notes.append(
            f"{unwatched:,} burned before they were monitored; any that failed then are missing,"
            " so lives will come out too long"
        )
    return table


TABLES = {"flux": flux, "lives": lives}


def _between(days: list[Day], start: Moment | None, end: Moment | None) -> list[Day]:
    """The day of a replacement mixes two parts."""
    return [x for x in days if (not start or x.day > start.day) and (not end or x.day < end.day)]


def _course(
    life: PartLife, days: list[Day], disregards: Callable[[str, int], bool]
) -> list[tuple[float, float]]:
    """Hours and flux. A day's flux is its median, and so belongs to the middle of its hours."""
    fitted_s = life.start.totals.lit_s if life.start else 0
    ends_s = pairwise([fitted_s, *(day.lit_s for day in days)])
    return [
        ((end_s - min(end_s - start_s, DAY_S) / 2 - fitted_s) / 3600, day.flux_pct)
        for day, (start_s, end_s) in zip(days, ends_s, strict=True)
        if day.flux_pct and not disregards("flux", day.day)
    ]


def _ages_h(durations_h: list[float]) -> range:
    """As far as half of the units have come."""
    end_h = round(median(durations_h)) + TOLERANCE_H
    step_h = next((x for most_h, x in _STEPS_H.items() if end_h <= most_h), _LONGEST_STEP_H)
    return range(step_h, end_h + 1, step_h)


def _at_ages(course: list[tuple[float, float]], ages_h: range) -> dict[int, float]:
    near = defaultdict(list)
    for hours, flux_pct in course:
        age_h = ages_h.step * round(hours / ages_h.step)
        if age_h in ages_h and abs(hours - age_h) <= TOLERANCE_H:
            near[age_h].append(flux_pct)
    return {age_h: round(median(values), 3) for age_h, values in near.items()}


def _regimes(units: list[_Unit]) -> dict[_Regime, list[_Unit]]:
    """Units of one type, at one level and at about one temperature."""
    alike, found = defaultdict(list), dict[_Regime, list[_Unit]]()
    for unit in units:
        row = unit.record.row
        alike[row["profile"] or "", row["simulated"], unit.level_pct].append(unit)
    for (type_name, is_simulated, level_pct), group in sorted(alike.items()):
        for own in _by_temperature(group):
            ts_c, tc_c = (_mean([getattr(x, name) for x in own]) for name in ("ts_c", "tc_c"))
            heat = f"Ts {ts_c:.0f} °C" if ts_c else f"Tc {tc_c:.0f}" if tc_c else ""
            words = [type_name, heat, f"level {level_pct} %" * (level_pct != 100)]
            name = (", ".join(filter(None, words)) or "all") + " (simulated)" * bool(is_simulated)
            full_ma = (profile := own[0].record.profile) and profile.led.current_ma
            current_ma = round(full_ma * level_pct / 100, 1) if full_ma else None
            found[_Regime(name, ts_c, current_ma)] = sorted(own, key=lambda x: x.record.id)
    return found


def _by_temperature(units: list[_Unit]) -> list[list[_Unit]]:
    """By Ts, or by Tc if no unit has a Ts. Those without one stay with a single group."""
    name = "ts_c" if any(unit.ts_c is not None for unit in units) else "tc_c"
    known = sorted((x for x in units if getattr(x, name) is not None), key=attrgetter(name))
    groups = [known[:1]]
    for at, (cooler, unit) in enumerate(pairwise(known), 1):
        are_several = min(len(groups[-1]), len(known) - at) >= _SEVERAL
        if getattr(unit, name) - getattr(cooler, name) > (
            _NARROW_GAP_K if are_several else _WIDE_GAP_K
        ):
            groups.append([])
        groups[-1].append(unit)
    unknown = [unit for unit in units if getattr(unit, name) is None]
    return [groups[0] + unknown] if len(groups) == 1 else list(filter(None, [*groups, unknown]))


def _mean(values: list[float | None]) -> float | None:
    known = [each for each in values if each is not None]
    return round(sum(known) / len(known), 1) if known else None
