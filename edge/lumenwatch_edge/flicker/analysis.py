"""Flicker metrics, taken on the periodic part of the light up to 2 kHz."""

from lumenwatch_edge import transient
from lumenwatch_edge.flicker import period
from lumenwatch_edge.flicker.capture import Capture, kernels
from lumenwatch_edge.flicker.cycle import Cycle

transient.mark(__name__)

BAND_HZ = 2000
MIN_SAMPLES = 16
_BAND_MARGIN = 1.01  # keeps the 20th harmonic of a mains that runs fast
_MAINS_PERIOD_S = 0.02
_MIN_PERIODIC_PCT = 0.25
_MAX_DRIFT_SHARE = 0.02
_CLIPPED_SHARE = 0.01  # fewer samples at the rail are spikes
_NOISY_PCT = 1


class Flicker:
    """A metric is None where the capture cannot give it. `level` and `noise` are in counts."""

    def __init__(self) -> None:
        self.pulsation_pct: float | None = None
        self.percent_flicker: float | None = None
        self.flicker_index: float | None = None
        self.frequency_hz: float | None = None
        self.flags: list[str] = []
        self.level = 0.0  # the mean, above the dark level
        self.noise = 0.0  # the standard deviation of what does not repeat
        self.samples = 0
        self.clipped_share = 0.0


def analyse(
    capture: Capture, dark: float = 0, floor: int = -1, ceiling: int = kernels.EMPTY
) -> Flicker:
    """`dark` is the signal with no light; the converter clips at `floor` and `ceiling`."""
    result = Flicker()
    count, total, low, high, clipped = kernels.survey(capture.slots, capture.size, floor, ceiling)
    result.samples = count
    if count < MIN_SAMPLES:
        result.flags.append("short")
        return result
    result.clipped_share = clipped / count
    if result.clipped_share > _CLIPPED_SHARE:
        result.flags.append("clipped")
    mean = total // count
    band = BAND_HZ * _BAND_MARGIN * capture.duration_s
    spectrum = period.Spectrum(capture, count, mean, max(high - mean, mean - low), band)
    cycles, base, switched = _periods(capture, spectrum, count, dark)
    cycle = Cycle(capture, count, base or period.MIN_CYCLES, dark)
    result.level, result.noise = cycle.mean, cycle.noise
    if _is_dark(cycle, bool(cycles)):
        result.flags.append("dark")
    elif _is_unresolved(capture, spectrum, cycle):
        result.flags.append("short")
    else:
        harmonics = int(min(band, 0.49 * count) / base) if base else 0
        _measure(result, cycle, harmonics, switched or (harmonics > 0 and cycle.is_switched()))
        _name_frequency(result, cycles, capture.duration_s, bool(harmonics))
    return result


def _periods(
    capture: Capture, spectrum: period.Spectrum, count: int, dark: float
) -> tuple[float, float, bool]:
    """The dominant frequency and the one to fold on (0 for none); is there PWM above the band?"""
    slow, fast = spectrum.in_band, spectrum.above_band
    if fast and slow and slow[0][0] < 0.002 * fast[0][0]:
        slow = []  # only the rounding errors of the fast wave
    cycles = spectrum.refine(period.dominant(slow)) if slow else 0
    base = period.fundamental(cycles, slow) if slow else 0
    if not fast or (slow and slow[0][0] > fast[0][0] / 2):
        return cycles, base, False
    fast_cycles = spectrum.refine(period.dominant(fast))
    switched = Cycle(capture, count, fast_cycles, dark).is_switched()
    return cycles or (fast_cycles if switched else 0), base, switched


def _is_dark(cycle: Cycle, periodic: bool) -> bool:
    """Light is never negative, so a wave that swings far below the dark level is not light."""
    if periodic:
        return cycle.mean <= 0 or cycle.low < -cycle.high / 2
    return cycle.mean <= cycle.noise


def _is_unresolved(capture: Capture, spectrum: period.Spectrum, cycle: Cycle) -> bool:
    """Whether the light changes, or may change, more slowly than the capture can show."""
    if spectrum.in_band:
        return spectrum.drift > max(spectrum.in_band[0][0], _MAX_DRIFT_SHARE * cycle.mean)
    if capture.duration_s < _MAINS_PERIOD_S:
        return True
    return spectrum.drift > max(_MAX_DRIFT_SHARE * cycle.mean, cycle.uncertainty(25))


def _measure(result: Flicker, cycle: Cycle, harmonics: int, switched: bool) -> None:
    unfiltered_area = cycle.area_above_mean()
    cycle.keep(harmonics, switched)
    swing = cycle.high - max(cycle.low, 0)
    # Kp as GOST 33393 defines it (recalled, not opened); the other two as the IES does.
    result.pulsation_pct = 100 * swing / (2 * cycle.mean)
    result.percent_flicker = 100 * swing / (cycle.high + max(cycle.low, 0)) if swing else 0.0
    # Most of the area of a pulse lies in its edges, which the band limit would round off.
    area = unfiltered_area if switched and harmonics else cycle.area_above_mean()
    result.flicker_index = min(1.0, area / cycle.mean)
    if switched:
        result.flags.append("pwm")
    elif 100 * cycle.uncertainty(harmonics) > _NOISY_PCT * cycle.mean:
        result.flags.append("noisy")


def _name_frequency(result: Flicker, cycles: float, duration_s: float, in_band: bool) -> None:
    if not cycles or (in_band and (result.pulsation_pct or 0) < _MIN_PERIODIC_PCT):
        result.flags.append("aperiodic")
        return
    result.frequency_hz = cycles / duration_s
    if cycles < period.MIN_CYCLES - 0.05:
        result.flags.append("short")
