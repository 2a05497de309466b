"""Telling the lamp's light from the sky's. Daylight only ever adds, and it never stays level."""

import struct
from statistics import median
from typing import Literal, NamedTuple

from msgspec import Struct

from lumenwatch.rules.daily_summary import DAY_S

LAMPLIGHT_SPREAD = 0.06

_SAMPLE = struct.Struct("<If")  # seconds since the survey began, and the light
_FIRST_STEP_S = 600
_MAX_SAMPLES = 64
_MIN_SAMPLES = 16
_SURVEY_S = 4 * DAY_S
_LEVEL_SPREAD = 0.04
_DROOP = 0.08  # LEDs are so much more efficient when dimmed
_NEAR_SPREAD = 0.25
_FLOOR_SHARE = 0.2  # of the samples: a summer night
_FLOOR_DAYS = 3


class Floor(NamedTuple):
    """The least light that the sensor sees while the lamp is lit."""

    # "learnt": the initial value was taken by lamplight alone. "level": this is the lamp alone.
    # "near": there is always some daylight. "unknown": there is always much of it.
    kind: Literal["learnt", "level", "near", "unknown"]
    lux: float = 0


class Survey(Struct, array_like=True):
    """The light at one operating point over some days, to find out when it is the lamp's own."""

    start: int
    samples: bytes = b""  # packed, since a whole city may be learning at once
    step_s: int = _FIRST_STEP_S
    unsampled_s: int = _FIRST_STEP_S
    learnt: tuple[int, int] | None = None  # when the initial value was being learnt
    found: str = ""  # the kind of floor, by the survey before this one

    @property
    def near_floor(self) -> bool:
        return self.found == "near"

    def add(self, time: int, lux: float, elapsed_s: int) -> bool:
        """True if this reading became a sample."""
        self.unsampled_s += elapsed_s
        if self.unsampled_s < self.step_s or not (0 <= time - self.start < 2**32 and lux > 0):
            return False
        if len(self.samples) == _MAX_SAMPLES * _SAMPLE.size:
            self.samples = b"".join(_SAMPLE.pack(*each) for each in self._unpacked()[::2])
            self.step_s *= 2
        self.samples += _SAMPLE.pack(time - self.start, lux)
        self.unsampled_s = 0
        return True

    def floor(self, likely_lux: float | None) -> Floor | None:
        """None until it has seen enough."""
        samples = self._unpacked()
        if len(samples) < _MIN_SAMPLES // 2 or samples[-1][0] < DAY_S:
            return None
        least = sorted(lux for _, lux in samples)[1 + len(samples) // 32]  # glitches aside
        if self._was_learnt_in_the_dark(samples, least):
            return Floor("learnt")
        level = [(at, lux) for at, lux in samples if lux <= least * (1 + _LEVEL_SPREAD)]
        found = Floor("level", _rounded(median(lux for _, lux in level)))
        if len(level) > _FLOOR_DAYS and is_like(found.lux, likely_lux):
            return found
        if len(samples) < _MIN_SAMPLES or samples[-1][0] < _SURVEY_S:
            return None
        days = {at // DAY_S for at, _ in level}
        if len(level) >= _FLOOR_SHARE * len(samples) and len(days) >= _FLOOR_DAYS:
            return found
        usual = median(lux for _, lux in samples)
        alike = sum(abs(lux - usual) <= _LEVEL_SPREAD / 2 * usual for _, lux in samples)
        if 2 * alike > len(samples):
            return Floor("level", _rounded(usual))  # and what lies below it is dew or snow
        near = sum(lux <= least * (1 + _NEAR_SPREAD) for _, lux in samples)
        return Floor("near" if near >= _FLOOR_SHARE * len(samples) else "unknown", _rounded(least))

    def _was_learnt_in_the_dark(self, samples: list[tuple[int, float]], least: float) -> bool:
        """Then those hours are the darkest on later days too, even if the lamp has dimmed."""
        if self.learnt is None:
            return False
        first, last = (time - self.start for time in self.learnt)
        later = [
            lux <= least * (1 + LAMPLIGHT_SPREAD)
            for at, lux in samples
            if at > last and (at - first) % DAY_S <= last - first
        ]
        return len(later) >= 3 and sum(later) > len(later) * 2 / 3

    def _unpacked(self) -> list[tuple[int, float]]:
        return list(_SAMPLE.iter_unpack(self.samples))


def is_like(lux: float, likely_lux: float | None) -> bool:
    return likely_lux is not None and abs(lux - likely_lux) <= _DROOP * likely_lux


def _rounded(lux: float) -> float:
    return float(f"{lux:.6g}")  # sheds the packing's rounding
