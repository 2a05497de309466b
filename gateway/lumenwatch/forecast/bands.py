"""Each mechanism's expected course, in the quantity that its chart shows."""

import numpy as np

from lumenwatch.forecast.degradation import Degradation, none_on_overflow
from lumenwatch.forecast.future_usage import DAYS, HORIZON_DAYS, FutureUsage
from lumenwatch.forecast.posterior import Distribution
from lumenwatch.forecast.results import Band, date_of
from lumenwatch.forecast.series import Array

_QUANTITIES = {
    "capacitor": "capacitor_life_used_pct",
    "flux": "flux_pct",
    "pulsation": "pulsation_rise_pp",
    "power_factor": "pf_drop_pct",
    "colour": "colour_shift",
}
_POINTS = 25
_SHORTEST_DAYS = 90
_CEILING = 1.5  # times the limit: past it the curves mean nothing, and would flatten the chart


def bands(
    degradations: dict[str, Degradation],
    limits: dict[str, float],
    today: int,
    future_usage: FutureUsage,
) -> dict[str, Band]:
    found = {}
    for name, degradation in degradations.items():
        days, quantity, limit = _days(degradation, future_usage), _QUANTITIES[name], limits[name]
        values = (
            _values(name, degradation, days, limit, future_usage.rate_sd) if len(days) else None
        )
        if values is not None:
            p05, p50, p95 = ([float(f"{each:.4g}") for each in row] for row in values)
            found[name] = Band(quantity, limit, [date_of(today + d) for d in days], p05, p50, p95)
    return found


def _days(degradation: Degradation, future_usage: FutureUsage) -> Array:
    """Until the limit has almost surely been reached, or the horizon."""
    horizon = np.interp(degradation.horizon_h, future_usage.lit_h, DAYS)
    last = min(max(degradation.days_left()[2], _SHORTEST_DAYS), horizon, HORIZON_DAYS)
    return np.linspace(0, last, _POINTS if last >= _POINTS else 0)


@none_on_overflow
def _values(
    name: str, degradation: Degradation, days: Array, limit: float, rate_sd: float
) -> Array:
    ages = np.interp(days, DAYS, degradation.ageing)
    if name == "capacitor":  # the node's counter, which only the weather and the hours can move
        paces = np.exp(rate_sd * np.array([[-1.645], [0], [1.645]]))
        return np.asarray(100 * (degradation.paths.age + paces * ages))
    paths = degradation.paths
    losses = np.array(
        [Distribution.of(paths.loss_after(a), paths.weights).percentiles() for a in ages]
    ).T
    losses -= degradation.unseen_loss  # to go on from the readings
    if name != "flux":
        return np.asarray(np.minimum(losses, max(_CEILING * limit, losses[2, 0])))
    dirt = 0 if degradation.dirt is None else np.interp(days, DAYS, degradation.dirt)
    return np.asarray(100 * np.exp(-(losses[::-1] + dirt) / 100))
