"""Light, and the converters that sample it. A `signal` is millivolts as a function of seconds."""

import math

from tests.support.checks import Random

DARK_MV = 300


def steady(millivolts):
    return lambda time_s: millivolts


def lamp(pulsation_pct, frequency_hz=100, light_mv=900):
    """A sine, whose Kp is its depth, as the photodiode's amplifier gives it."""
    depth, speed = pulsation_pct / 100, 2 * math.pi * frequency_hz
    return lambda time_s: DARK_MV + light_mv * (1 + depth * math.sin(speed * time_s))


def pwm(duty, frequency_hz, light_mv=1500):
    return lambda time_s: DARK_MV + light_mv * (time_s * frequency_hz % 1 < duty)


def recorded(path, frequency_hz=120, light_mv=900):
    """A `seconds,volts` file's whole periods, over and over, as an 8 kHz amplifier passes them."""
    with open(path) as file:
        rows = [[float(cell) for cell in line.split(",")] for line in file]
    step_s = (rows[-1][0] - rows[0][0]) / (len(rows) - 1)
    length_s = int(len(rows) * step_s * frequency_hz) / frequency_hz
    share, level, light = 1 - math.exp(-2 * math.pi * 8000 * step_s), rows[0][1], []
    for _ in range(2):  # the first pass settles the filter
        light = []
        for _, volts in rows[: round(length_s / step_s)]:
            level += share * (volts - level)
            light.append(level)
    gain = light_mv * len(light) / sum(light)
    return lambda time_s: DARK_MV + gain * light[int(time_s / length_s * len(light)) % len(light)]


class _Converter:
    """On virtual time a conversion takes about `sample_us`, and `pauses_us` hold some up.

    One sample in `spike_every` is thrown off by the radio.
    """

    def __init__(self, clock, signal, sample_us=100, noise_mv=4, spike_every=0, seed=1):
        self.signal, self.sample_us = signal, sample_us
        self.noise_mv, self.spike_every = noise_mv, spike_every
        self.pauses_us = {}  # by the number of the conversion
        self.conversions = 0
        self._clock, self._random = clock, Random(seed)
        self._spend_us = getattr(clock, "spend_us", None)
        # The signal's time starts near 0, or single precision could not tell samples apart.
        self._origin_us = clock.now_us // 10**6 * 10**6 if self._spend_us else 0

    def _convert_mv(self):
        self.conversions += 1
        random = self._random
        if self._spend_us:
            pause_us = self.pauses_us.get(self.conversions, 0)
            self._spend_us(self.sample_us + random.below(self.sample_us // 10 + 1) + pause_us)
        time_us = self._clock.now_us if self._spend_us else self._clock.ticks_us()
        millivolts = self.signal((time_us - self._origin_us) / 1e6)
        if self.noise_mv:  # triangular, with this standard deviation
            millivolts += self.noise_mv * (random.uniform(0, 2.45) - random.uniform(0, 2.45))
        if self.spike_every and not random.below(self.spike_every):
            millivolts += random.uniform(-400, 400)
        return millivolts


class Adc(_Converter):
    """An ESP32's at 11 dB: whole millivolts, and never zero, even for a grounded pin."""

    def read_uv(self):
        return 1000 * max(142, min(3130, round(self._convert_mv())))


class Mcp3208(_Converter):
    """The signal is on `channel`, and the other inputs are grounded."""

    channel, vref_mv, baud, mode = 0, 3300, 1_000_000, 0

    def write_readinto(self, data, reply):
        assert self.mode in (0, 3) and self.baud <= 1_000_000
        request = int.from_bytes(bytes(data), "big")
        assert len(data) == 3 and request >> 17 == 0b11, "not a single-ended conversion"
        millivolts = self._convert_mv() if request >> 14 & 7 == self.channel else 0
        code = max(0, min(4095, round(millivolts * 4096 / self.vref_mv)))
        reply[:] = bytes([0xFF, 0xE0 | code >> 8, code & 0xFF])  # it floats until the null bit
