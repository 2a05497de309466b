"""The daily summary: what is kept of a luminaire for ever, and what forecasts work from."""

import math
import struct
from collections.abc import Iterable
from itertools import filterfalse
from operator import add, attrgetter
from typing import Any

from msgspec import Struct, field
from msgspec.structs import astuple

from lumenwatch.messages import Report
from lumenwatch.rules.supply import Supply

DAY_S = 86_400
YEAR_DAYS = 365.25

_FIRST_SAMPLES = 3  # taken at once, so that even a short day has a median
_SAMPLE_EVERY_S = 3600


class Totals(Struct, gc=False, array_like=True, frozen=True):
    """A luminaire's cumulative counters, as `Day` describes them."""

    powered_s: int = 0
    lit_s: int = 0
    cap_used_ppb: int = 0
    reduced_s: int = 0
    estimated_s: int = 0
    out_of_range_s: int = 0
    over_tc_s: int = 0

    @classmethod
    def of(cls, source: "Report | Day") -> "Totals":
        return cls(*_counters(source))

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*map(add, astuple(self), astuple(other)))

    def __sub__(self, other: "Totals") -> "Totals":
        return Totals(*(max(0, a - b) for a, b in zip(astuple(self), astuple(other), strict=True)))


_counters = attrgetter(*Totals.__struct_fields__)


class Day(Struct, gc=False, array_like=True):
    day: int  # days since 1970-01-01, UTC
    reports: int = 0

    # The luminaire's totals at the day's last report. They run on across controllers and are
    # not reset by service: a part's age is the total less the total when it was fitted.
    powered_s: int = 0
    lit_s: int = 0
    cap_used_ppb: int = 0
    reduced_s: int = 0
    estimated_s: int = 0
    out_of_range_s: int = 0
    over_tc_s: int = 0

    tc_peak_c: float | None = None

    # Medians of the settled readings in the day's highest band of dimming level.
    level_pct: float | None = None
    tc_c: float | None = None
    ts_c: float | None = None
    ta_c: float | None = None
    power_w: float | None = None
    pulsation_pct: float | None = None
    pf: float | None = None

    # The same readings as the rules judge them, against that band's initial values.
    pulsation_rise_pp: float | None = None
    pf_drop_pct: float | None = None  # of nominal, or of the band's baseline when dimmed
    flux_pct: float | None = None  # corrected for level and Ts, daylight left out
    colour_shift: float | None = None  # Δu'v'

    # Medians in the day's lowest band, if it had more than one.
    dimmed_level_pct: float | None = None
    dimmed_tc_c: float | None = None
    dimmed_ts_c: float | None = None
    dimmed_ta_c: float | None = None

    tc_at_25c_c: float | None = None  # Tc − Ta + 25 °C, as the rules judge it

    mains_v: float | None = None  # the day's mean
    bad_supply_s: int = 0  # powered from a voltage outside the supply's tolerance
    bad_supply_v: float | None = None  # the mean of that time
    nominal_mains_v: float | None = None  # of the supply that the luminaire is taken to be on

    energy_kwh: float | None = None  # a running total, like those above; None without a meter


_FIELDS = Day.__struct_fields__
_MEDIANS = _FIELDS[_FIELDS.index("level_pct") : _FIELDS.index("dimmed_level_pct")]
_DIMMED_MEDIANS = _FIELDS.index("tc_at_25c_c") - _FIELDS.index("dimmed_level_pct")
_TC, _TA = _MEDIANS.index("tc_c"), _MEDIANS.index("ta_c")
_SAMPLE = struct.Struct(f"<{len(_MEDIANS)}f")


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

    def columns(self) -> list[tuple[float, ...]]:
        return list(zip(*_SAMPLE.iter_unpack(self.packed), strict=True))


class DaysSupply(Struct, array_like=True):
    nominal_v: int = 0
    seconds: int = 0
    volt_s: float = 0
    bad_s: int = 0
    bad_volt_s: float = 0  # of distance from the nominal, so that a swell and a sag do not cancel
    bad_balance_s: int = 0  # above, less below

    def add(self, mains_v: float, elapsed_s: int, supply: Supply) -> None:
        elapsed_s = elapsed_s or 1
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
        bands = [samples.columns() for samples in self.bands]
        for columns, count in zip(bands, (None, _DIMMED_MEDIANS), strict=False):
            values += map(_median, columns[:count])
        day = Day(*values)
        if bands and bands[0]:
            temperatures = zip(bands[0][_TC], bands[0][_TA], strict=True)
            day.tc_at_25c_c = _median([tc_c - ta_c + 25 for tc_c, ta_c in temperatures])
        if self.supply:
            self.supply.write(day)
        return day


def _median(samples: Iterable[float]) -> float | None:
    if not (present := sorted(filterfalse(math.isnan, samples))):
        return None
    middle = len(present) // 2
    return float(f"{(present[middle] + present[~middle]) / 2:.5g}")
