"""The Weibull distribution, fitted by maximum likelihood to censored lives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import Floats, between, positive, times
from lumenwatch.reliability._life_data import LifeData

MIN_SHAPE, MAX_SHAPE = 0.05, 200.0
FEW_FAILURES = 10


@dataclass(frozen=True)
class Weibull:
    """R(t) = exp(−(t/scale_h)^shape). Shape 1 is a constant failure rate; above 1 is wear-out."""

    shape: float
    scale_h: float

    def __post_init__(self) -> None:
        between("shape", self.shape, 0.01, 1000)
        positive("scale_h", self.scale_h)

    def reliability(self, hours: ArrayLike) -> Floats:
        """The share of units that survive to `hours`."""
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(-((times("hours", hours) / self.scale_h) ** self.shape)))

    def life_h(self, failed_share: float) -> float:
        """The age by which a share has failed: 0.1 gives the B10 life."""
        return float(self.scale_h * _hazard(failed_share) ** (1 / self.shape))

    @property
    def mean_h(self) -> float:
        return self.scale_h * math.gamma(1 + 1 / self.shape)


@dataclass(frozen=True)
class WeibullFit(Weibull):
    """Intervals are two-sided, from the observed information on the log scale."""

    warnings: tuple[str, ...]
    _covariance: Floats = field(repr=False, compare=False)  # of ln shape and ln scale

    def shape_interval(self, confidence: float) -> tuple[float, float]:
        return self._interval(self.shape, [1, 0], confidence)

    def scale_interval_h(self, confidence: float) -> tuple[float, float]:
        return self._interval(self.scale_h, [0, 1], confidence)

    def life_interval_h(self, failed_share: float, confidence: float) -> tuple[float, float]:
        slope = -math.log(_hazard(failed_share)) / self.shape
        return self._interval(self.life_h(failed_share), [slope, 1], confidence)

    def _interval(self, value: float, slope: list[float], confidence: float) -> tuple[float, float]:
        from scipy.special import ndtri

        z = float(ndtri((1 + between("confidence", confidence, 0, 1)) / 2))
        factor = math.exp(min(z * math.sqrt(slope @ self._covariance @ slope), 300))
        return value / factor, value * factor


def fit_weibull(data: LifeData) -> WeibullFit:
    """Maximum likelihood over exact, inspection-interval and still-running lives.

    Raises InputError when the data cannot set both parameters.
    """
    from scipy.optimize import minimize

    _check_identifiable(data)
    cost = _negative_log_likelihood(data)
    best = _fit_placed_failures(data)
    if np.any(data.last_good_h < data.hours):
        best = minimize(cost, best, method="Nelder-Mead", options={"xatol": 1e-9}).x
    information = _hessian(cost, best)
    if not (
        math.log(MIN_SHAPE) < best[0] < math.log(MAX_SHAPE)
        and np.all(np.isfinite(information))
        and np.all(np.linalg.eigvalsh(information) > 1e-6)
    ):
        raise InputError(_UNIDENTIFIED)
    shape, scale_h = (float(each) for each in np.exp(best))
    return WeibullFit(
        shape, scale_h, _warnings(data), np.asarray(np.linalg.inv(information), float)
    )


_UNIDENTIFIED = "the failure times do not spread enough to set a Weibull shape"


def _check_identifiable(data: LifeData) -> None:
    if data.failures < 2:
        raise InputError(
            f"a Weibull fit needs at least 2 failures, not {data.failures}; "
            "a lower bound on the MTTF needs none"
        )
    # If one age fits every record, the likelihood grows without end as the shape does.
    if data.last_good_h.max() <= data.hours[data.failed].min():
        raise InputError(_UNIDENTIFIED)


def _fit_placed_failures(data: LifeData) -> Floats:
    """(ln shape, ln scale). With exact times the scale has a closed form, which leaves one root."""
    from scipy.optimize import brentq

    longest_h = data.hours.max()
    running = ~data.failed & (data.hours > 0)
    failed_log = np.log(data.failure_times_h() / longest_h)
    log_age = np.append(failed_log, np.log(data.hours[running] / longest_h))
    count = np.append(np.ones_like(failed_log), data.count[running])

    def score(shape: float) -> float:
        weights = count * np.exp(shape * (log_age - log_age.max()))
        return float(1 / shape + failed_log.mean() - np.average(log_age, weights=weights))

    if score(MIN_SHAPE) <= 0 or score(MAX_SHAPE) >= 0:
        raise InputError(_UNIDENTIFIED)
    shape = brentq(score, MIN_SHAPE, MAX_SHAPE, xtol=1e-12)
    exposure = count @ np.exp(shape * log_age)
    return np.array([np.log(shape), np.log(longest_h) + np.log(exposure / data.failures) / shape])


def _negative_log_likelihood(data: LifeData) -> Callable[[Floats], float]:
    between_inspections = data.last_good_h < data.hours
    exact = data.failed & ~between_inspections

    def cost(logs: Floats) -> float:
        with np.errstate(all="ignore"):
            shape, scale_h = np.exp(logs)
            hazard = (data.last_good_h / scale_h) ** shape
            found = (data.hours / scale_h) ** shape - hazard
            each = -hazard
            each[exact] += np.log(shape) + shape * np.log(data.hours[exact] / scale_h)
            each[between_inspections] += np.log(-np.expm1(-found[between_inspections]))
            total = float(data.count @ each)
        return -total if math.isfinite(total) else math.inf

    return cost


def _hessian(cost: Callable[[Floats], float], at: Floats) -> Floats:
    sizes = 1e-3 * np.array([1, np.exp(-at[0])])  # ln scale acts through shape · ln scale

    def curvature(a: Floats, b: Floats) -> float:
        return cost(at + a + b) - cost(at + a - b) - cost(at - a + b) + cost(at - a - b)

    steps = np.diag(sizes)
    differences = np.array([[curvature(a, b) for b in steps] for a in steps])
    return np.asarray(differences / (4 * np.outer(sizes, sizes)))


def _warnings(data: LifeData) -> tuple[str, ...]:
    if data.failures >= FEW_FAILURES:
        return ()
    return (f"only {data.failures} failures: the shape tends high and the intervals too narrow",)


def _hazard(failed_share: float) -> float:
    return -math.log1p(-between("failed_share", failed_share, 0, 1))
