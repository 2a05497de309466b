"""One mechanism's way to its limit: from the readings if they say something, else the prior."""

from collections.abc import Callable
from functools import wraps
from math import hypot
from typing import NamedTuple, ParamSpec, TypeVar

import numpy as np

from lumenwatch.forecast.future_usage import DAYS
from lumenwatch.forecast.history import WearHistory
from lumenwatch.forecast.inference import Evidence, update
from lumenwatch.forecast.posterior import Distribution, Paths
from lumenwatch.forecast.priors import DIRT_DAYS, Prior
from lumenwatch.forecast.results import Basis
from lumenwatch.forecast.series import Array, Bins, Series

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_WITHIN_BIN = (np.arange(8) + 0.5) / 8 - 0.5
_DIRT_DAYS = np.array(DIRT_DAYS)

_MIN_DAYS_READ = 14


def none_on_overflow(
    function: Callable[_Arguments, _Result],
) -> Callable[_Arguments, _Result | None]:
    """Such readings then count as saying nothing, and no NaN reaches a forecast."""

    @wraps(function)
    def guarded(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result | None:
        try:
            with np.errstate(all="raise", under="ignore"):
                return function(*arguments, **named)
        except (FloatingPointError, np.linalg.LinAlgError):
            return None

    return guarded


class Soiling(NamedTuple):
    """Its methods give the share of its final level that each kind of dirt has reached."""

    clean_days: Array  # rising; the first is the day the luminaire was first seen

    @classmethod
    def of(cls, wear_history: WearHistory, today: int) -> "Soiling":
        cleaned = {
            day
            for day in wear_history.service_effects.cleaned
            if wear_history.first_day < day <= today
        }
        return cls(np.array([wear_history.first_day, *sorted(cleaned)], dtype=float))

    def over(self, bins: Bins) -> Array:
        """The mean in each bin, which may hold a cleaning."""
        days = bins.day[:, None] + bins.span_days[:, None] * _WITHIN_BIN
        latest = np.maximum(np.searchsorted(self.clean_days, days, side="right") - 1, 0)
        return np.asarray(_build_up(np.maximum(days - self.clean_days[latest], 0)).mean(axis=1))

    def ahead(self, today: int) -> Array:
        """After each of DAYS. Regular cleaning is taken to go on; one cleaning is no habit."""
        since_days = today - self.clean_days[-1]
        intervals = np.diff(self.clean_days)
        longest_days = max(since_days, intervals.max()) if len(intervals) > 1 else np.inf
        return _build_up(np.minimum(since_days + DAYS, longest_days))


def _build_up(days: Array) -> Array:
    return np.asarray(-np.expm1(-days[..., None] / _DIRT_DAYS))


class Expectation(NamedTuple):
    """What is expected of a mechanism before its readings are seen."""

    mechanism: str
    prior: Prior
    life: float  # the median
    limit: float
    start: float = 0  # the loss when new


class Degradation(NamedTuple):
    """Ages are the part's own: rated lives of the capacitor, or reduced hours of the module."""

    basis: Basis
    paths: Paths
    remaining: Distribution  # of age
    ageing: Array  # added after each of DAYS
    data_sheet_life: float | None
    horizon_h: float = np.inf
    dirt: Array | None = None  # loss added after each of DAYS

    def chances(self, pace: float = 1) -> Array:
        """Of being at the limit after each of DAYS."""
        return self.remaining.chance_of(pace * self.ageing)

    def days_left(self) -> Array:
        return np.asarray(np.interp(self.remaining.percentiles(), self.ageing, DAYS))

    def life(self) -> float:
        return self.paths.age + float(self.remaining.percentiles()[1])


class Part(NamedTuple):
    """The driver or the module, with the clock on which it ages."""

    series: dict[str, Series]
    age: float
    ageing: Array
    rate_sd: float

    def degradation(self, expected: Expectation) -> Degradation:
        return self.measured(expected) or self.unmeasured(expected)

    def unmeasured(self, expected: Expectation) -> Degradation:
        """Being lit is no proof of being within the limit, so age alone rules no life out."""
        mechanism, prior, life, limit, start = expected
        spread = hypot(prior.life_spread, self.rate_sd)
        paths = Paths.from_data_sheet(self.age, life, spread, prior.shape, limit, start)
        remaining = Distribution.of(paths.further_age(limit), paths.weights)
        basis: Basis = "data_sheet" if mechanism in self.series else "model"
        return Degradation(basis, paths, remaining, self.ageing, life)

    @none_on_overflow
    def measured(self, expected: Expectation) -> Degradation | None:
        mechanism, prior, life, limit, _ = expected
        bins = self._bins(mechanism)
        found = update(prior, life, limit, Evidence(bins, self.age), self.rate_sd) if bins else None
        if found is None:
            return None
        remaining = Distribution.of(found.paths.further_age(limit), found.paths.weights)
        return Degradation("measured", found.paths, remaining, self.ageing, life)

    @none_on_overflow
    def soiled(self, expected: Expectation, soiling: Soiling, today: int) -> Degradation | None:
        """Like `measured`, with the dirt that has gathered and that will."""
        mechanism, prior, life, limit, _ = expected
        if not (bins := self._bins(mechanism)):
            return None
        past, coming = soiling.over(bins), soiling.ahead(today)
        evidence = Evidence(bins, self.age, np.vstack((past, coming[0])) - past[0])
        if not (found := update(prior, life, limit, evidence, self.rate_sd)):
            return None
        paths = found.paths
        dirt = np.maximum.accumulate((coming - coming[0]) @ found.dirt_levels)
        further = paths.further_age(limit - dirt[-1] / 2)
        for _ in range(2):  # the dirt depends on the date, and the date on the dirt
            by_then = np.interp(further, self.ageing, dirt)
            further = (further + paths.further_age(limit - by_then)) / 2
        remaining = Distribution.of(further, paths.weights)
        return Degradation("measured", paths, remaining, self.ageing, life, dirt=dirt)

    def _bins(self, mechanism: str) -> Bins | None:
        bins = self.series[mechanism].bins() if mechanism in self.series else None
        if bins is None or bins.days_read.sum() < _MIN_DAYS_READ:
            return None
        return bins if 0 < bins.age[-1] <= self.age * 1.001 else None
