"""How much slower a luminaire would age if it ran 20 % dimmer, from its own temperatures."""

from typing import NamedTuple

from lumenwatch.forecast.digest import Digest
from lumenwatch.forecast.habits import Warmth
from lumenwatch.rules.day import Day
from lumenwatch_edge.ageing import Ageing

DIMMED_BY = 0.2
_MIN_DAYS = 14


class Relief(NamedTuple):
    driver_pace: float  # against today's
    module_pace: float
    tc_drop_k: float
    measured: bool


def relief(digest: Digest, now: Day, ageing: Ageing) -> Relief | None:
    """None without two weeks of Tc and ambient, or if dimming does not cool the driver."""
    level_pct, tc_c = digest.level_pct.after(_MIN_DAYS), digest.tc.temperature_c.mean
    if level_pct is None or not (tc_drop_k := _drop_k(digest.tc, level_pct)):
        return None
    lit_pace = ageing.capacitor_life_h(tc_c) / ageing.capacitor_life_h(tc_c - tc_drop_k)
    module_pace = 1.0
    if ts_drop_k := _drop_k(digest.ts, level_pct):
        ts_c, dimmer_pct = digest.ts.temperature_c.mean, level_pct * (1 - DIMMED_BY)
        dimmer = ageing.acceleration({"ts_c": ts_c - ts_drop_k, "level_pct": dimmer_pct})
        module_pace = min(1, dimmer / ageing.acceleration({"ts_c": ts_c, "level_pct": level_pct}))
    # On standby the capacitor ages at about ambient, and dimming changes nothing.
    standby_h = max(0, now.powered_s - now.lit_s) / 3600
    standby_used = standby_h / ageing.capacitor_life_h(tc_c - digest.tc.above_ambient_k.mean)
    standby = min(1, standby_used * 1e9 / max(1, now.cap_used_ppb))
    measured = digest.tc.k_per_level_pct.days >= _MIN_DAYS
    return Relief(standby + (1 - standby) * lit_pace, module_pace, tc_drop_k, measured)


def _drop_k(warmth: Warmth, level_pct: float) -> float | None:
    """By the slope between two levels where it was seen; else in proportion to self-heating."""
    above_ambient_k = warmth.above_ambient_k.after(_MIN_DAYS)
    if above_ambient_k is None:
        return None
    slope = warmth.k_per_level_pct.after(_MIN_DAYS)
    full_k = above_ambient_k if slope is None else min(slope * level_pct, 2 * above_ambient_k)
    return DIMMED_BY * full_k if full_k > 0 else None
