"""Claims and cost over a warranty period."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import LONGEST_H, Floats, all_within, not_negative, within

Reliability: TypeAlias = Callable[[Floats], Floats]

STEPS = 2000
MAX_FAILED_IN_STEP = 0.2


def expected_claims(
    reliability: Reliability, warranty_h: float, *, age_h: float = 0, renewed: bool = False
) -> float:
    """Claims expected of one unit that works at `age_h`, until it is `warranty_h` old.

    `reliability` maps ages in hours to the share surviving, as `Weibull.reliability` does.
    With `renewed`, each failed unit is replaced by a new one, covered to the same end date.
    """
    within("warranty_h", warranty_h, 0, LONGEST_H)
    if within("age_h", age_h, 0, LONGEST_H) >= warranty_h:
        return 0.0
    ahead_h = np.linspace(0, warranty_h - age_h, STEPS + 1 if renewed else 2)
    surviving = _shares(reliability, age_h + ahead_h)
    failed = 1 - surviving / surviving[0] if surviving[0] else np.sign(ahead_h)
    if not renewed:
        return float(failed[-1])
    later = _renewals(1 - _shares(reliability, ahead_h))
    return float(failed[-1] + np.diff(failed) @ _midpoints(later)[::-1])


def downtime_cost(reliability: Reliability, warranty_h: float, cost_per_h: float) -> float:
    """Σ (1 − R(t)) w Δt for one unit: Kuzmenko's warranty cost, with w in money per hour.

    It charges for each hour that a unit spends failed, as if none were repaired.
    """
    ages_h = np.linspace(0, within("warranty_h", warranty_h, 0, LONGEST_H), STEPS + 1)
    failed_h = np.trapezoid(1 - _shares(reliability, ages_h), ages_h)
    return not_negative("cost_per_h", cost_per_h) * float(failed_h)


def _renewals(failed: Floats) -> Floats:
    """The renewal function M = F + M ∗ dF on an even grid, by the trapezoid rule."""
    step = np.diff(failed)
    if step[0] > MAX_FAILED_IN_STEP:
        raise InputError("units fail too soon, against this warranty, to count their replacements")
    renewals = np.zeros_like(failed)
    for i in range(1, len(failed)):
        known = step[:i] @ _midpoints(renewals[: i + 1])[::-1]  # renewals[i] is still 0
        renewals[i] = (failed[i] + known) / (1 - step[0] / 2)
    return renewals


def _midpoints(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def _shares(reliability: Reliability, ages_h: Floats) -> Floats:
    return all_within("reliability", reliability(ages_h), 0, 1)
