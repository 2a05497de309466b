"""All that a forecast needs of a luminaire's history, in a few kilobytes however long it is."""

from collections.abc import Iterable
from math import log, nan
from typing import Self

import msgspec
from msgspec import Struct, field

from lumenwatch.forecast.series import Series
from lumenwatch.forecast.usage import Calendar, Recent, Warmth
from lumenwatch.rules.daily_summary import Day

VERSION = 1
_DARKEST_FLUX_PCT = 1


class Fitted(Struct, frozen=True, array_like=True):
    """The day on which a part was fitted, and the luminaire's totals then."""

    day: int = -1  # the original part
    lit_s: int = 0
    cap_used_ppb: int = 0
    reduced_s: int = 0

    def capacitor_used(self, now: Day) -> float:
        """As a share of the rated life."""
        return max(0, now.cap_used_ppb - self.cap_used_ppb) / 1e9

    def reduced_h(self, now: Day) -> float:
        return max(0, now.reduced_s - self.reduced_s) / 3600

    def lit_h(self, now: Day) -> float:
        return max(0, now.lit_s - self.lit_s) / 3600


class Disregarded(Struct, frozen=True, array_like=True):
    """Days whose readings of one mechanism say nothing of its wear."""

    mechanism: str
    first_day: int
    last_day: int


class ServiceEffects(Struct, frozen=True, array_like=True):
    """What the service record says of today's parts. When it changes, the history starts again."""

    driver: Fitted = Fitted()
    module: Fitted = Fitted()
    cleaned: tuple[int, ...] = ()  # days
    disregarded: tuple[Disregarded, ...] = ()

    def disregards(self, mechanism: str, day: int) -> bool:
        return any(
            each.mechanism == mechanism and each.first_day <= day <= each.last_day
            for each in self.disregarded
        )


class WearHistory(Struct, array_like=True):
    version: int = VERSION
    service_effects: ServiceEffects = ServiceEffects()
    first_day: int = 0
    folded: Day | None = None  # the last whole day
    latest: Day | None = None  # may still be under way, so it gives totals and no trend
    calendar: Calendar = field(default_factory=Calendar)
    level_pct: Recent = field(default_factory=Recent)
    tc: Warmth = field(default_factory=Warmth)
    ts: Warmth = field(default_factory=Warmth)
    series: dict[str, Series] = {}  # by mechanism, for each that a sensor has ever measured

    @classmethod
    def of(cls, days: Iterable[Day | None], service_effects: ServiceEffects | None = None) -> Self:
        wear_history = cls(service_effects=service_effects or ServiceEffects())
        wear_history.extend(day for day in days if day is not None)
        return wear_history

    @classmethod
    def decode(cls, stored: bytes) -> Self | None:
        """None if another version wrote it: the days are kept, so it can be made again."""
        try:
            wear_history = msgspec.msgpack.decode(stored, type=cls)
        except msgspec.DecodeError:
            return None
        return wear_history if wear_history.version == VERSION else None

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)

    def extend(self, days: Iterable[Day]) -> None:
        for day in days:
            self.add(day)

    def add(self, day: Day) -> None:
        """Takes days in order. The latest may be given again as it grows; older are ignored."""
        if self.latest is None:
            self.first_day = day.day
        elif day.day < self.latest.day:
            return
        elif day.day > self.latest.day:
            self._fold(self.latest)
        self.latest = day
        for mechanism in _sensed(day):
            if mechanism not in self.series:
                self.series[mechanism] = Series()

    def _fold(self, day: Day) -> None:
        if self.folded is not None:
            self.calendar.add(self.folded, day)
        self.folded = day
        self.level_pct.add(day.level_pct)
        self.tc.add(day, day.tc_c, day.dimmed_tc_c)
        self.ts.add(day, day.ts_c, day.dimmed_ts_c)
        # The day of a replacement mixes the readings of two parts, and counts for neither.
        if day.day > self.service_effects.driver.day:
            losses = {"pulsation": day.pulsation_rise_pp, "power_factor": day.pf_drop_pct}
            self._record(day, losses, self.service_effects.driver.capacitor_used(day), day.tc_c)
        if day.day > self.service_effects.module.day:
            flux = None if day.flux_pct is None else flux_loss(day.flux_pct)
            losses = {"flux": flux, "colour": day.colour_shift}
            self._record(day, losses, self.service_effects.module.reduced_h(day), day.ts_c)

    def _record(
        self, day: Day, losses: dict[str, float | None], age: float, temperature_c: float | None
    ) -> None:
        conditions = (nan if temperature_c is None else temperature_c, day.level_pct or 100.0)
        for mechanism, loss in losses.items():
            if loss is not None and not self.service_effects.disregards(mechanism, day.day):
                self.series[mechanism].add((day.day, age, loss, *conditions))


def flux_loss(flux_pct: float) -> float:
    """On the scale where wear and soiling add up; near the start, percentage points."""
    return -100 * log(max(flux_pct, _DARKEST_FLUX_PCT) / 100)


def _sensed(day: Day) -> list[str]:
    readings = {
        "pulsation": (day.pulsation_pct, day.pulsation_rise_pp),
        "power_factor": (day.pf, day.pf_drop_pct),
        "flux": (day.flux_pct,),
        "colour": (day.colour_shift,),
    }
    return [name for name, values in readings.items() if values.count(None) < len(values)]
