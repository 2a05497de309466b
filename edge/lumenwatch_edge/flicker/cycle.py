"""One period of the light, averaged from all the periods of a capture."""

import math

from lumenwatch_edge import transient
from lumenwatch_edge.flicker.capture import Capture, kernels

transient.mark(__name__)

_FULL_SCALE = 4095  # of the wave as the transform gets it, with room for overshoot
_SAMPLES_PER_BIN = 6
_RANGE_IN_SIGMAS = 2.85  # of eight normal samples
_HARMONIC_OVER_NOISE = 4  # in power
_WELL_SAMPLED_PHASES = 32


class Cycle:
    """Lives in the capture's `work`, so it lasts until that is next used. Levels are in counts.

    Each phase bin drops its highest and lowest sample, which removes spikes of any width and
    keeps whatever comes back every period.
    """

    def __init__(self, capture: Capture, count: int, cycles: float, dark: float) -> None:
        self._capture, self._count, self._dark = capture, count, dark
        bins = 16
        while 2 * bins * _SAMPLES_PER_BIN <= count:
            bins *= 2
        self._bins = bins
        kernels.fold(
            capture.slots, capture.size, capture.step(cycles), capture.shift(bins),
            capture.sums, capture.work,
        )  # fmt: skip
        self._wave = memoryview(capture.work)[:bins]
        self.noise = self._median_spread() / _RANGE_IN_SIGMAS
        self._phases = self._fill_empty_bins()
        self.mean = sum(self._wave) / bins - dark
        self.low, self.high = min(self._wave) - dark, max(self._wave) - dark

    def _median_spread(self) -> int:
        work, bins = self._capture.work, self._bins
        spreads = sorted(
            work[3 * bins + b] - work[2 * bins + b] for b in range(bins) if work[bins + b]
        )
        return spreads[len(spreads) // 2]

    def _fill_empty_bins(self) -> int:
        """Joins the sampled phases with straight lines, and returns how many there are."""
        wave, bins = self._wave, self._bins
        previous = bins - 1
        while wave[previous] == kernels.EMPTY:
            previous -= 1
        previous, phases = previous - bins, 0
        for b in range(previous + bins + 1):
            if wave[b] != kernels.EMPTY:
                for between in range(previous + 1, b):
                    rise = (wave[b] - wave[previous]) * (between - previous) // (b - previous)
                    wave[between] = wave[previous] + rise
                previous, phases = b, phases + 1
        return phases

    def is_switched(self) -> bool:
        """Whether the light is off for part of the period, and is seldom between off and on."""
        quarter, half = int(self._dark + self.high / 4), int(self._dark + self.high / 2)
        off = on = 0
        for value in self._wave:
            off += value < quarter
            on += value > half
        return off > 0.8 * self._bins or 5 * (self._bins - off - on) < min(off, on)

    def area_above_mean(self) -> float:
        """Per bin, so that dividing by `mean` gives the flicker index."""
        level = sum(self._wave) // self._bins
        return sum(value - level for value in self._wave if value > level) / self._bins

    def uncertainty(self, harmonics: int) -> float:
        """The standard deviation that noise leaves in a wave of so many harmonics."""
        return self.noise * math.sqrt(2 * max(harmonics, 1) / self._count)

    def keep(self, harmonics: int, switched: bool) -> None:
        """Removes the higher harmonics, and those that do not stand out from the noise."""
        wave, bins, zero = self._wave, self._bins, kernels.ZERO
        low, high, mean = min(wave), max(wave), sum(wave) // bins
        swing = max(high - mean, mean - low, 1)
        for b in range(bins):
            wave[b] = zero + (wave[b] - mean) * _FULL_SCALE // swing
        self._capture.transform(bins)
        self._weigh_harmonics(harmonics, self.noise * _FULL_SCALE / swing)
        self._capture.transform(bins, inverse=True)
        # A sharp edge rings once its harmonics are cut, but the light went no further than was
        # measured. Only a smooth wave with few phases may have peaked between its samples.
        if not switched and self._phases < _WELL_SAMPLED_PHASES:
            low, high = 0, kernels.EMPTY - 1
        for b in range(bins):
            value = mean + ((wave[b] - zero) * swing + _FULL_SCALE // 2) // _FULL_SCALE
            wave[b] = low if value < low else high if value > high else value
        self.low, self.high = min(wave) - self._dark, max(wave) - self._dark

    def _weigh_harmonics(self, harmonics: int, noise: float) -> None:
        wave, bins, zero = self._wave, self._bins, kernels.ZERO
        harmonics = min(harmonics, (self._phases - 1) // 2)
        least_power = _HARMONIC_OVER_NOISE * 2 * noise * noise / self._count
        wave[0] = zero
        for k in range(harmonics + 1, bins - harmonics):
            wave[k] = zero
        for k in range(1, harmonics + 1):
            a, b = wave[k] - zero, wave[bins - k] - zero
            gain = 1 / self._droop(k) if a * a + b * b > least_power else 0
            wave[k], wave[bins - k] = zero + round(a * gain), zero + round(b * gain)

    def _droop(self, harmonic: int) -> float:
        """What binning left of a harmonic: sinc for averaged bins, sinc² for joined ones."""
        angle = math.pi * harmonic / self._phases
        return math.pow(math.sin(angle) / angle, 2 - self._phases / self._bins)
