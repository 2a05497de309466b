"""The numerical side of the stress fit: ln Φ = ln B − (t · exp(x·θ))^β.

A regime's row x is 1, then each factor's term in ln Λ. So θ is −ln τ, then Ea, p, q and r.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import Floats

MIN_BETA, MAX_BETA = 0.1, 5.0
_RANK_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Points:
    """Every reading after 0 h, with the numbers of its regime and its unit."""

    hours: Floats
    log_flux: Floats
    regime: NDArray[np.intp]
    unit: NDArray[np.intp]

    def where(self, chosen: NDArray[np.bool_]) -> Self:
        return type(self)(*(each[chosen] for each in vars(self).values()))


@dataclass(frozen=True)
class Solution:
    log_b: float
    beta: float
    theta: Floats
    theta_errors: Floats

    def log_flux(self, design: Floats, points: Points) -> Floats:
        return _model(np.array([self.log_b, self.beta, *self.theta]), design, points)


def rank(design: Floats) -> int:
    return int(np.linalg.matrix_rank(design, tol=_RANK_TOLERANCE))


def solve(design: Floats, points: Points) -> Solution:
    """Regress the regimes' log rates on the factors, then refine all parameters together."""
    from scipy.optimize import least_squares

    free = np.full(design.shape[1], np.inf)
    if len(points.hours) <= len(free) + 2:
        raise InputError(f"too few readings to fit {len(free) + 2} parameters")
    found = least_squares(
        lambda values: _model(values, design, points) - points.log_flux,
        _regress_rates(design, points),
        bounds=([-1, MIN_BETA, *-free], [1, MAX_BETA, *free]),
        x_scale="jac",
        gtol=1e-14,
    )
    errors = _standard_errors(found.jac, found.fun, points.unit)
    return Solution(float(found.x[0]), float(found.x[1]), found.x[2:], errors[2:])


def _model(values: Floats, design: Floats, points: Points) -> Floats:
    log_reduced = np.log(points.hours) + (design @ values[2:])[points.regime]
    return np.asarray(values[0] - np.exp(np.minimum(values[1] * log_reduced, 5)))


def _regress_rates(design: Floats, points: Points) -> Floats:
    """A start for the refinement, at the β that best straightens every regime's curve."""
    regimes, index = np.unique(points.regime, return_inverse=True)
    age = points.hours / points.hours.max()

    def straighten(beta: float) -> tuple[float, float, Floats]:
        x = age**beta
        slopes = np.bincount(index, -x * points.log_flux) / np.bincount(index, x * x)
        return float(((points.log_flux + slopes[index] * x) ** 2).sum()), beta, slopes

    _, beta, slopes = min(map(straighten, np.geomspace(0.2, 4, 40)), key=lambda each: each[0])
    if slopes.max() <= 0:
        raise InputError("the flux falls in no regime, so there is no ageing to fit")
    slopes = np.maximum(slopes, slopes.max() / 1000)
    log_rates = np.log(slopes) / beta - np.log(points.hours.max())
    theta = np.linalg.lstsq(design[regimes], log_rates)[0]
    return np.array([0, beta, *theta])


def _standard_errors(jacobian: Floats, residuals: Floats, unit: NDArray[np.intp]) -> Floats:
    """One unit's readings err together, so this is the larger of the plain and the by-unit
    (sandwich) estimate."""
    inverse = np.linalg.pinv(jacobian.T @ jacobian, rcond=1e-15, hermitian=True)
    readings, parameters = jacobian.shape
    plain = np.diag(inverse) * (residuals @ residuals) / (readings - parameters)
    scores = np.array([np.bincount(unit, each * residuals) for each in jacobian.T])
    units = len(np.unique(unit))
    by_unit = ((inverse @ scores) ** 2).sum(axis=1) * units / max(units - (parameters - 2), 1)
    return np.asarray(np.sqrt(np.maximum(plain, by_unit)))
