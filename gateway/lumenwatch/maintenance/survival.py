"""The share of a group that still works at each age: as recorded, and as forecast.

Both are Kaplan and Meier's estimate, with each life counted from the age at which a failure could
first have been recorded. In the forecast's, a life under way goes on as its own forecast says.
Only a luminaire's first life counts: after a repair its parts are of different ages, and the
failure of an old module would pass for that of a young luminaire.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lumenwatch.forecast.results import CHANCE_DAYS
from lumenwatch.forecast.series import Array
from lumenwatch.rules import YEAR_DAYS
from lumenwatch.store.populations import Ended, Population, Units

FEWEST_FAILURES = 3  # with fewer, the 90 % range of a rate spans a factor of eighteen or more
_FEWEST_FORECASTS = 5  # to speak for luminaires that have none
_FEW_AT_RISK = 10  # among fewer, one failure takes over a tenth off the recorded curve
_ABOUT_AS_OLD = 0.99  # hours by the calendar are whole days
_BINS = 2000
_WITHIN_STEP = (np.arange(6) + 0.5) / 6
_YEARS = np.array(CHANCE_DAYS) / YEAR_DAYS


class Record(NamedTuple):
    """One element for each life that was watched for some of its hours."""

    from_h: Array
    until_h: Array
    failed: Array
    is_first: Array

    @classmethod
    def of(cls, units: Units, ended: Ended) -> "Record":
        from_h = np.append(ended.unwatched_h, units.unwatched_h)
        until_h = np.append(ended.hours, units.running_h)
        failed = np.append(ended.failed, np.zeros(len(units.running_h)))
        is_first = np.append(ended.is_first, units.is_first)
        return cls(*(each[until_h > from_h] for each in (from_h, until_h, failed, is_first)))

    @classmethod
    def of_all(cls, population: Population) -> "Record":
        return cls(*np.hstack([cls.of(*part) for part in population.parts()]))

    def from_new(self) -> "Record":
        return Record(*(each[self.is_first > 0] for each in self))

    @property
    def watched_h(self) -> Array:
        return self.until_h - self.from_h

    def surviving(self, hours: Array) -> Array:
        ages_h, failures, at_risk = self._steps()
        shares = np.append(1, np.cumprod(1 - failures / at_risk))
        return np.asarray(shares[np.searchsorted(ages_h, hours, "right")])

    def holds_until_h(self, population: Population) -> float:
        """The curve ends at the oldest life. It ends earlier at a failure among a few watched
        lives, if more unwatched luminaires have reached that age."""
        ages_h, _, at_risk = self._steps()
        ages_h, at_risk = ages_h[at_risk < _FEW_AT_RISK], at_risk[at_risk < _FEW_AT_RISK]

        def unwatched(units: Units, _: Ended) -> list[Any]:
            return [units.unwatched_h[_is_running(units), None] >= _ABOUT_AS_OLD * ages_h]

        (others,) = population.total(unwatched)
        return float(np.append(np.nextafter(ages_h[others > at_risk], 0), self.until_h.max()).min())

    def _steps(self) -> tuple[Array, Array, Array]:
        """Each age at which lives failed, how many did, and how many were being watched."""
        ages_h, failures = np.unique(self.until_h[self.failed > 0], return_counts=True)
        begun, gone = (np.searchsorted(np.sort(h), ages_h) for h in (self.from_h, self.until_h))
        return ages_h, failures.astype(float), (begun - gone).astype(float)


def sudden_per_h(population: Population) -> float:
    """The recorded rate of the failures that no forecast covers; 0 until there are enough."""
    failures, total_h = population.total(lambda *part: (part[1].sudden, Record.of(*part).watched_h))
    return float(failures / total_h) if total_h and failures >= FEWEST_FAILURES else 0


def with_sudden(wear: Array, sudden_expected: Array, sensed: Array) -> Array:
    """The chance of either. Without a sensor, sudden failures have taught the forecast already."""
    sudden = -np.expm1(-sudden_expected)
    return np.where(sensed == 0, np.maximum(wear, sudden), wear + (1 - wear) * sudden)


class ForecastCurve(NamedTuple):
    hours: Array
    shares: Array
    failed: Array  # how many lives, recorded or forecast, have ended by then

    @classmethod
    def of(cls, population: Population) -> "ForecastCurve | None":
        """None if too few of the lives under way have a forecast."""
        forecast, running = population.total(lambda x, _: (_is_forecast(x), _is_running(x)))
        if forecast < max(1, min(_FEWEST_FORECASTS, running)):
            return None
        ends_h = (np.append(_last_h(ahead), rest.until_h) for ahead, rest in _split(population))
        table = _LifeTable(max(x.max(initial=0) for x in ends_h))
        per_h = sudden_per_h(population)
        for ahead, rest in _split(population):
            table.begin(np.append(rest.from_h, ahead.unwatched_h))
            table.end(rest.until_h, rest.failed, 1 - rest.failed)
            _carry_on(table, ahead, per_h * ahead.hours_per_year)
        return cls(*table.curve())

    def surviving(self, hours: Array) -> Array:
        return np.asarray(np.interp(hours, self.hours, self.shares))

    def life_h(self, failed_share: float, record: Record) -> float | None:
        """None if that share has not failed within the forecasts' horizon, or if it rests on one
        or two recorded failures: one among three says little of one in ten."""
        past = np.flatnonzero(self.shares <= 1 - failed_share)
        if not len(past):
            return None
        hours, failed = self.hours[past[0]], self.failed[past[0]]
        recorded = record.failed[record.until_h <= hours].sum()
        rests_on_few = failed / 2 < recorded < FEWEST_FAILURES
        return None if rests_on_few else round(hours)


def _is_running(units: Units) -> Any:
    return (units.running_h >= 0) & (units.is_first > 0)


def _is_forecast(units: Units) -> Any:
    return _is_running(units) & ~np.isnan(units.chances[:, 0])


def _split(population: Population) -> Iterator[tuple[Units, Record]]:
    """The lives that go on by their forecasts, and the rest."""
    for units, ended in population.parts():
        is_forecast = _is_forecast(units)
        yield units.only(is_forecast), Record.of(units.only(~is_forecast), ended).from_new()


def _last_h(ahead: Units) -> Array:
    return np.asarray(ahead.running_h + _YEARS[-1] * ahead.hours_per_year)


def _carry_on(table: "_LifeTable", ahead: Units, sudden_per_year: Array) -> None:
    before: Array = np.zeros(len(sudden_per_year))
    for step, (start, end) in enumerate(pairwise((0, *_YEARS))):
        chance = with_sudden(ahead.chances[:, step], sudden_per_year * end, ahead.sensed)
        for years in start + (end - start) * _WITHIN_STEP:
            hours = ahead.running_h + years * ahead.hours_per_year
            table.end(hours, failed=(chance - before) / len(_WITHIN_STEP))
        before = chance
    table.end(_last_h(ahead), surviving=1 - before)


class _LifeTable:
    """Lives, or shares of them, counted in bins of age."""

    def __init__(self, longest_h: float) -> None:
        self._bin_h = longest_h / (_BINS - 1)
        self._begun, self._failed, self._surviving = np.zeros((3, _BINS))

    def begin(self, hours: Array) -> None:
        self._begun += self._counted(hours, np.ones(len(hours)))

    def end(
        self, hours: Array, failed: Array | None = None, surviving: Array | None = None
    ) -> None:
        self._failed += self._counted(hours, failed)
        self._surviving += self._counted(hours, surviving)

    def curve(self) -> tuple[Array, Array, Array]:
        gone = self._failed + self._surviving
        at_risk = (self._begun - gone).cumsum() + gone
        hazard = np.divide(self._failed, at_risk, out=np.zeros(_BINS), where=at_risk > 1e-6)
        hours = np.linspace(0, self._bin_h * _BINS, _BINS + 1)
        shares = np.append(1, np.cumprod(1 - hazard.clip(0, 1)))
        return hours, shares, np.append(0, self._failed.cumsum())

    def _counted(self, hours: Array, weights: Array | None) -> Array | float:
        if weights is None:
            return 0
        return np.bincount((hours / self._bin_h).astype(int), weights, _BINS).astype(float)
