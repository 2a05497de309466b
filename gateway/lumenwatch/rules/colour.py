"""Colour (STO 5.4.2.3). Tuning a white moves it along the Planckian locus, so a tunable lamp is
judged by its move off the locus alone."""

import math
from typing import NamedTuple

from msgspec import Struct

from lumenwatch.rules.baseline import Band
from lumenwatch.rules.daylight import LAMPLIGHT_SPREAD
from lumenwatch.rules.doubts import Comparison, Obstacle
from lumenwatch.rules.operating_point import ROUNDING, Point

# Ohno's polar form of Duv (LEUKOS 10:1, 2014), from memory; a test holds it to the locus.
_POLE_U, _POLE_V = 0.292, 0.24  # CIE 1960
_LOCUS = (-0.00616793, 0.0893944, -0.5179722, 1.5317403, -2.4243787, 1.925865, -0.471106)

_OFF_LOCUS_SHARE = 0.4  # of a move: two mixed whites lie on a chord, not on the locus
_MOVING = 0.0015  # Δu′v′
_MAY_BE_TUNING = 0.011  # as from 5000 to 5700 K
_IS_TUNING = 0.016
_FARTHEST_LIGHT = 0.1  # from the lamp's colour, of any that may fall on its sensor
_SURE_READINGS, _NEAR_READING = 3, 0.03
_TINT_STEP_RAD = 0.04


class Tint(NamedTuple):
    angle_rad: float  # rises with the colour temperature
    duv: float


def tint(u_prime: float, v_prime: float) -> Tint:
    du, dv = u_prime - _POLE_U, v_prime * 2 / 3 - _POLE_V
    angle_rad, locus = math.atan2(dv, du), 0.0
    for coefficient in _LOCUS:
        locus = locus * angle_rad + coefficient
    return Tint(angle_rad, math.hypot(du, dv) - locus)


class Tuning(Struct, array_like=True):
    first_shift: float | None = None  # of the present move along the locus
    last_shift: float = 0
    far_readings: float = 0  # less a share of the others
    tints: dict[int, Band] = {}  # of a tunable lamp, by step along the locus

    @property
    def is_tunable(self) -> bool:
        return self.far_readings >= _SURE_READINGS

    def may_explain(self, shift: float, point: Point) -> bool:
        """Takes a shift along the locus."""
        self.first_shift = self.first_shift or shift
        if shift >= _IS_TUNING + _FARTHEST_LIGHT * point.foreign_light_share:
            self.far_readings += 1 + _NEAR_READING
        if point.surroundings.changeable:  # and so a slow move is in doubt anyway
            return shift >= _MAY_BE_TUNING
        return shift >= _IS_TUNING or abs(shift - self.first_shift) > _MOVING


def colour(point: Point, tuning: Tuning) -> Comparison | Obstacle:
    u_prime, v_prime, survey = point.report.u_prime, point.report.v_prime, point.band.survey
    if u_prime is None or v_prime is None:
        return "no_reading"
    if survey and survey.found:
        return "daylight"
    if tuning.is_tunable:
        return _off_locus(point, tint(u_prime, v_prime), tuning)
    u_initial, v_initial = point.initial("u_prime", u_prime), point.initial("v_prime", v_prime)
    if u_initial is None or v_initial is None or "lux" in point.band.learning:
        return "learning"
    shift = math.hypot(u_prime - u_initial, v_prime - v_initial)
    limit = point.thresholds.colour_shift_max
    found = Comparison("colour", shift >= limit - ROUNDING, shift, limit, 0)
    is_along_locus = shift > limit / 2 and (
        abs(tint(u_prime, v_prime).duv - tint(u_initial, v_initial).duv) < _OFF_LOCUS_SHARE * shift
    )
    if tuning.far_readings:
        tuning.far_readings = max(0, tuning.far_readings - _NEAR_READING)
    if not is_along_locus:
        tuning.first_shift = None
    elif tuning.may_explain(shift, point):
        found.doubt = "tuning"
        if found.met and abs(shift - tuning.last_shift) > limit / 2 and point.debounce("colour"):
            found.met = None  # wear does not move by the hour
    tuning.last_shift = shift
    if point.daylit:
        # If more light brings the initial colour back, that was learned beside another lamp.
        is_back = shift < limit / 4 and point.is_light_level and point.debounce("colour")
        return found if is_back else "daylight"
    if point.is_light_in_doubt:
        found.doubt = "initial_light"
    elif found.met and _may_be_foreign_light(point):
        found.doubt = "daylight"
    return found


def _may_be_foreign_light(point: Point) -> bool:
    around = point.surroundings
    is_lit_by_day = around.burns_by_day and around.daylight_time is not None
    has_other_light = around.changeable and point.foreign_light_share > LAMPLIGHT_SPREAD
    return is_lit_by_day or has_other_light or around.is_twilight(point.time)


def _off_locus(point: Point, now: Tint, tuning: Tuning) -> Comparison | Obstacle:
    point.debounces.pop(f"colour {point.band_pct}", None)
    if point.daylit or point.is_light_in_doubt:
        return "daylight" if point.daylit else "learning"
    step = round(now.angle_rad / _TINT_STEP_RAD)
    band = tuning.tints.get(step) or tuning.tints.setdefault(step, Band())
    if (initial := band.initial.get("duv")) is None:
        band.learn("duv", now.duv, None, point.elapsed_s, point.thresholds)
        return "learning"
    shift, limit = abs(now.duv - initial), point.thresholds.colour_shift_max
    return Comparison("colour", shift >= limit, shift, limit, 0, "tuning", f"tint {step}")
