"""Flicker metrics of a recorded waveform: the node's own analysis, and SVM."""

import math
from array import array
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lumenwatch.errors import InputError
from lumenwatch_edge.flicker import FLAGS
from lumenwatch_edge.flicker.analysis import BAND_HZ, MIN_SAMPLES, Flicker, analyse
from lumenwatch_edge.flicker.capture import NODE_SLOTS, Capture, kernels

Floats = NDArray[np.float64]

_SLOT_S = 25e-6  # the coarsest grid
_MAX_SLOTS = 32_768
_MAX_STRETCHES = 3
_MIN_RATE_HZ = 250  # under this even mains ripple is aliased
_FITTED_PERIODS, _MOST_HARMONICS = 8, 50
_SVM_MIN_S, _SVM_MAX_S = 0.999, 10
_SVM_EXPONENT = 3.7


def measure(time_s: ArrayLike, signal: ArrayLike, dark: float = 0.0) -> dict[str, Any]:
    """The metrics of a light signal in any unit, which reads `dark` with no light.

    A long recording is analysed in up to three stretches of 0.8 s; the one with the median Kp
    is reported.
    """
    time_s, light = _in_order(np.asarray(time_s, float), np.asarray(signal, float) - dark)
    step_s = _usual_step_s(time_s)
    results = [_analyse(time_s[part], light[part], step_s) for part in _stretches(time_s)]
    measured = [result for result in results if result.pulsation_pct is not None]
    measured.sort(key=lambda result: result.pulsation_pct or 0)
    result = measured[len(measured) // 2] if measured else results[0]
    flags = set(result.flags)
    if "dark" in flags:
        _refuse_negative_light(light, result)
    elif "pwm" not in flags and _is_clipped(light):
        flags.add("clipped")
    if _has_gaps(time_s, step_s):
        flags.add("gaps")
    return {
        "pulsation_pct": result.pulsation_pct,
        "percent_flicker": result.percent_flicker,
        "flicker_index": result.flicker_index,
        "frequency_hz": result.frequency_hz,
        "pulsation_in_band_pct": _in_band_pct(time_s, light, result),
        "svm": _svm(time_s, light, step_s) if measured else None,
        "flags": [flag for flag in FLAGS if flag in flags],
    }


def _in_order(time_s: Floats, light: Floats) -> tuple[Floats, Floats]:
    """The finite samples by time from zero, scaled to about 1."""
    finite = np.isfinite(time_s) & np.isfinite(light)
    if (count := int(finite.sum())) < MIN_SAMPLES:
        raise InputError(f"a waveform needs at least {MIN_SAMPLES} samples, and this has {count}")
    order = np.argsort(time_s[finite], kind="stable")
    time_s, light = time_s[finite][order], light[finite][order]
    # Oscilloscopes write a number such as 9.9e37 for a sample that was off the screen.
    if usual := float(np.percentile(np.abs(light), 99.9, method="lower")):
        light = np.clip(light, -10 * usual, 10 * usual)
    return _spread_repeats(time_s - time_s[0]), light / (np.abs(light).max() or 1)


def _spread_repeats(time_s: Floats) -> Floats:
    """Times written with too few digits repeat; the samples between them were evenly spaced."""
    if time_s[-1] == 0:
        raise InputError("every sample has the same time")
    distinct, first, repeats = np.unique(time_s, return_index=True, return_counts=True)
    if len(distinct) > 0.9 * len(time_s):
        return time_s
    places = np.arange(len(time_s))
    slope, start = np.polyfit(first + (repeats - 1) / 2, distinct, 1, w=repeats)
    is_even = np.abs(start + slope * places - time_s).max() <= 1.5 * np.diff(distinct).max()
    return np.asarray(slope * places) if is_even else time_s


def _usual_step_s(time_s: Floats) -> float:
    steps_s = np.diff(time_s)
    step_s = float(np.median(steps_s[steps_s > 0]))
    if step_s > 1 / _MIN_RATE_HZ:
        raise InputError(
            f"samples are {step_s:g} s apart, too slow to show flicker "
            f"({_MIN_RATE_HZ} a second at least); is the time in seconds?"
        )
    return step_s


def _stretches(time_s: Floats) -> list[slice]:
    length_s = _MAX_SLOTS * _SLOT_S
    count = _MAX_STRETCHES if time_s[-1] >= 2 * length_s else 1
    # Centred on samples, not on times, so that none falls in a pause of the recording.
    middles_s = time_s[((np.arange(count) + 0.5) * len(time_s) / count).astype(int)]
    starts_s = np.clip(middles_s - length_s / 2, 0, max(0, time_s[-1] - length_s))
    return [slice(*np.searchsorted(time_s, [at_s, at_s + length_s])) for at_s in starts_s]


def _analyse(time_s: Floats, light: Floats, step_s: float) -> Flicker:
    duration_s = time_s[-1] - time_s[0] + step_s
    size = min(_MAX_SLOTS, max(NODE_SLOTS, 2 ** math.ceil(math.log2(duration_s / _SLOT_S))))
    slots = _on_grid(time_s, light, step_s, duration_s / size, size)
    low, high = min(0.0, np.nanmin(slots)), max(0.0, np.nanmax(slots))
    counts_per_unit = 50_000 / ((high - low) or 1)  # the rest is room for a wave's true peak
    dark = 5000 - low * counts_per_unit
    counts = np.nan_to_num(np.rint(dark + slots * counts_per_unit), nan=kernels.EMPTY)
    capture = Capture(size, float(duration_s / size))
    capture.slots = array("H", counts.astype(np.uint16).tobytes())
    result = analyse(capture, round(dark))
    result.level, result.noise = result.level / counts_per_unit, result.noise / counts_per_unit
    return result


def _on_grid(time_s: Floats, light: Floats, step_s: float, slot_s: float, size: int) -> Floats:
    """The mean in each slot, NaN where there is no sample.

    Dense samples are shared between the two nearest slots, which keeps the ripple of a
    switching driver from aliasing into the band.
    """
    place = (time_s - time_s[0]) / slot_s
    if slot_s < 2 * step_s:
        place = np.rint(place)
    slot = np.minimum(place.astype(np.intp), size - 1)
    share = np.minimum(place - slot, 1)

    def total(values: Floats | float) -> Floats:
        near = np.bincount(slot, values * (1 - share), size + 1)
        return np.asarray(near + np.bincount(slot + 1, values * share, size + 1), float)[:size]

    weights = total(1.0)
    return np.asarray(total(light) / np.where(weights > 0, weights, np.nan))


def _in_band_pct(time_s: Floats, light: Floats, result: Flicker) -> float | None:
    """Kp of PWM by a least-squares fit of its harmonics in the band, which overshoots its edges.
    None for other light, whose `pulsation_pct` is this already."""
    if "pwm" not in result.flags or not (base_hz := result.frequency_hz):
        return None
    first = time_s < _FITTED_PERIODS / base_hz
    time_s, light = time_s[first][: _MAX_SLOTS * 8], light[first][: _MAX_SLOTS * 8]
    harmonics = min(int(1.01 * BAND_HZ / base_hz), int(len(time_s) / (time_s[-1] * base_hz) / 2.1))
    if not 0 < harmonics <= _MOST_HARMONICS:
        return None

    def waves(periods: Floats) -> Floats:
        angles = 2 * np.pi * np.outer(periods, np.arange(1, harmonics + 1))
        return np.column_stack([np.ones(len(periods)), np.sin(angles), np.cos(angles)])

    weights = np.linalg.lstsq(waves(time_s * base_hz), light)[0]
    fitted = waves(np.linspace(0, 1, 1000)) @ weights
    return float(100 * np.ptp(fitted) / (2 * weights[0])) if weights[0] > 0 else None


def _refuse_negative_light(light: Floats, result: Flicker) -> None:
    if np.percentile(light, 10) < -(5 * result.noise + 0.05):
        raise InputError(
            "the light is far below its dark level, which it cannot be; record it DC-coupled, "
            "give --dark, and give --invert only if the signal falls as the light rises"
        )


def _is_clipped(light: Floats) -> bool:
    """Whether samples pile up at an extreme value, as they do at the edge of the screen."""
    levels, counts = np.unique(light.round(7), return_counts=True)
    if len(levels) < 8:
        return False
    ends = [(counts[-1], counts[-4:-1])]
    if levels[0] > 0.05 * levels[-1]:  # a floor at zero is just darkness
        ends.append((counts[0], counts[1:4]))
    return any(end > 0.05 * len(light) and end > 5 * inner.max() for end, inner in ends)


def _has_gaps(time_s: Floats, step_s: float) -> bool:
    return bool(np.diff(time_s).max() > max(20 * step_s, 1e-3))


def _svm(time_s: Floats, light: Floats, step_s: float) -> float | None:
    """The stroboscopic visibility measure of CIE TN 006, over the first ten seconds."""
    end = np.searchsorted(time_s, _SVM_MAX_S)
    time_s, light = time_s[:end], light[:end]
    duration_s = time_s[-1] + step_s
    if duration_s < _SVM_MIN_S or _has_gaps(time_s, step_s):
        return None
    size = min(len(time_s), round(duration_s / _SLOT_S))
    slot_s = duration_s / size
    if slot_s < 2 * step_s:
        even = np.interp(np.arange(size) * slot_s, time_s, light)
    else:
        even = _on_grid(time_s, light, step_s, slot_s, size)
        known = np.flatnonzero(np.isfinite(even))
        even = np.interp(np.arange(size), known, even[known])
    frequency_hz, depth = _components(even, duration_s)
    threshold = 1 / (1 + np.exp(-0.00518 * (frequency_hz - 306.6))) + 20 * np.exp(
        -frequency_hz / 10
    )
    return float(np.sum((depth / threshold) ** _SVM_EXPONENT) ** (1 / _SVM_EXPONENT))


def _components(light: Floats, duration_s: float) -> tuple[Floats, Floats]:
    """The frequency of each spectral peak in the band, and its amplitude over the mean."""
    window = np.hanning(len(light))
    mean = np.average(light, weights=window)
    power = np.abs(np.fft.rfft((light - mean) * window) * 2 / window.sum()) ** 2
    inner = power[1:-1]
    peaks = 1 + np.flatnonzero((inner > power[:-2]) & (inner >= power[2:]))
    peaks = peaks[peaks <= round(BAND_HZ * duration_s)]
    # A tone between two bins keeps its power in the window's main lobe, 1.5 bins' worth.
    lobes = np.convolve(power, np.ones(5), "same")[peaks]
    return peaks / duration_s, np.sqrt(lobes / 1.5) / abs(mean)
