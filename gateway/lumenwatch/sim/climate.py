"""Where a luminaire stands: the sun, and the weather hour by hour. Times are Unix seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import acos, cos, exp, radians, sin, tau
from random import Random
from typing import NamedTuple, Self

from lumenwatch.rules.daily_summary import DAY_S

HOUR_S = 3600
YEAR_DAYS = 365.2425
YEAR_S = round(YEAR_DAYS * DAY_S)

_SUNSET_LUX = 600
_TWILIGHT_FALL = 50  # per unit of sin(elevation): 3 lx are left at the end of civil twilight
_ZENITH_LUX = 100_000
_DEEP_NIGHT = -0.2  # sin(elevation)


class Hour(NamedTuple):
    ta_c: float
    rh_pct: float


class Air(NamedTuple):
    ta_c: float
    rh_pct: float
    daylight_lux: float


@lru_cache(maxsize=16_384)
def _sun_path(latitude: float, day: int) -> tuple[float, float]:
    """a and b in sin(elevation) = a + b cos(hour angle), by Cooper's declination."""
    declination = radians(23.45) * sin(tau * (day + 285) / YEAR_DAYS)
    return sin(radians(latitude)) * sin(declination), cos(radians(latitude)) * cos(declination)


def _daylight_lux(sin_elevation: float) -> float:
    if sin_elevation > 0:
        return _SUNSET_LUX + _ZENITH_LUX * float(sin_elevation**1.3)
    return _SUNSET_LUX * exp(_TWILIGHT_FALL * sin_elevation) if sin_elevation > _DEEP_NIGHT else 0


@dataclass(frozen=True)
class Climate:
    latitude: float
    longitude: float
    weather: Sequence[Hour]  # whole years of 8,760 hours from 1 January, local time; they repeat

    @classmethod
    def with_synthetic_weather(
        cls, latitude: float = 48, longitude: float = 10, mean_c: float = 11, seed: int = 0
    ) -> Self:
        season_k = latitude / 4.5  # negative in the south, where January is warm
        return cls(latitude, longitude, _synthetic_weather(mean_c, season_k, Random(seed)))

    def midnight(self, day: int) -> int:
        """The solar midnight that begins a day, counted from 1970-01-01."""
        return day * DAY_S - self.ahead_s

    @cached_property
    def ahead_s(self) -> int:
        """Of solar time, over UTC."""
        return round(self.longitude * DAY_S / 360)

    def half_night_s(self, day: int) -> int:
        """From sunset to midnight: none under the midnight sun, 12 h in the polar night."""
        a, b = _sun_path(self.latitude, day)
        return round(DAY_S / tau * acos(max(-1, min(1, a / b))))

    def air(self, time: float) -> Air:
        days = time / DAY_S + self.longitude / 360
        day, share = int(days), days % 1
        year, day_of_year = divmod(day, YEAR_DAYS)
        hour = (year * 365 + int(day_of_year) + share) * 24
        row, rows = int(hour), len(self.weather)
        before, after = self.weather[row % rows], self.weather[(row + 1) % rows]
        a, b = _sun_path(self.latitude, day)
        return Air(
            before.ta_c + (after.ta_c - before.ta_c) * (hour - row),
            before.rh_pct,
            _daylight_lux(a - b * cos(tau * share)),
        )


def _synthetic_weather(mean_c: float, season_k: float, random: Random) -> list[Hour]:
    """Five years of seasons and afternoons, with warm and cold spells of a few days."""
    hours, spell_k = [], 0.0
    for hour in range(5 * 8760):
        spell_k = 0.99 * spell_k + random.gauss(0, 0.55)
        afternoon = cos(tau * (hour - 15) / 24)
        season = -cos(tau * (hour / 24 - 18) / 365)
        rh_pct = 72 - 14 * afternoon - 2 * spell_k
        ta_c = mean_c + season_k * season + 4 * afternoon + spell_k
        hours.append(Hour(ta_c, max(15, min(100, rh_pct))))
    return hours
