"""Finds what repeats in a capture. Frequencies here are in cycles per capture."""

from lumenwatch_edge import transient
from lumenwatch_edge.flicker.capture import Capture, kernels

transient.mark(__name__)

_FULL_SCALE = 8191  # of the signal as the kernels get it
_PEAK_OVER_QUARTILE = 8.5  # noise passes this in one bin in a thousand million
_MINOR_PEAK_SHARE = 0.03  # of the strongest; the window's side lobes stay under it
_DOMINANT_SHARE = 0.6
_MAX_PEAKS = 12
_MATCH_CYCLES = 0.2
MIN_CYCLES = 3  # fewer periods than this are a short capture


class Spectrum:
    """The peaks of a capture's spectrum, as (amplitude in counts, cycles), strongest first."""

    def __init__(self, capture: Capture, count: int, mean: int, swing: int, band: float) -> None:
        self._capture = capture
        gain = (_FULL_SCALE << 14) // max(swing, 1)
        self._window(mean, gain)
        capture.transform(capture.size)
        kernels.magnitudes(capture.work, capture.size)
        # The window halves a tone, and so does its mirror image; Hartley magnitudes have a √2.
        self._counts = 2.828 * swing / _FULL_SCALE * capture.size / count
        self._threshold = _PEAK_OVER_QUARTILE * self._lower_quartile()
        nyquist = count // 2 - 1
        self.drift = capture.work[1] * self._counts  # slower than the capture can resolve
        self.in_band = self._peaks(2, min(round(band) + 1, nyquist))
        self.above_band = self._peaks(max(2, round(band) + 1), nyquist)
        self._window(mean, gain)  # for `refine`

    def _window(self, mean: int, gain: int) -> None:
        capture = self._capture
        kernels.window(capture.slots, capture.size, mean, gain, capture.sine, capture.work)

    def _lower_quartile(self) -> int:
        """The noise floor. A median would land on the harmonics of narrow pulses."""
        size, work = self._capture.size, self._capture.work
        places = range(2, size // 2, size // 256 - 1)
        some = [0] * len(places)  # a list that grows by doubling finds no room in a small heap
        for i, k in enumerate(places):
            some[i] = work[k]
        some.sort()
        return max(some[len(some) // 4], 2)  # rounding alone leaves this much

    def _peaks(self, first: int, end: int) -> list[tuple[float, float]]:
        work, threshold = self._capture.work, self._threshold
        peaks: list[tuple[float, float]] = []
        for k in range(first, end):
            if work[k] > threshold and work[k - 1] < work[k] >= work[k + 1]:
                left, top, right = work[k - 1], work[k], work[k + 1]
                offset = 2 * (right - left) / (left + 2 * top + right)  # exact for Hann
                peaks.append((top * self._counts * (1 + 0.7 * offset * offset), k + offset))
                # Of near equals the lower stays: narrow pulses have many equal harmonics.
                threshold = max(threshold, top * _MINOR_PEAK_SHARE)
                if len(peaks) >= _MAX_PEAKS:
                    peaks.sort(reverse=True)
                    threshold = max(threshold, 1.5 * peaks.pop()[0] / self._counts)
        peaks.sort(reverse=True)
        return [peak for peak in peaks if peak[0] >= _MINOR_PEAK_SHARE * peaks[0][0]]

    def refine(self, cycles: float) -> float:
        """The top of a peak, to a few thousandths of a cycle even where samples are missing."""
        for reach in (0.3, 0.1):
            left, top, right = (self._strength(cycles + reach * side) for side in (-1, 0, 1))
            if (bend := 2 * top - left - right) > 0:
                cycles += max(-0.5, min(0.5, reach * (right - left) / (2 * bend)))
        return cycles

    def _strength(self, cycles: float) -> float:
        capture = self._capture
        real, imaginary = kernels.tone(
            capture.work, capture.size, capture.step(cycles), capture.sine,
            capture.shift(capture.size),
        )  # fmt: skip
        return float((float(real) ** 2 + float(imaginary) ** 2) ** 0.5)


def dominant(peaks: list[tuple[float, float]]) -> float:
    """The lowest of the strong peaks: the frequency that one would say the light flickers at."""
    return min(cycles for size, cycles in peaks if size >= _DOMINANT_SHARE * peaks[0][0])


def fundamental(cycles: float, peaks: list[tuple[float, float]]) -> float:
    """The part of `cycles` whose harmonics explain the most.

    Unequal half-waves of the mains repeat at half the dominant frequency, and PWM with mains
    ripple on it at a tenth or so.
    """
    best, most = cycles, _explained(cycles, peaks)
    for parts in range(2, min(20, int(cycles / MIN_CYCLES)) + 1):
        if (explained := _explained(cycles / parts, peaks)) > most:
            best, most = cycles / parts, explained
    return best


def _explained(base: float, peaks: list[tuple[float, float]]) -> float:
    return sum(
        size for size, cycles in peaks if abs(cycles - base * round(cycles / base)) < _MATCH_CYCLES
    )
