"""Gathering a day's readings into its summary."""

import math
import struct
from collections.abc import Iterable
from statistics import median
from typing import Any

from msgspec import Struct, field
from msgspec.structs import astuple

from lumenwatch.rules.day import Day, Totals
from lumenwatch.rules.supply import Supply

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

    def tc_at_25c_c(self) -> float | None:
        tc, ta = _MEDIANS.index("tc_c"), _MEDIANS.index("ta_c")
        return _median([each[tc] - each[ta] + 25 for each in _SAMPLE.iter_unpack(self.packed)])


class DaysSupply(Struct, array_like=True):
    nominal_v: int = 0
    seconds: int = 0
    volt_s: float = 0
    bad_s: int = 0
    bad_volt_s: float = 0  # of distance from the nominal, so that a swell and a sag do not cancel
    bad_balance_s: int = 0  # above, less below

    def add(self, mains_v: float, elapsed_s: int, supply: Supply) -> None:
        elapsed_s = max(1, elapsed_s)
        self.nominal_v = supply.nominal_v
        self.seconds += elapsed_s
        self.volt_s += mains_v * elapsed_s
        if supply.bad_in_a_row > 1:  # a lone one may be a glitch
            self.bad_s += elapsed_s
            self.bad_volt_s += abs(mains_v - self.nominal_v) * elapsed_s
            self.bad_balance_s += elapsed_s if mains_v > self.nominal_v else -elapsed_s

    def write(self, day: Day) -> None:
        day.mains_v, day.nominal_mains_v = round(self.volt_s / self.seconds, 1), self.nominal_v
        if self.bad_s:
            off_v = math.copysign(self.bad_volt_s / self.bad_s, self.bad_balance_s)
            day.bad_supply_s, day.bad_supply_v = self.bad_s, round(self.nominal_v + off_v, 1)


class OpenDay(Struct, array_like=True):
    day: int
    reports: int = 0
    tc_peak_c: float | None = None
    bands: list[Samples] = field(default_factory=list)  # the highest, then the lowest
    supply: DaysSupply | None = None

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

    def add_supply(self, mains_v: float, elapsed_s: int, supply: Supply) -> None:
        self.supply = self.supply or DaysSupply()
        self.supply.add(mains_v, elapsed_s, supply)

    def summary(self, totals: Totals) -> Day:
        values: list[Any] = [self.day, self.reports, *astuple(totals), self.tc_peak_c]
        for samples, count in zip(self.bands, (None, _DIMMED_MEDIANS), strict=False):
            values += samples.medians()[:count]
        day = Day(*values)
        if self.bands:
            day.tc_at_25c_c = self.bands[0].tc_at_25c_c()
        if self.supply:
            self.supply.write(day)
        return day


def _median(samples: Iterable[float]) -> float | None:
    present = [value for value in samples if not math.isnan(value)]
    return float(f"{median(present):.5g}") if present else None
