"""Flux (STO 5.4.2.2): the light against the initial light at a like power."""

import math
from collections.abc import Iterable

from lumenwatch.rules.baseline import SUSPECT_BRIGHTNESS, Band, Guide
from lumenwatch.rules.criteria import Basis
from lumenwatch.rules.daylight import LAMPLIGHT_SPREAD
from lumenwatch.rules.doubts import Comparison, Doubt, Obstacle
from lumenwatch.rules.operating_point import ROUNDING, Point

_KEY = "flux light"  # one debounce for all bands: light that is back in any of them is back
_LEVEL_LIGHT = 0.04
_HARDER_K = 4
_LITTLE_WORN_PCT = 88
_SNOWED_PCT, _SNOW_C = 50, 4
_DEW_RH_PCT, _RAMP_SEEN_S = 75, 900
_AGREEMENT_PCT = 5
_AGREEMENT_LIT_S = 48 * 3600


def flux(point: Point, bands: dict[int, Band], lit_s: int) -> Comparison | Obstacle:
    """Also notes in `point` whether daylight may be on the sensor."""
    thresholds, band = point.thresholds, point.band
    if band.survey and point.lux is not None:
        _survey(point, point.lux, bands)
    value = _flux_pct(point)
    if isinstance(value, str):
        return value
    basis: Basis = "flux_clo" if thresholds.constant_light_output else "flux"
    found = Comparison(basis, None, value, thresholds.flux_min_pct, 100, place="light")
    if value <= found.limit + ROUNDING:
        found.met = None if _darker_band_disagrees(point, bands.values(), lit_s) else True
    elif not (point.daylit or _may_hide_loss(point, value)):
        found.met = False
        _note_heat(point)
    if found.met is not None:
        band.last_flux_pct, band.last_flux_lit_s = value, lit_s
    if point.is_light_in_doubt:
        found.doubt = "daylight" if band.survey and band.survey.near_floor else "initial_light"
    elif found.met and point.may_be_dimmed_unseen:
        found.doubt = "no_meter"
    elif found.met and point.surroundings.changeable:
        found.doubt = _weather_on_sensor(point, value)
    return found


def _weather_on_sensor(point: Point, flux_pct: float) -> Doubt | None:
    """Snow takes most of the light. Dew comes slowly, which rare reports cannot show, or at once
    with a bank of damp air."""
    ta_c, rh_pct, debounce = point.report.ta_c, point.report.rh_pct, point.debounces.get(_KEY)
    if debounce and debounce.doubt in ("gradual", "dew"):
        return debounce.doubt  # whatever the air or the level has done since
    if flux_pct < _SNOWED_PCT and (ta_c is None or ta_c < _SNOW_C):
        return "covered"
    is_damp = rh_pct is None or rh_pct > _DEW_RH_PCT
    came_with_damp = (debounce is None or debounce.lead < 2) and point.surroundings.has_damp_come(
        rh_pct
    )
    return "dew" if is_damp and (came_with_damp or point.elapsed_s > _RAMP_SEEN_S) else None


def _flux_pct(point: Point) -> float | Obstacle:
    report = point.report
    flux_pct = 100.0 if point.lux is None else _light_pct(point, point.lux)
    if isinstance(flux_pct, str):
        return flux_pct
    if point.thresholds.constant_light_output and report.power_w and report.level_pct is not None:
        power_w = 100 * report.power_w / point.level_pct
        initial_w = point.initial("power_w", power_w)
        return "learning" if initial_w is None else flux_pct * initial_w / power_w
    return "no_reading" if point.lux is None else flux_pct


def _light_pct(point: Point, lux: float) -> float | Obstacle:
    band, around = point.band, point.surroundings
    if not (initial := point.declared.get("lux", band.initial.get("lux"))):
        band.learn_light(lux, point.time, point.elapsed_s, point.thresholds)
        return "daylight" if band.survey and band.survey.found else "learning"
    light_pct, last_lux = 100 * lux / initial, around.last_lux or 0
    point.light_pct, point.is_light_level = light_pct, abs(lux - last_lux) <= _LEVEL_LIGHT * lux
    if point.is_light_level and _is_the_lamps_own(light_pct, point):
        band.recent_flux_pct = light_pct if light_pct < 100 else 100.0
    point.daylit = band.is_daylit(light_pct, point.elapsed_s)
    if point.daylit and band.is_daylit(100 * last_lux / initial, 0):  # and so no glitch
        around.daylight_time = point.time
    return light_pct


def _survey(point: Point, lux: float, bands: dict[int, Band]) -> None:
    debounce = point.debounces.get(_KEY)
    is_falling = debounce is not None and debounce.has_lasted(0)
    sure = [level for level, each in bands.items() if each.initial.get("lux") and not each.survey]
    guide = Guide(bands[max(sure)], max(sure) > point.band_pct) if sure else None
    if point.band.survey_light(lux, point.time, point.elapsed_s, is_falling, guide):
        # They were met by the wrong initial values.
        point.debounces.pop(f"colour {point.band_pct}", None)
        if debounce and debounce.level_pct == point.band_pct:
            del point.debounces[_KEY]


def _is_the_lamps_own(level_light_pct: float, point: Point) -> bool:
    """It is if it has fallen past the limit, or is back as it was."""
    usual_pct = point.band.usual_flux_pct
    most_pct = (100 if usual_pct > _LITTLE_WORN_PCT else usual_pct) * (1 + _LEVEL_LIGHT)
    is_back = usual_pct * (1 - _LEVEL_LIGHT) <= level_light_pct <= most_pct
    return is_back or level_light_pct <= point.thresholds.flux_min_pct


def _may_hide_loss(point: Point, flux_pct: float) -> bool:
    """Of the loss being proved: this band is not sure, was learned since, or has stray light; or
    a driver that nothing measures is making up for it with more power."""
    if (debounce := point.debounces.get(_KEY)) is None:
        return False
    is_low = flux_pct < (1 - LAMPLIGHT_SPREAD) * point.band.usual_flux_pct
    is_unsure = point.is_light_in_doubt and debounce.level_pct != point.band_pct
    is_later = point.band.light_time > debounce.since
    has_stray_light = is_low and point.surroundings.changeable
    return is_unsure or is_later or has_stray_light or _is_driven_harder(point)


def _rise_k(point: Point) -> float | None:
    """Without a meter, the driver's warmth is the measure of its load."""
    report = point.report
    if report.power_w is not None or report.tc_c is None or report.ta_c is None:
        return None
    return report.tc_c - report.ta_c


def _is_driven_harder(point: Point) -> bool:
    rise_k, usual_k = _rise_k(point), point.band.rise_k
    return rise_k is not None and usual_k is not None and rise_k > usual_k + _HARDER_K


def _note_heat(point: Point) -> None:
    if (rise_k := _rise_k(point)) is not None and not _is_driven_harder(point):
        usual_k = rise_k if point.band.rise_k is None else point.band.rise_k
        point.band.rise_k = usual_k + max(-1, min(1, rise_k - usual_k)) / 4


def _darker_band_disagrees(point: Point, bands: Iterable[Band], lit_s: int) -> bool:
    """One that was learned after the light fell has no say."""
    initial, debounce = point.band.initial.get("lux", 0), point.debounces.get(_KEY)
    return any(
        initial > SUSPECT_BRIGHTNESS * other.initial.get("lux", math.inf)
        and lit_s - other.last_flux_lit_s <= _AGREEMENT_LIT_S
        and other.last_flux_pct > point.thresholds.flux_min_pct + _AGREEMENT_PCT
        and (debounce is None or other.light_time < debounce.since)
        for other in bands
    )
