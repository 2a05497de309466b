"""One mechanism's way to its limit: from the readings if they say something, else the prior."""

from collections.abc import Callable
from functools import wraps
from math import hypot
from typing import NamedTuple, ParamSpec, TypeVar

import numpy as np

from lumenwatch.forecast.fleet_prior import FleetPrior
from lumenwatch.forecast.future_usage import DAYS
from lumenwatch.forecast.inference import Likelihood, Posterior, Readings
from lumenwatch.forecast.posterior import Belief, Distribution, Paths
from lumenwatch.forecast.priors import BEFORE_NODE_SD, DIRT_MEAN, Prior
from lumenwatch.forecast.results import Basis, Trend
from lumenwatch.forecast.series import Array, Bins, Series
from lumenwatch.forecast.soiling import Soiling

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_MIN_DAYS_READ = 14
_T_SD = 1.15  # half of the central 68 % of Student's t, in its scale
_LEAST_OWN_SHARE = 0.75
_BOUND_SD = 0.15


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


class Expectation(NamedTuple):
    """What is expected of a mechanism before its readings are seen."""

    mechanism: str
    prior: Prior
    life: float  # the data sheet's median
    limit: float
    start: float = 0  # the loss when new
    from_new: bool = True  # readings count from a new part's, even if the node came later
    fleet: FleetPrior | None = None

    def by_data_sheet(self) -> Belief:
        return Belief(self.life, self.prior.life_spread, self.prior.shape, self.prior.shape_sd)

    def belief(self) -> Belief:
        if (fleet := self.fleet) is None:
            return self.by_data_sheet()
        life, shape = self.life * fleet.life, self.prior.shape * fleet.shape
        return Belief(life, fleet.spread, shape, fleet.shape_sd, turn_sd=fleet.spread)


class Degradation(NamedTuple):
    """Ages are the part's own: rated lives of the capacitor, or reduced hours of the module."""

    basis: Basis
    paths: Paths
    remaining: Distribution  # of age
    ageing: Array  # added after each of DAYS
    fleet: FleetPrior | None = None
    speed: float | None = None  # by its own readings alone, like `trend`
    trend: Trend | None = None
    unseen_loss: float = 0  # from before the node, which the readings leave out
    horizon_h: float = np.inf
    dirt: Array | None = None  # loss added after each of DAYS

    def chances(self, pace: float = 1) -> Array:
        """Of being at the limit after each of DAYS."""
        return self.remaining.chance_of(pace * self.ageing)

    def days_left(self) -> Array:
        return np.asarray(np.interp(self.remaining.percentiles(), self.ageing, DAYS))

    def life(self) -> float:
        return float(self.paths.age + self.remaining.percentiles()[1])


class Part(NamedTuple):
    """A driver or a module, with the clock on which it ages."""

    series: dict[str, Series]
    age: float  # with `before_node`
    before_node: float  # estimated
    ageing: Array
    rate_sd: float
    soiling: Soiling | None = None  # of a module

    @property
    def age_sd(self) -> float:
        """Relative."""
        estimated = self.before_node / self.age if self.before_node else 0
        return estimated * hypot(BEFORE_NODE_SD, self.rate_sd)

    def degradation(self, expected: Expectation) -> Degradation:
        return self.measured(expected) or self._unmeasured(expected)

    def _unmeasured(self, expected: Expectation) -> Degradation:
        """Being lit is no proof of being within the limit, so age alone rules no life out."""
        belief = self._widened(expected.belief(), self.rate_sd)
        paths = Paths.believed(self.age, belief, expected.limit, expected.start)
        remaining = Distribution.of(paths.further_age(expected.limit), paths.weights)
        basis: Basis = "data_sheet" if expected.mechanism in self.series else "model"
        unseen = self._unseen_loss(expected, paths)
        basis, fleet = "fleet" if expected.fleet else basis, expected.fleet
        return Degradation(basis, paths, remaining, self.ageing, fleet, unseen_loss=unseen)

    @none_on_overflow
    def measured(self, expected: Expectation) -> Degradation | None:
        """None if the readings add nothing to what was expected."""
        if not (bins := self._bins(expected.mechanism)):
            return None
        readings, coming = Readings(bins, self.age, self._baseline_age(expected)), None
        if self.soiling and expected.mechanism == "flux":
            past, coming = self.soiling.over(bins), self.soiling.ahead()
            readings = readings._replace(dirt=np.vstack((past, coming[0])) - past[0])
        likelihood = Likelihood(expected.prior, expected.limit, readings, self.rate_sd)

        def under(belief: Belief) -> Degradation | None:
            found = likelihood.posterior(self._widened(belief))
            return found and self._followed(expected, found, coming)

        own = under(expected.by_data_sheet())
        found = under(self._without_dirt(expected, coming)) if expected.fleet else own
        if own is None:
            return found
        speed, trend = expected.life / own.life(), _trend(own, expected)
        return (found or self._unmeasured(expected))._replace(speed=speed, trend=trend)

    def _followed(self, expected: Expectation, found: Posterior, dirt: Array | None) -> Degradation:
        """To the limit, with the dirt that will gather by then."""
        paths, limit = found.paths, expected.limit
        if dirt is None:
            further = paths.further_age(limit)
        else:
            dirt = np.maximum.accumulate((dirt - dirt[0]) @ found.dirt_levels)
            further = paths.further_age(limit - dirt[-1] / 2)
            for _ in range(2):  # the dirt depends on the date, and the date on the dirt
                by_then = np.interp(further, self.ageing, dirt)
                further = (further + paths.further_age(limit - by_then)) / 2
        remaining = Distribution.of(further, paths.weights)
        unseen = self._unseen_loss(expected, paths)
        return Degradation(
            "measured", paths, remaining, self.ageing, expected.fleet, unseen_loss=unseen, dirt=dirt
        )

    def _without_dirt(self, expected: Expectation, coming: Array | None) -> Belief:
        """The fleet's lives were ended by wear and dirt together; a curve is of wear alone."""
        belief = expected.belief()
        if coming is None:
            return belief
        dirt = np.interp(belief.life - self.age, self.ageing, coming @ DIRT_MEAN)
        of_wear = max(1 - dirt / expected.limit, 0.5)
        return belief._replace(life=belief.life / of_wear ** (1 / belief.shape))

    def _widened(self, belief: Belief, rate_sd: float = 0) -> Belief:
        """An error in the age is, for what is left, the same as one in the life."""
        age_sd = self.age_sd * min(1, self.age / belief.life)
        return belief._replace(spread=hypot(belief.spread, age_sd, rate_sd))

    def _baseline_age(self, expected: Expectation) -> float:
        return 0 if expected.from_new else self.before_node

    def _unseen_loss(self, expected: Expectation, paths: Paths) -> float:
        if not (age := self._baseline_age(expected)):
            return 0
        losses = paths.amplitude * (age / paths.age) ** paths.shape
        return float(Distribution.of(losses, paths.weights).percentiles()[1])

    def _bins(self, mechanism: str) -> Bins | None:
        bins = self.series[mechanism].bins() if mechanism in self.series else None
        if bins is None or bins.days_read.sum() < _MIN_DAYS_READ:
            return None
        ages = bins.age + self.before_node
        return bins._replace(age=ages) if 0 < ages[-1] <= self.age * 1.001 else None


def _trend(own: Degradation, expected: Expectation) -> Trend | None:
    """What the readings say by themselves: the data sheet's part in `own` is taken out again."""
    paths, prior = own.paths, expected.prior
    lives = paths.age + own.remaining.percentiles(np.array([0.1, 0.16, 0.5, 0.84]))
    bound, low, median, high = np.log(lives / expected.life).tolist()
    if life := _without_prior(median, (high - low) / 2, _T_SD * prior.life_spread):
        shapes = np.log(paths.shape / prior.shape)
        mean = float(paths.weights @ shapes)
        sd = float(np.sqrt(paths.weights @ (shapes - mean) ** 2))
        return Trend(*life, False, *(_without_prior(mean, sd, prior.shape_sd) or (None, 0)))
    is_news = bound > max(-prior.life_spread, np.log(paths.age / expected.life))
    return Trend(bound, _BOUND_SD, at_least=True) if is_news else None


def _without_prior(mean: float, sd: float, prior_sd: float) -> tuple[float, float] | None:
    """As if all were Gaussian, about a prior of 0. None if the prior is most of what is known."""
    own_share = 1 - (sd / prior_sd) ** 2
    if own_share < _LEAST_OWN_SHARE:
        return None
    return round(mean / own_share, 3), round(sd / own_share**0.5, 3)
