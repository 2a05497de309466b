"""Whether a lamp that is commanded on gives light."""

from lumenwatch.messages import Report
from lumenwatch.rules.doubts import Comparison, Doubt
from lumenwatch.rules.thresholds import Thresholds

MIN_JUDGED_LEVEL_PCT = 10  # lower, a sensor may not tell the lamp from the night

_DARK_PCT = 5
_DARK_LUX = 0.5  # until the lamp's own light is known
_UNPOWERED_PCT = 20
_STANDBY_PCT = 3  # of rated power
_SURELY_DEAD_PCT = 6
_SURELY_LIT_PCT = 50
_LEAST_EFFICACY = 0.3  # of a lamp that its driver has dimmed very low
_COLD_SHARE = 0.25  # of the rise in Tc that is declared for full output


def darkness(
    report: Report,
    level_pct: float,
    full_lux: float | None,
    seen_light: bool,
    thresholds: Thresholds,
) -> Comparison | None:
    """Values are percentages of what this level should give. None if nothing can tell."""
    if is_flagged(report, "lamp_failure"):
        return Comparison("lamp_failure", True, 0, _DARK_PCT, 100)
    light_pct, power_pct = _light_pct(report, level_pct, full_lux), None
    if report.power_w is not None and thresholds.power_w is not None:
        power_pct = 100 * report.power_w / (thresholds.power_w * level_pct / 100)
    if power_pct is not None and power_pct < _UNPOWERED_PCT:
        return _without_power(report, light_pct, power_pct, level_pct, thresholds)
    if light_pct is not None and light_pct <= _DARK_PCT:
        if not seen_light and power_pct is not None:
            return None  # a sensor that has never seen a lamp which draws its power is misplaced
        is_seen = report.pulsation_pct is not None and not is_flagged(report, "dark")
        doubt: Doubt | None = "covered" if is_seen else None
        return Comparison("no_light", True, light_pct, _DARK_PCT, 100, doubt)
    if power_pct is None and report.lux is None and report.pulsation_pct is None:
        return _lit() if is_flagged(report, "lamp_working") else None
    return _lit()


def _without_power(
    report: Report,
    light_pct: float | None,
    power_pct: float,
    level_pct: float,
    thresholds: Thresholds,
) -> Comparison | None:
    may_be_dimmed = power_pct * level_pct / 100 >= _STANDBY_PCT
    if light_pct is None:
        is_seen = sees_light(report)
    else:
        is_seen = light_pct > _LEAST_EFFICACY * power_pct and not is_flagged(report, "dark")
    if may_be_dimmed and is_seen:
        return _lit()
    if light_pct is not None and light_pct <= _DARK_PCT:
        return Comparison("no_light", True, light_pct, _DARK_PCT, 100)
    doubt: Doubt | None = None
    is_bright = is_seen and report.lux is not None  # as far as can be told without initial light
    if light_pct is not None:
        is_bright = light_pct >= _SURELY_LIT_PCT
    if is_bright:
        if not (is_flagged(report, "dark") or _is_cold(report, thresholds)):
            return None  # daylight, or a failed meter
        doubt = "daylight"  # which the driver may have switched off for
    elif light_pct is None and may_be_dimmed and power_pct > _SURELY_DEAD_PCT:
        doubt = "long_dimming"
    return Comparison("no_power", True, power_pct, _UNPOWERED_PCT, 100, doubt)


def _lit() -> Comparison:
    return Comparison("no_light", False, 100, _DARK_PCT)


def sees_light(report: Report) -> bool:
    if report.lux is not None:
        return report.lux > _DARK_LUX
    return report.pulsation_pct is not None and not is_flagged(report, "dark")


def _light_pct(report: Report, level_pct: float, full_lux: float | None) -> float | None:
    if report.lux is None:
        return 0.0 if is_flagged(report, "dark") else None
    if full_lux:
        return 100 * report.lux / (full_lux * level_pct / 100)
    return 0.0 if report.lux <= _DARK_LUX else None


def _is_cold(report: Report, thresholds: Thresholds) -> bool:
    if report.tc_c is None or report.ta_c is None or thresholds.tc_at_25c_c is None:
        return False
    return report.tc_c - report.ta_c < _COLD_SHARE * (thresholds.tc_at_25c_c - 25)


def is_flagged(report: Report, flag: str) -> bool:
    return report.flicker_flags is not None and flag in report.flicker_flags
