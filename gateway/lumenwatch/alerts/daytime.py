"""A dusk-to-dawn lamp that burns by day, as with a stuck photocell or contactor.

Nothing says which lamps are of that kind, so each must have shown it: for some days it was lit
for as long as the night, and not while the sun was up. A tunnel or an office never shows that,
and a polar winter has no day in which to burn.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lumenwatch.rules import DAY_S, YEAR_DAYS, Day
from lumenwatch.store import Db, Row, reports
from lumenwatch.store.alerts import Cause

# The sun's elevation. Between the two, a photocell may be on or off, as the clouds have it.
_DARK_DEG, _BRIGHT_DEG = -6, 6
_TILT_DEG = 23.44
_SOLSTICE_DAY = -10  # in December 1969

_HABIT_DAYS = 5
_HABIT_WITHIN_H = 1
_SHORTEST_NIGHT_H = 3
_MOST_BY_DAY = 0.1  # of the hours that it was lit on those days
_TOO_LONG_H = 2
_BURNING_DAYS = 2  # in a row: crews switch the lamps on for a day, to find the dead ones


class _Lit(NamedTuple):
    day: int
    hours: float


class _Sun(NamedTuple):
    """Good to about a degree and a quarter of an hour."""

    lat: float
    lon: float

    def _terms(self, day: float) -> tuple[float, float]:
        """a and b in: sin(elevation) = a + b cos(hour angle)."""
        season = math.tau * (day - _SOLSTICE_DAY) / YEAR_DAYS
        lat, declination = math.radians(self.lat), math.radians(-_TILT_DEG * math.cos(season))
        return math.sin(lat) * math.sin(declination), math.cos(lat) * math.cos(declination)

    def hours_below(self, elevation_deg: float, day: int) -> float:
        a, b = self._terms(day)
        cosine = (math.sin(math.radians(elevation_deg)) - a) / b
        return 24 * (1 - math.acos(max(-1, min(1, cosine))) / math.pi)

    def is_bright(self, time: int) -> bool:
        a, b = self._terms(time / DAY_S)
        hour_angle = math.tau * (time / DAY_S - 0.5) + math.radians(self.lon)
        return a + b * math.cos(hour_angle) > math.sin(math.radians(_BRIGHT_DEG))

    def burnt_by_day(self, lit: _Lit) -> bool:
        return lit.hours > self.hours_below(_BRIGHT_DEG, lit.day) + _TOO_LONG_H

    def lasted_the_night(self, lit: _Lit) -> bool:
        least_h = max(_SHORTEST_NIGHT_H, self.hours_below(_DARK_DEG, lit.day) - _HABIT_WITHIN_H)
        most_h = min(
            24 - _SHORTEST_NIGHT_H, self.hours_below(_BRIGHT_DEG, lit.day) + _HABIT_WITHIN_H
        )
        return least_h <= lit.hours <= most_h


def warnings(db: Db, luminaire: Row, days: Sequence[Day], is_raised: bool) -> Iterator[Cause]:
    """`luminaire` is a row of `fleet`. `days` are oldest first, and the last is not over."""
    lit = [
        _Lit(day.day, (day.lit_s - before.lit_s) / 3600)
        for before, day in pairwise(days[:-1])
        if day.day == before.day + 1
    ]
    if not lit or luminaire["lat"] is None or luminaire["lon"] is None:
        return
    sun = _Sun(luminaire["lat"], luminaire["lon"])
    latest = lit[-1:] if is_raised else lit[-_BURNING_DAYS:]
    if all(map(sun.burnt_by_day, latest)) and (
        is_raised or _is_dusk_to_dawn(db, luminaire, lit, sun)
    ):
        yield Cause("warning", "daytime", {"lit_h": lit[-1].hours}, latest[0].day * DAY_S)


def _is_dusk_to_dawn(db: Db, luminaire: Row, lit: list[_Lit], sun: _Sun) -> bool:
    """A shop may be lit for as long as the night too, so the reports must say when it was."""
    usual_days = {each.day for each in lit if sun.lasted_the_night(each)}
    if len(usual_days) < _HABIT_DAYS:
        return False
    by_day_s = total_s = 0
    counts = reports.lit_counts(db, luminaire["id"], min(usual_days) * DAY_S)
    for (time, lit_s), (_, earlier_s) in pairwise(counts):
        if time // DAY_S in usual_days:
            total_s += lit_s - earlier_s
            by_day_s += (lit_s - earlier_s) * sun.is_bright(time)
    return by_day_s < _MOST_BY_DAY * total_s
