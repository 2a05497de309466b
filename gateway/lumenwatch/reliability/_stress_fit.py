"""Fitting Ea, p, q, r and the master curve to tests under several stresses (Kuzmenko)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import Floats, floats, rising_times, within
from lumenwatch.reliability._lumen_fit import normalise
from lumenwatch.reliability._stress import Acceleration, Conditions, MasterCurve
from lumenwatch.reliability._stress_solver import MAX_BETA, MIN_BETA, Points, Solution, rank, solve

FACTORS = {"ea_ev": "temp_c", "p": "current_ma", "q": "rh_pct", "r": "uv"}
MAX_REGIMES = 50
LEFT_OUT_TOLERANCE_PP = 1.0  # our own; the paper names no figure


@dataclass(frozen=True)
class StressTest:
    """One regime's `readings`, laid out as for `fit_tm21`."""

    conditions: Conditions
    hours: ArrayLike
    readings: ArrayLike


@dataclass(frozen=True)
class StressFit:
    """Errors of the flux are root mean squares, in percentage points, of each regime's mean."""

    acceleration: Acceleration
    curve: MasterCurve
    standard_errors: Mapping[str, float]  # of those of ea_ev, p, q and r that were fitted
    unidentified: tuple[str, ...]  # the others, which are 0
    error_pp: Mapping[str, float]
    left_out_error_pp: Mapping[str, float]  # when predicted from the other regimes, if it can be
    warnings: tuple[str, ...]


def fit_stress(tests: Mapping[str, StressTest], reference: Conditions | None = None) -> StressFit:
    """Fit one acceleration and one master curve to named regimes.

    Reduced time is counted at `reference`, by default the first regime.
    """
    within("the number of regimes", len(tests), 2, MAX_REGIMES)
    names, regimes = list(tests), [each.conditions for each in tests.values()]
    reference = reference or regimes[0]
    columns, warnings = _identifiable(_factor_terms(regimes, reference))
    design = np.column_stack([np.ones(len(tests)), *columns.values()])
    points = _points(tests)
    solution = solve(design, points)
    values = dict(zip(columns, solution.theta[1:].tolist(), strict=True))
    errors = dict(zip(columns, solution.theta_errors[1:].tolist(), strict=True))
    left_out = {names[i]: error for i, error in _left_out_errors_pp(design, points).items()}
    warnings += _doubts(values, errors, solution.beta) + _verdict(left_out)
    tau_h = math.exp(within("the fitted ln(tau_h)", -solution.theta[0], -300, 300))
    return StressFit(
        Acceleration(reference, **values),
        MasterCurve(tau_h, solution.beta, math.exp(solution.log_b)),
        errors,
        tuple(name for name in FACTORS if name not in columns),
        {name: _error_pp(solution, design, points, i) for i, name in enumerate(names)},
        left_out,
        tuple(warnings + _beyond_tests(regimes, reference)),
    )


def _factor_terms(regimes: list[Conditions], reference: Conditions) -> dict[str, Floats]:
    """For each factor that the tests state, ln Λ of each regime with its parameter at 1."""
    terms = {}
    for parameter, factor in FACTORS.items():
        levels = [getattr(each, factor) for each in regimes]
        if all(level is None for level in levels):
            continue
        if getattr(reference, factor) is None or None in levels:
            raise InputError(f"give {factor} for every regime and the reference, or for none")
        if factor != "temp_c" and 0 in levels:
            raise InputError(f"{factor} is 0 in a regime, which a power law cannot describe")
        unit_law = Acceleration(reference, **{parameter: 1})
        terms[parameter] = np.log([unit_law.factor(each) for each in regimes])
    return terms


def _identifiable(terms: dict[str, Floats]) -> tuple[dict[str, Floats], list[str]]:
    """The factors that vary apart from those before them, and a warning for each other."""
    kept: dict[str, Floats] = {}
    warnings = []
    for name, term in terms.items():
        others = np.column_stack([np.ones_like(term), *kept.values()])
        if rank(np.column_stack([others, term])) > others.shape[1]:
            kept[name] = term
            continue
        shares = np.linalg.lstsq(others, term)[0][1:]
        tied = [each for each, share in zip(kept, shares, strict=True) if abs(share) > 1e-6]
        cause = f"{FACTORS[name]} never varies"
        if tied:
            partners = ", ".join(FACTORS[each] for each in tied)
            cause = f"{FACTORS[name]} varies only with {partners}, so its effect is in "
            cause += ", ".join(tied)
        warnings.append(f"{name} cannot be identified and is set to 0: {cause}")
    if not kept:
        raise InputError("every regime has the same conditions")
    return kept, warnings


def _points(tests: Mapping[str, StressTest]) -> Points:
    parts, units = [], 0
    for regime, (name, test) in enumerate(tests.items()):
        try:
            hours, flux = normalise(
                rising_times("hours", test.hours), floats("flux", test.readings)
            )
        except InputError as error:
            raise InputError(f"regime {name}: {error}") from None
        unit, time = np.nonzero(~np.isnan(flux) & (hours > 0))
        parts.append((hours[time], np.log(flux[unit, time]), unit * 0 + regime, unit + units))
        units += len(flux)
    return Points(*map(np.concatenate, zip(*parts, strict=True)))


def _error_pp(solution: Solution, design: Floats, points: Points, regime: int) -> float:
    own = points.where(points.regime == regime)
    miss = np.exp(solution.log_flux(design, own)) - np.exp(own.log_flux)
    _, time, readings = np.unique(own.hours, return_inverse=True, return_counts=True)
    return 100 * math.sqrt(np.mean((np.bincount(time, miss) / readings) ** 2))


def _left_out_errors_pp(design: Floats, points: Points) -> dict[int, float]:
    errors = {}
    for regime in range(len(design)):
        if rank(np.delete(design, regime, axis=0)) == design.shape[1]:
            try:
                without = solve(design, points.where(points.regime != regime))
            except InputError:  # the other regimes alone show too little to predict from
                continue
            errors[regime] = _error_pp(without, design, points, regime)
    return errors


def _verdict(left_out_pp: dict[str, float]) -> list[str]:
    if not left_out_pp:
        return ["not verified: every regime is needed for the fit, so none could be left out"]
    return [
        f"regime {name} is missed by {error_pp:.1f} points when it is left out of the fit"
        for name, error_pp in left_out_pp.items()
        if error_pp > LEFT_OUT_TOLERANCE_PP
    ]


def _doubts(values: dict[str, float], errors: dict[str, float], beta: float) -> list[str]:
    doubts = [
        f"{name} = {value:.2f} ± {errors[name]:.2f} cannot be told from 0"
        for name, value in values.items()
        if abs(value) < 2 * errors[name]
    ]
    if values.get("ea_ev", 0) < 0:
        doubts.append("ea_ev is negative: in these data heat slows ageing")
    if not 1.01 * MIN_BETA < beta < 0.99 * MAX_BETA:
        doubts.append(f"beta is at its limit, {beta:.1f}: the curve does not suit these data")
    return doubts


def _beyond_tests(regimes: list[Conditions], reference: Conditions) -> list[str]:
    beyond = []
    for factor in FACTORS.values():
        levels = [level for each in regimes if (level := getattr(each, factor)) is not None]
        if levels and not min(levels) <= (level := getattr(reference, factor)) <= max(levels):
            span = f"{min(levels):g} to {max(levels):g}"
            beyond.append(f"the reference {factor}, {level:g}, is outside the tested {span}")
    return beyond
