"""When a luminaire has power, and at what level it is told to burn."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from math import cos, tau
from random import Random
from typing import NamedTuple

from lumenwatch.rules.daily_summary import DAY_S
from lumenwatch.sim.chance import dice
from lumenwatch.sim.climate import HOUR_S, Climate

_DIMMED_FROM_S, _DIMMED_UNTIL_S = -HOUR_S, 5 * HOUR_S  # around midnight
_MOST_OVERCAST_S = 2400  # under cloud a photocell switches this long before sunset
_THURSDAY = 3  # 1970-01-01, with Monday as 0


class Span(NamedTuple):
    """A stretch of powered time at one level."""

    night: int  # the day, counted from 1970-01-01, that this night runs into
    start: int
    end: int
    level_pct: float


class Timetable(ABC):
    def spans(self, climate: Climate, start: int) -> Iterator[Span]:
        """From `start` for ever. Between two spans that do not touch, the power is off."""
        for day in count(start // DAY_S - 1):
            for span in self.of_day(climate, day):
                if span.end > start:
                    yield span if span.start >= start else span._replace(start=start)

    @abstractmethod
    def of_day(self, climate: Climate, day: int) -> Iterable[Span]:
        """From noon to noon out of doors, and from midnight to midnight otherwise."""


@dataclass(frozen=True)
class Schedule(Timetable):
    """Dusk to dawn, switched at the mains, and dimmed from 23:00 to 05:00."""

    dimmed_pct: float = 50
    by_day_pct: float | None = None  # 0 keeps the node powered on standby; 100 is a tunnel
    evening_pct: float = 100

    def of_day(self, climate: Climate, day: int) -> Iterator[Span]:
        midnight, half_day_s = climate.midnight(day), DAY_S // 2
        half_night_s = climate.half_night_s(day)
        dusk = min(half_day_s, half_night_s + _overcast_s(2 * day))
        dawn = min(half_day_s, half_night_s + _overcast_s(2 * day + 1))
        dim, undim = max(-dusk, _DIMMED_FROM_S), min(dawn, _DIMMED_UNTIL_S)
        edges = (-half_day_s, -dusk, dim, undim, dawn, half_day_s)
        by_day, evening = self.by_day_pct, self.evening_pct
        levels = (by_day, evening, self.dimmed_pct, evening, by_day)
        for (start, end), level_pct in zip(pairwise(edges), levels, strict=True):
            if level_pct is not None and end > start:
                yield Span(day, midnight + start, midnight + end, level_pct)


@dataclass(frozen=True)
class Hours(Timetable):
    """Working hours, which begin and end up to half an hour off."""

    seed: int
    from_h: float
    until_h: float
    weekdays: Collection[int] = range(5)  # Monday is 0
    idle_pct: float | None = None  # None switches the node off too

    def of_day(self, climate: Climate, day: int) -> Iterator[Span]:
        midnight, random = climate.midnight(day), dice(self.seed, day)
        start, end = (
            midnight + round(HOUR_S * (hour + random.uniform(-0.5, 0.5)))
            for hour in (self.from_h, self.until_h)
        )
        uses = [(start, end)] if _weekday(day) in self.weekdays else []
        return _lit_during(uses, day, midnight, midnight + DAY_S, self.idle_pct)


@dataclass(frozen=True)
class Evenings(Timetable):
    """Some hours on certain days of the week, from when the light fails but not before 18:00."""

    weekdays: Collection[int]
    lasts_h: float

    def of_day(self, climate: Climate, day: int) -> Iterator[Span]:
        if _weekday(day - 1) in self.weekdays:
            start = climate.midnight(day) - min(6 * HOUR_S, climate.half_night_s(day) + HOUR_S // 2)
            yield Span(day, start, start + round(self.lasts_h * HOUR_S), 100)


@dataclass(frozen=True)
class Timer(Timetable):
    """Lit for a fixed time by whoever finds it dark."""

    seed: int
    lit_s: int
    callers_per_day: float
    idle_pct: float | None = None

    def of_day(self, climate: Climate, day: int) -> Iterator[Span]:
        midnight, uses = climate.midnight(day), list[tuple[int, int]]()
        for time in _arrivals(dice(self.seed, day), midnight, self.callers_per_day, busiest_h=14):
            if (not uses or time > uses[-1][1]) and time + self.lit_s < midnight + DAY_S:
                uses.append((time, time + self.lit_s))
        return _lit_during(uses, day, midnight, midnight + DAY_S, self.idle_pct)


@dataclass(frozen=True)
class Presence(Timetable):
    """Dusk to dawn at a low level, and at full output until `hold_s` after each passer-by."""

    seed: int
    hold_s: int
    passers_per_day: float
    idle_pct: float

    def of_day(self, climate: Climate, day: int) -> Iterator[Span]:
        night = list(Schedule().of_day(climate, day))
        dusk, dawn, uses = night[0].start, night[-1].end, list[tuple[int, int]]()
        noon = climate.midnight(day) - DAY_S // 2
        for time in _arrivals(dice(self.seed, day), noon, self.passers_per_day, busiest_h=4):
            if dusk <= time < dawn:
                start = uses.pop()[0] if uses and time <= uses[-1][1] else time
                uses.append((start, min(dawn, time + self.hold_s)))
        return _lit_during(uses, day, dusk, dawn, self.idle_pct)


@dataclass(frozen=True)
class Changed(Timetable):
    """One timetable for some days, and another before and after. Without one, it is shut down."""

    usual: Timetable
    days: range  # counted from 1970-01-01
    instead: Timetable | None = None

    def of_day(self, climate: Climate, day: int) -> Iterable[Span]:
        timetable = self.instead if day in self.days else self.usual
        return timetable.of_day(climate, day) if timetable else ()


def _lit_during(
    uses: Iterable[tuple[int, int]], day: int, start: int, end: int, idle_pct: float | None
) -> Iterator[Span]:
    for lit, unlit in (*uses, (end, end)):
        if idle_pct is not None and lit > start:
            yield Span(day, start, lit, idle_pct)
        if unlit > lit:
            yield Span(day, lit, unlit, 100)
        start = unlit


def _arrivals(random: Random, start: int, per_day: float, busiest_h: float) -> Iterator[int]:
    """A day of a Poisson process, thinned to a twentieth at the hour opposite the busiest."""
    passed_s = 0.0
    while (passed_s := passed_s + random.expovariate(1.9 * per_day / DAY_S)) < DAY_S:
        if 1.9 * random.random() < 1 + 0.9 * cos(tau * (passed_s / DAY_S - busiest_h / 24)):
            yield start + int(passed_s)


def _weekday(day: int) -> int:
    return (day + _THURSDAY) % 7


def _overcast_s(twilight: int) -> int:
    """Scattered, yet the same for every luminaire on a given evening or morning."""
    return round(_MOST_OVERCAST_S * (twilight**2 * 0.6180339887 % 1) ** 2)
