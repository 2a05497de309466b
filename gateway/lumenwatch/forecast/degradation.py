"""One mechanism's way to its limit: from the readings if they say something, else the prior."""

from math import hypot
from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.future_usage import DAYS
from lumenwatch.forecast.inference import Evidence, update
from lumenwatch.forecast.overflow import none_on_overflow
from lumenwatch.forecast.posterior import Distribution, Paths
from lumenwatch.forecast.priors import Prior
from lumenwatch.forecast.results import Basis
from lumenwatch.forecast.series import Array, Bins, Series
from lumenwatch.forecast.soiling import Soiling

_MIN_DAYS_READ = 14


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
