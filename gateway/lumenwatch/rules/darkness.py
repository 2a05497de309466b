"""Whether a lamp that is commanded on gives light."""

from typing import NamedTuple

from lumenwatch.messages import Report
from lumenwatch.rules.criteria import Basis
from lumenwatch.rules.terms import Terms

MIN_JUDGED_LEVEL_PCT = 10  # lower, a sensor may not tell the lamp from the night

_DARK_PCT = 5
_DARK_LUX = 0.5  # until the lamp's own light is known
_UNPOWERED_PCT = 20
_SURELY_LIT_PCT = 50


class Darkness(NamedTuple):
    basis: Basis
    value_pct: float  # of the light or power expected at this level
    limit_pct: float


def darkness(
    report: Report, level_pct: float, full_lux: float | None, seen_light: bool, terms: Terms
) -> Darkness | bool | None:
    """The evidence that the lamp is dark; False if it is lit; None if nothing can tell."""
    light_pct = _light_pct(report, level_pct, full_lux)
    power_pct = None
    if report.power_w is not None and terms.power_w is not None:
        power_pct = 100 * report.power_w / (terms.power_w * level_pct / 100)
    unpowered = power_pct is not None and power_pct < _UNPOWERED_PCT

    if light_pct is not None and light_pct <= _DARK_PCT:
        # A sensor that has never seen a lamp which draws its power is badly placed.
        if seen_light or unpowered or power_pct is None:
            return Darkness("no_light", light_pct, _DARK_PCT)
        return None
    if power_pct is not None and unpowered:
        if light_pct is not None and light_pct >= _SURELY_LIT_PCT:
            return None  # daylight, or a failed meter
        return Darkness("no_power", power_pct, _UNPOWERED_PCT)
    if power_pct is None and report.lux is None and report.pulsation_pct is None:
        return None
    return False


def sees_light(report: Report) -> bool:
    if report.lux is not None:
        return report.lux > _DARK_LUX
    return report.pulsation_pct is not None and not _flagged_dark(report)


def _light_pct(report: Report, level_pct: float, full_lux: float | None) -> float | None:
    if report.lux is None:
        return 0.0 if _flagged_dark(report) else None
    if full_lux:
        return 100 * report.lux / (full_lux * level_pct / 100)
    return 0.0 if report.lux <= _DARK_LUX else None


def _flagged_dark(report: Report) -> bool:
    return report.flicker_flags is not None and "dark" in report.flicker_flags
