"""Gathering a day's readings into its summary."""

import math
import struct
from statistics import median
from typing import Any

from msgspec import Struct, field
from msgspec.structs import astuple

from lumenwatch.rules.day import Day, Totals

_FIELDS = Day.__struct_fields__
_MEDIANS = _FIELDS[_FIELDS.index("level_pct") : _FIELDS.index("dimmed_level_pct")]
_DIMMED_MEDIANS = _FIELDS.index("tc_at_25c_c") - _FIELDS.index("dimmed_level_pct")
_SAMPLE = struct.Struct(f"<{len(_MEDIANS)}f")
_FIRST_SAMPLES = 3  # taken at once, so that even a short day has a median
_SAMPLE_EVERY_S = 3600


class Samples(Struct, array_like=True):
    """Thinned readings from one band, in the order of `Day`'s medians."""

    band: int
    packed: bytes = b""
    unsampled_s: int = 0

    def add(self, *values: float | None) -> None:
        self.packed += _SAMPLE.pack(
            *[math.nan if v is None or abs(v) > 1e30 else v for v in values]
        )
        self.unsampled_s = 0

    def medians(self) -> list[float | None]:
        return [_median(each) for each in zip(*_SAMPLE.iter_unpack(self.packed), strict=True)]


class OpenDay(Struct, array_like=True):
    day: int
    reports: int = 0
    tc_peak_c: float | None = None
    bands: list[Samples] = field(default_factory=list)  # the highest, then the lowest

    def due(self, band: int, elapsed_s: int) -> Samples | None:
        """Where this reading goes, if it is to be sampled."""
        for samples in self.bands:
            if samples.band == band:
                samples.unsampled_s += elapsed_s
                few = len(samples.packed) < _FIRST_SAMPLES * _SAMPLE.size
                return samples if few or samples.unsampled_s >= _SAMPLE_EVERY_S else None
        new = Samples(band)
        self.bands = sorted([*self.bands, new], key=lambda each: -each.band)
        del self.bands[1:-1]
        return new if new in self.bands else None

    def summary(self, totals: Totals) -> Day:
        values: list[Any] = [self.day, self.reports, *astuple(totals), self.tc_peak_c]
        for samples, count in zip(self.bands, (None, _DIMMED_MEDIANS), strict=False):
            values += samples.medians()[:count]
        return Day(*values)


def _median(samples: tuple[float, ...]) -> float | None:
    present = [value for value in samples if not math.isnan(value)]
    return float(f"{median(present):.5g}") if present else None
