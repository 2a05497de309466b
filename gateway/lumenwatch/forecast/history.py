"""All that a forecast needs of a luminaire's history, in a few kilobytes however long it is."""

from collections.abc import Iterable
from math import log, nan
from typing import Self

import msgspec
from msgspec import Struct, field

from lumenwatch.forecast.results import LEADING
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

    def capacitor_used(self, now: "Day | Fitted") -> float:
        """As a share of the rated life."""
        return max(0, now.cap_used_ppb - self.cap_used_ppb) / 1e9

    def age(self, part: str, now: "Day | Fitted") -> float:
        """On the part's own clock."""
        return self.capacitor_used(now) if part == "driver" else self.reduced_h(now)

    def reduced_h(self, now: "Day | Fitted") -> float:
        return max(0, now.reduced_s - self.reduced_s) / 3600

    def lit_h(self, now: Day) -> float:
        return max(0, now.lit_s - self.lit_s) / 3600


class Disregarded(Struct, frozen=True, array_like=True):
    """Days whose readings of one mechanism say nothing of its wear."""

    mechanism: str
    first_day: int
    last_day: int


class ServiceEffects(Struct, frozen=True, array_like=True):
    """What the service record says of the parts. When it changes, the history starts again."""

    driver: Fitted = Fitted()
    module: Fitted = Fitted()
    cleaned: tuple[int, ...] = ()  # days
    disregarded: tuple[Disregarded, ...] = ()
    earlier_drivers: tuple[Fitted, ...] = ()  # oldest first, from the original one
    earlier_modules: tuple[Fitted, ...] = ()

    def fittings(self, part: str) -> tuple[Fitted, ...]:
        """The last is today's."""
        if part == "driver":
            return *self.earlier_drivers, self.driver
        return *self.earlier_modules, self.module

    def number_on(self, part: str, day: int) -> int:
        """Of the part that was in place at the end of that day. The original one is 0."""
        return sum(each.day <= day for each in self.fittings(part)[1:])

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
    earlier: dict[str, dict[int, Series]] = {}  # of replaced parts, by part and by its number
    colour_shift_allowed: float | None = None  # by the newest day that judged today's module
    is_colour_from_nominal: bool = True  # likewise, where there is a nominal white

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
        if day.colour_shift is not None and day.day > self.service_effects.module.day:
            self.colour_shift_allowed = day.colour_shift_allowed
            self.is_colour_from_nominal = day.colour_off_nominal is not None
        for mechanism in _sensed(day):
            if mechanism not in self.series:
                self.series[mechanism] = Series()

    def newest_flux_loss(self) -> float | None:
        """Of today's module, as measured."""
        day, effects = self.latest, self.service_effects
        is_own = day and day.day > effects.module.day and not effects.disregards("flux", day.day)
        if day and is_own and day.flux_pct is not None:
            return flux_loss(day.flux_pct)
        week = self.series["flux"].week if "flux" in self.series else None
        return week[-1][2] if week else None

    def _fold(self, day: Day) -> None:
        if self.folded is not None:
            self.calendar.add(self.folded, day)
        self.folded = day
        self.level_pct.add(day.level_pct)
        self.tc.add(day, day.tc_c, day.dimmed_tc_c)
        self.ts.add(day, day.ts_c, day.dimmed_ts_c)
        flux = None if day.flux_pct is None else flux_loss(day.flux_pct)
        of_driver = {"pulsation": day.pulsation_rise_pp, "power_factor": day.pf_drop_pct}
        self._record(day, "driver", of_driver, day.tc_c)
        self._record(day, "module", {"flux": flux, "colour": day.colour_shift}, day.ts_c)

    def _record(
        self, day: Day, part: str, losses: dict[str, float | None], temperature_c: float | None
    ) -> None:
        fittings = self.service_effects.fittings(part)
        number = self.service_effects.number_on(part, day.day)
        if day.day <= fittings[number].day:  # a replacement's day mixes the readings of two parts
            return
        age = fittings[number].age(part, day)
        conditions = (nan if temperature_c is None else temperature_c, day.level_pct or 100.0)
        for mechanism, loss in losses.items():
            if loss is None or self.service_effects.disregards(mechanism, day.day):
                continue
            if number == len(fittings) - 1:
                self.series[mechanism].add((day.day, age, loss, *conditions))
            elif mechanism == LEADING[part]:
                series = self.earlier.setdefault(part, {}).setdefault(number, Series())
                series.add((day.day, age, loss, *conditions))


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
