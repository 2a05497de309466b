"""The driver's criteria (STO 5.4.2.4). Each compares a reading, or says why it cannot."""

from lumenwatch.rules.criteria import Basis
from lumenwatch.rules.doubts import Comparison, Doubt, Obstacle
from lumenwatch.rules.operating_point import FULL_BAND, LONGEST_DIMMING_H, ROUNDING, Point

_NEXT_NIGHT_S = 30 * 3600
_DIMMED_PCT, _STARVED_PCT = 90, 98
_LONGEST_THERMAL_LAG_H = 2.5  # of a heavy housing
_NOISE_K = 1
_OTHER_LAMP_PCT = 122  # so much daylight would have diluted a failure below its limit
_NIGHT_LAG_K = 5  # as any night cools; a move of less is no step, and is doubted as such


def pulsation(point: Point, output_pct: float) -> Comparison | Obstacle:
    """`output_pct` is the power against its best, or without a meter the flux."""
    value, flags = point.report.pulsation_pct, point.report.flicker_flags
    if value is None:
        return "no_reading"
    if flags and ("dark" in flags or "clipped" in flags or "short" in flags):
        return "unreliable"
    if (initial := point.initial("pulsation_pct", value)) is None:
        return "learning"
    limit = initial + point.thresholds.pulsation_rise_pp
    if value < limit - ROUNDING:
        met = None if point.daylit or _is_diluted_unseen(point) else False
        return Comparison("pulsation", met, value, limit, initial)
    if point.daylit and point.light_pct > _OTHER_LAMP_PCT:
        return Comparison("pulsation", None, value, limit, initial)
    return Comparison("pulsation", True, value, limit, initial, _ripple_doubt(point, output_pct))


def _ripple_doubt(point: Point, output_pct: float) -> Doubt | None:
    """A brown-out starves a driver, which at full output shows as less power and light. Dimming
    that nothing measures may be by pulses."""
    if point.daylit:
        return "daylight"  # or another lamp, which may pulsate
    if point.may_be_dimmed_unseen and output_pct < _DIMMED_PCT:
        return "no_meter"
    if point.report.mains_v is None and not point.surroundings.may_be_test:
        is_starved = point.report.power_w is not None and output_pct < _STARVED_PCT
        return "no_voltage" if is_starved or point.band_pct != FULL_BAND else None
    return None


def _is_diluted_unseen(point: Point) -> bool:
    """Daylight dilutes pulsation. Where nothing tells of daylight, the night's value is the true
    one: on the first days it is the initial value, and later it is not disproved by day."""
    debounce = point.debounce("pulsation")
    knows_daylight = point.lux is not None and point.band.survey is None
    if knows_daylight or not (
        debounce and debounce.doubt and debounce.has_lasted(point.thresholds.hold_s)
    ):
        return False
    if not point.surroundings.is_new(point.time):
        return point.time - (debounce.last or 0) < _NEXT_NIGHT_S
    if debounce.paused:
        point.band.initial["pulsation_pct"] = debounce.value
    return False


def power_factor(point: Point, is_relearnt: bool) -> Comparison | Obstacle:
    report, thresholds = point.report, point.thresholds
    if report.power_w is not None and report.power_w < thresholds.pf_min_power_w:
        return "low_load"
    if (value := report.pf) is None:
        return "no_reading"
    basis: Basis = "pf_nominal"
    initial = thresholds.power_factor
    if point.band_pct != FULL_BAND or initial is None or is_relearnt:
        basis, initial = "pf_baseline", point.declared.get("pf", point.band.initial.get("pf"))
    if not initial:
        point.band.learn("pf", value, None, point.elapsed_s, thresholds)
        return "learning"
    limit = initial * (1 - thresholds.power_factor_drop_pct / 100)
    found = Comparison(basis, value <= limit + ROUNDING, value, limit, initial)
    if found.met and report.mains_v is None and not point.surroundings.may_be_test:
        found.doubt = "no_voltage"
    return found


def tc_at_25c(point: Point, is_relearnt: bool) -> Comparison | Obstacle:
    report, thresholds = point.report, point.thresholds
    if (initial := thresholds.tc_at_25c_c) is None:
        return "no_limit"
    if report.tc_c is None or report.ta_c is None:
        return "no_reading"
    value = report.tc_c - report.ta_c + 25
    if is_relearnt:
        if (learnt := point.initial("tc_at_25c_c", value)) is None:
            return "learning"
        initial = max(initial, learnt)
    limit = initial + thresholds.tc_tolerance_c
    # Tc lags the air and the load, so while it moves it may be this far from where it is going.
    lag_k = _LONGEST_THERMAL_LAG_H * (point.surroundings.tc_trend_k_per_h or 0)
    if value > limit + ROUNDING:
        met, doubt = _overshoot(point, value - limit, -lag_k)
    else:
        met, doubt = (False if _is_cool(point, value + lag_k * (lag_k > 0), limit) else None), None
    return Comparison("tc_at_25c", met, value, limit, initial, doubt, place="at 25 °C")


def _overshoot(point: Point, over_k: float, cooling_k: float) -> tuple[bool | None, Doubt | None]:
    around = point.surroundings
    if cooling_k >= over_k:
        if not around.changeable:
            return True, "cooling"
        if cooling_k >= max(_NIGHT_LAG_K, over_k + 2 * _NOISE_K) or over_k < _NOISE_K:
            return None, None
    if point.daylit:
        return True, "daylight"
    return True, "sun" if around.changeable and around.burns_by_day else None


def _is_cool(point: Point, heading_c: float, limit_c: float) -> bool:
    """A dimmed driver that is too hot for its load would pass the limit at full output."""
    around = point.surroundings
    cooled_h = LONGEST_DIMMING_H if point.report.power_w is None else _LONGEST_THERMAL_LAG_H
    is_steady = point.is_settled and around.tc_trend_k_per_h is not None
    is_cool = heading_c - 25 <= (limit_c - 25) * point.level_pct / 100
    return is_cool and is_steady and not around.has_cooled(point.time, cooled_h)
