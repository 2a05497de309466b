"""Fitting the decay to LM-80, LM-84 and LM-86 readings (TM-21, TM-28)."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import Floats, floats, rising_times, within
from lumenwatch.reliability._decay import Decay, projection_horizon_h

MIN_DURATION_H = 6000
MIN_COMBINED_DURATION_H = 3000
INTERVAL_H = 1000
SETTLING_H = 1000
TOLERANCE_H = 48
MIN_LEDS, MIN_LUMINAIRES = 10, 3
MIN_UNIFORMITY = 0.6
EDITIONS = (2011, 2021)
MIN_ALPHA_2021 = 2e-6  # per hour


@dataclass(frozen=True, kw_only=True)
class LumenFit(Decay):
    """A decay with the test behind it. It meets the method only if `warnings` is empty."""

    units: int
    duration_h: float
    fitted_from_h: float
    hours: Floats = field(repr=False, compare=False)
    mean: Floats = field(repr=False, compare=False)  # of the units, each relative to its 0 h
    edition: int = 2011  # of TM-21


def fit_tm21(
    hours: ArrayLike, readings: ArrayLike, *, uniformity: float | None = None, edition: int = 2011
) -> LumenFit:
    """TM-21: least squares on the log of the mean of the normalised units.

    `readings` has a row for each unit and a column for each of `hours`, which start at 0. Any
    unit of measure will do, and NaN marks a missing reading. For remote phosphor (LM-86) give
    emitted lumens per incident watt, and the `uniformity` of the irradiance.

    The `edition` of 2011 is the one that the STO cites. That of 2021 allows no alpha under 2e-6:
    a slower decay is replaced by that one, through the last reading.
    """
    if edition not in EDITIONS:
        raise InputError(f"edition must be 2011 or 2021, not {edition}")
    fit = _fit(hours, readings, luminaires=False)
    broken = _broken_schedule(fit, MIN_DURATION_H)
    if fit.units < MIN_LEDS:
        broken.append(f"TM-21 needs at least {MIN_LEDS} units, not {fit.units}: see TM-28")
    if uniformity is not None and within("uniformity", uniformity, 0, 1) < MIN_UNIFORMITY:
        broken.append(f"LM-86 needs a uniformity of at least {MIN_UNIFORMITY}, not {uniformity:g}")
    if edition == 2021 and fit.alpha < MIN_ALPHA_2021:
        b = float(fit.mean[-1]) * math.exp(min(MIN_ALPHA_2021 * fit.duration_h, 50))
        fit = replace(fit, alpha=MIN_ALPHA_2021, b=b)
    return replace(fit, warnings=(*fit.warnings, *broken), edition=edition)


def fit_tm28(hours: ArrayLike, readings: ArrayLike, *, leds: LumenFit | None = None) -> LumenFit:
    """TM-28 on whole luminaires (LM-84), with arguments as for `fit_tm21`.

    With `leds`, the LM-80 fit at the same conditions, it is the combined method:
    ln(Φ_LM80 / Φ_LM84) = Δα t + c is fitted, and Φ = B exp(−(α + Δα) t − c).
    """
    fit = _fit(hours, readings, luminaires=True)
    broken = _broken_schedule(fit, MIN_DURATION_H if leds is None else MIN_COMBINED_DURATION_H)
    if fit.units < MIN_LUMINAIRES:
        broken.append(f"TM-28 needs at least {MIN_LUMINAIRES} units, not {fit.units}")
    fit = replace(fit, warnings=(*fit.warnings, *broken))
    return fit if leds is None else _combine(fit, leds)


def _fit(hours: ArrayLike, readings: ArrayLike, *, luminaires: bool) -> LumenFit:
    ages_h, relative = normalise(rising_times("hours", hours), floats("readings", readings))
    window = ages_h >= _window_start_h(ages_h)
    whole = ~np.isnan(relative[:, window]).any(axis=1)
    if not whole.any():
        raise InputError(f"no unit has every reading from {ages_h[window][0]:g} h on")
    read = ~np.isnan(relative[whole]).all(axis=0)
    ages_h, window, mean = ages_h[read], window[read], np.nanmean(relative[whole][:, read], axis=0)
    alpha, offset = _line(ages_h[window], -np.log(mean[window]))
    units, duration_h = int(whole.sum()), float(ages_h[-1])
    return LumenFit(
        alpha,
        math.exp(-within("the fitted ln(1/B)", offset, -50, 50)),
        projection_horizon_h(duration_h, units, luminaires=luminaires),
        _left_out(len(relative) - units),
        units=units,
        duration_h=duration_h,
        fitted_from_h=float(ages_h[window][0]),
        hours=ages_h,
        mean=mean,
    )


def normalise(hours: Floats, readings: Floats) -> tuple[Floats, Floats]:
    """Each unit relative to its 0 h reading, without the times at which none was read."""
    if readings.ndim != 2 or readings.shape[1] != len(hours) or not readings.size:
        raise InputError("readings must have a row for each unit and a column for each time")
    if np.any(readings <= 0) or np.any(np.isinf(readings)):
        raise InputError("readings must be above 0; leave those of a failed unit empty")
    if hours[0] != 0 or np.isnan(readings[:, 0]).any():
        raise InputError("every unit needs a reading at 0 h")
    read = ~np.isnan(readings).all(axis=0)
    if read.sum() < 3:
        raise InputError("a fit needs at least two readings after the one at 0 h")
    return hours[read], readings[:, read] / readings[:, :1]


def _window_start_h(hours: Floats) -> float:
    """The last 5,000 h of a test up to 10,000 h, and else the last half. Where no reading falls
    on the start of that span, it begins at the one before."""
    duration_h = hours[-1]
    span_h = 5000 if duration_h <= 10_000 + TOLERANCE_H else duration_h / 2
    start_h = hours[hours <= max(0, duration_h - span_h + TOLERANCE_H)][-1]
    start_h = max(start_h, SETTLING_H - TOLERANCE_H)
    return float(min(start_h, hours[-2]))  # a test that breaks the rules still gets its line


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    dx = x - x.mean()
    slope = float(dx @ (y - y[0]) / (dx @ dx))  # exactly 0 for level readings
    return slope, float(y.mean() - slope * x.mean())


def _left_out(units: int) -> tuple[str, ...]:
    if not units:
        return ()
    return (f"units left out for a missing reading in the fitted period: {units}",)


def _broken_schedule(fit: LumenFit, min_duration_h: float) -> list[str]:
    broken = []
    if fit.duration_h < min_duration_h - TOLERANCE_H:
        broken.append(f"the test must run {min_duration_h:,} h, not {fit.duration_h:,g} h")
    widest = int(np.diff(fit.hours).argmax())
    start_h, end_h = fit.hours[widest : widest + 2]
    if end_h - start_h > INTERVAL_H + 2 * TOLERANCE_H:  # one reading early, the next late
        broken.append(
            f"readings must come every {INTERVAL_H:,} h, "
            f"but there is none between {start_h:,g} and {end_h:,g} h"
        )
    if fit.fitted_from_h < SETTLING_H - TOLERANCE_H:
        broken.append(f"the fit had to use readings from before {SETTLING_H:,} h")
    return broken


def _combine(luminaires: LumenFit, leds: LumenFit) -> LumenFit:
    shared = (luminaires.hours >= luminaires.fitted_from_h) & (
        luminaires.hours <= leds.duration_h + TOLERANCE_H
    )
    if shared.sum() < 2:
        raise InputError("the LM-80 test must cover at least two of the fitted LM-84 readings")
    ages_h = luminaires.hours[shared]
    log_ratio = np.interp(ages_h, leds.hours, np.log(leds.mean)) - np.log(luminaires.mean[shared])
    extra_alpha, offset = _line(ages_h, log_ratio)
    return replace(
        luminaires,
        alpha=leds.alpha + extra_alpha,
        b=leds.b * math.exp(-offset),
        horizon_h=min(luminaires.horizon_h, leds.horizon_h),
        warnings=(*luminaires.warnings, *(f"LM-80: {each}" for each in leds.warnings)),
    )
