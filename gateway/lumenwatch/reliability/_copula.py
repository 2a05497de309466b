"""Joint survival of mechanisms that may share a cause (Kuzmenko, R_system = C(R₁, R₂, …))."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import Floats, all_within, times, within

Family: TypeAlias = Literal["gumbel", "clayton"]

MAX_TAU = 0.95
MAX_MECHANISMS = 16
MIN_JOINT_FAILURES = 5
FEW_JOINT_FAILURES = 30
_SIGNIFICANT_GAIN = 1.353  # half the 90 % point of χ²(1): a one-sided test at 5 %


@dataclass(frozen=True)
class Copula:
    """Positive dependence of strength `kendall_tau`; the default, 0, is independence.

    Under Gumbel's copula the early failures go together, as with a bad batch; under Clayton's
    the long lives do.
    """

    family: Family = "gumbel"
    kendall_tau: float = 0
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.family not in _LOG_LIKELIHOODS:
            raise InputError(f"family must be gumbel or clayton, not {self.family!r}")
        within("kendall_tau", self.kendall_tau, 0, MAX_TAU)

    def joint(self, partial: ArrayLike) -> Floats:
        """The chance of surviving every mechanism; `partial` has a row of R for each."""
        shares = np.atleast_1d(all_within("reliability", partial, 0, 1))
        if self.kendall_tau < 1e-9 or len(shares) < 2:
            return np.asarray(shares.prod(axis=0))
        # Both forms are written relative to the weakest part, which keeps the powers in range.
        hazards = -np.log(np.maximum(shares, 1e-300))
        worst = hazards.max(axis=0)
        theta = _theta(self.family, self.kendall_tau)
        if self.family == "gumbel":
            norm = ((hazards / np.maximum(worst, 1e-300)) ** theta).sum(axis=0) ** (1 / theta)
            extra = worst * (norm - 1)
        else:
            terms = np.exp(theta * (hazards - worst)) * -np.expm1(-theta * hazards)
            extra = np.log1p(np.sort(terms, axis=0)[:-1].sum(axis=0)) / theta
        return np.asarray(shares.min(axis=0) * np.exp(-np.maximum(extra, 0)))


def fit_copula(hours: ArrayLike, failed: ArrayLike) -> Copula:
    """Fit both families to censored lives, and return the likelier.

    Both arguments have a row for each unit and a column for each mechanism: the age at which it
    met that criterion, or was last seen not to. The margins are Nelson-Aalen estimates, and the
    likelihood is summed over pairs of mechanisms.
    """
    ages_h, events = times("hours", hours), all_within("failed", failed, 0, 1) == 1
    if ages_h.ndim != 2 or ages_h.shape != events.shape:
        raise InputError("hours and failed must have a row for each unit, and the same columns")
    within("the number of mechanisms", ages_h.shape[1], 2, MAX_MECHANISMS)
    joint_failures = int((events.sum(axis=1) >= 2).sum())
    if joint_failures < MIN_JOINT_FAILURES:
        raise InputError(
            f"a copula needs at least {MIN_JOINT_FAILURES} units that met two criteria, "
            f"not {joint_failures}"
        )
    hazards = np.array([_nelson_aalen(*each) for each in zip(ages_h.T, events.T, strict=True)])
    gain, tau, family = max(_fit_family(each, hazards, events.T) for each in _LOG_LIKELIHOODS)
    warnings = []
    if gain < _SIGNIFICANT_GAIN:
        tau = 0.0
        warnings.append("the lives show no positive dependence, so independence is kept")
    if joint_failures < FEW_JOINT_FAILURES:
        warnings.append(f"only {joint_failures} units met two criteria: the dependence is rough")
    return Copula(family, tau, tuple(warnings))


def _nelson_aalen(ages_h: Floats, events: Floats) -> Floats:
    """Each unit's cumulative hazard, −ln R, taken halfway up its step where it failed."""
    _, group, leaving = np.unique(ages_h, return_inverse=True, return_counts=True)
    steps = np.bincount(group, events) / leaving[::-1].cumsum()[::-1]
    return np.asarray(np.maximum(steps.cumsum()[group] - events * steps[group] / 2, 1e-12))


def _fit_family(family: Family, hazards: Floats, events: Floats) -> tuple[float, float, Family]:
    """The gain in log likelihood over independence, and the tau that gives it."""
    from scipy.optimize import minimize_scalar

    pairs = [list(pair) for pair in combinations(range(len(hazards)), 2)]

    def cost(tau: float) -> float:
        each, theta = _LOG_LIKELIHOODS[family], _theta(family, tau)
        return -sum(float(each(hazards[pair], events[pair], theta).sum()) for pair in pairs)

    best = minimize_scalar(cost, bounds=(1e-6, MAX_TAU), method="bounded")
    return cost(1e-6) - float(best.fun), float(best.x), family


def _theta(family: Family, tau: float) -> float:
    return 1 / (1 - tau) if family == "gumbel" else 2 * tau / (1 - tau)


# For a pair of mechanisms: ln C, differentiated once in each mechanism that failed.


def _gumbel(hazards: Floats, events: Floats, theta: float) -> Floats:
    log_sum = np.logaddexp.reduce(theta * np.log(hazards))
    joint, failures = np.exp(log_sum / theta), events.sum(axis=0)
    margins = (events * ((theta - 1) * np.log(hazards) + hazards)).sum(axis=0)
    both = (failures == 2) * np.log1p((theta - 1) / joint)
    return np.asarray(-joint + failures * (1 / theta - 1) * log_sum + margins + both)


def _clayton(hazards: Floats, events: Floats, theta: float) -> Floats:
    log_sum = np.logaddexp.reduce(theta * hazards)
    log_sum += np.log1p(-np.exp(-log_sum))
    failures = events.sum(axis=0)
    margins = (theta + 1) * (events * hazards).sum(axis=0)
    both = (failures == 2) * np.log1p(theta)
    return np.asarray(-(1 / theta + failures) * log_sum + margins + both)


_LOG_LIKELIHOODS: dict[Family, Callable[[Floats, Floats, float], Floats]] = {
    "gumbel": _gumbel,
    "clayton": _clayton,
}
