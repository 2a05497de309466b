"""How much longer a luminaire would last if it ran 20 % dimmer, from its own temperatures."""

from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.degradation import Degradation
from lumenwatch.forecast.future_usage import DAYS, HORIZON_DAYS, FutureUsage
from lumenwatch.forecast.history import WearHistory
from lumenwatch.forecast.remaining_life import chances_of_any
from lumenwatch.forecast.results import PARTS, Dimming
from lumenwatch.forecast.usage import Warmth
from lumenwatch.rules.daily_summary import Day
from lumenwatch_edge.life.ageing import Ageing

_DIMMED_BY = 0.2
_MIN_DAYS = 14


class _Relief(NamedTuple):
    driver_pace: float  # against today's
    module_pace: float
    tc_drop_k: float
    measured: bool


def dimming(
    wear_history: WearHistory,
    now: Day,
    ageing: Ageing,
    degradations: dict[str, Degradation],
    future_usage: FutureUsage,
) -> Dimming | None:
    """None also for a luminaire that is already due, or that will outlast the horizon anyway."""
    relief = _relief(wear_history, now, ageing)
    if relief is None or not 0 < (days := _median_days(degradations, 1, 1)) < HORIZON_DAYS:
        return None
    dimmed_days = min(
        _median_days(degradations, relief.driver_pace, relief.module_pace), HORIZON_DAYS
    )
    before_h, after_h = np.interp((days, dimmed_days), DAYS, future_usage.lit_h).tolist()
    return Dimming(
        added_h=round(after_h - before_h),
        added_years=round((after_h - before_h) / float(future_usage.per_year[0]), 2),
        tc_drop_k=round(relief.tc_drop_k, 1),
        measured=relief.measured,
        beyond_horizon=dimmed_days == HORIZON_DAYS,
    )


def _median_days(
    degradations: dict[str, Degradation], driver_pace: float, module_pace: float
) -> float:
    chances = {
        name: degradation.chances(driver_pace if name in PARTS["driver"] else module_pace)
        for name, degradation in degradations.items()
    }
    return float(np.interp(0.5, chances_of_any(chances), DAYS))


def _relief(wear_history: WearHistory, now: Day, ageing: Ageing) -> _Relief | None:
    """None without two weeks of Tc and ambient, or if dimming does not cool the driver."""
    level_pct, tc_c = wear_history.level_pct.after(_MIN_DAYS), wear_history.tc.temperature_c.mean
    if level_pct is None or not (tc_drop_k := _drop_k(wear_history.tc, level_pct)):
        return None
    lit_pace = ageing.capacitor_life_h(tc_c) / ageing.capacitor_life_h(tc_c - tc_drop_k)
    module_pace = 1.0
    if ts_drop_k := _drop_k(wear_history.ts, level_pct):
        ts_c, dimmer_pct = wear_history.ts.temperature_c.mean, level_pct * (1 - _DIMMED_BY)
        dimmer = ageing.acceleration({"ts_c": ts_c - ts_drop_k, "level_pct": dimmer_pct})
        module_pace = min(1, dimmer / ageing.acceleration({"ts_c": ts_c, "level_pct": level_pct}))
    # On standby the capacitor ages at about ambient, and dimming changes nothing.
    standby_h = max(0, now.powered_s - now.lit_s) / 3600
    standby_used = standby_h / ageing.capacitor_life_h(tc_c - wear_history.tc.above_ambient_k.mean)
    standby = min(1, standby_used * 1e9 / max(1, now.cap_used_ppb))
    measured = wear_history.tc.k_per_level_pct.days >= _MIN_DAYS
    return _Relief(standby + (1 - standby) * lit_pace, module_pace, tc_drop_k, measured)


def _drop_k(warmth: Warmth, level_pct: float) -> float | None:
    """By the slope between two levels where it was seen; else in proportion to self-heating."""
    above_ambient_k = warmth.above_ambient_k.after(_MIN_DAYS)
    if above_ambient_k is None:
        return None
    slope = warmth.k_per_level_pct.after(_MIN_DAYS)
    full_k = above_ambient_k if slope is None else min(slope * level_pct, 2 * above_ambient_k)
    return _DIMMED_BY * full_k if full_k > 0 else None
