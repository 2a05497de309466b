"""What cannot be true of a luminaire, and what is so unlikely that the user is asked first."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from math import asin, cos, radians, sin, sqrt
from statistics import median_low
from typing import NamedTuple, Self

from lumenwatch.errors import InputError, UnlikelyError
from lumenwatch.profile import Profile
from lumenwatch.rules import YEAR_DAYS

Position = tuple[float, float]  # latitude and longitude, in degrees

FIRST_LED_LUMINAIRE = date(1990, 1, 1)
FAR_KM = 50

_PLANNED_YEARS, _FURTHEST_YEARS = 1, 10  # an inventory may list what is yet to be installed
_LONGEST_WARRANTY_YEARS = 50
_MOST_LIKELY_H = 175_000  # twenty years without a pause
_FEWEST_FOR_AN_AREA = 3
_TIMES_THE_RADIUS = 3
_EARTH_RADIUS_KM = 6371


class Objection(NamedTuple):
    cause: str
    is_certain: bool = False  # otherwise the value is only unlikely


def enforce(objections: Iterable[Objection], *, confirmed: bool = False) -> None:
    """Refuses what cannot be, and what is unlikely unless the user has confirmed it."""
    found = list(objections)
    if certain := [each.cause for each in found if each.is_certain]:
        raise InputError(certain[0])
    if found and not confirmed:
        raise UnlikelyError("; ".join(each.cause for each in found))


def of_installation(installed: date | None, today: date) -> Iterator[Objection]:
    if installed is None:
        return
    if (years_ahead := _years(today, installed)) > _PLANNED_YEARS:
        cause = f"installation on {installed} is more than a year in the future"
        yield Objection(cause, is_certain=years_ahead > _FURTHEST_YEARS)
    elif installed < FIRST_LED_LUMINAIRE:
        yield Objection(f"installation on {installed} is before there were LED luminaires")


def of_warranty(installed: date | None, until: date | None, today: date) -> Iterator[Objection]:
    if until is None:
        return
    if installed and until < installed:
        cause = f"the warranty ends on {until}, before installation on {installed}"
        yield Objection(cause, is_certain=True)
    elif until < FIRST_LED_LUMINAIRE:
        yield Objection(f"the warranty ends on {until}, before there were LED luminaires")
    elif _years(today, until) > _LONGEST_WARRANTY_YEARS and until != date.max:  # means "never"
        yield Objection(f"the warranty ends on {until}, over {_LONGEST_WARRANTY_YEARS} years ahead")


def of_work(day: date, installed: date | None) -> Iterator[Objection]:
    """It may be right, if the date of installation is that of a later luminaire."""
    if installed and (installed - day).days > 1:  # one is a UTC day, the other a local one
        yield Objection(f"the work on {day} is before the installation on {installed}")


def of_hours(hours: float, day: date, new_on: date | None, stated_h: float) -> Iterator[Objection]:
    """Operating hours on this day, of a luminaire that had `stated_h` before."""
    claim = f"{hours:,.0f} operating hours"
    if hours > _hours_between(new_on or FIRST_LED_LUMINAIRE, day):
        since = f"it was new, on {new_on}" if new_on else "the first LED luminaires"
        is_certain = hours > _hours_between(FIRST_LED_LUMINAIRE, day)  # else it may be second-hand
        yield Objection(f"{claim} are more than have passed since {since}", is_certain)
    elif hours > _MOST_LIKELY_H:
        yield Objection(f"{claim} are over twenty years without a pause")
    elif hours < stated_h:
        yield Objection(f"{claim} are fewer than the {stated_h:,.0f} of an earlier entry")


def of_profile(profile: Profile) -> list[str]:
    """Doubts only, since a release has taken such profiles."""
    doubts = []
    most_c, declared_c = profile.driver.tc_max_c, profile.driver.tc_at_25c_c
    if declared_c is not None and declared_c > most_c and not profile.limits.overstress:
        doubts.append(
            f"the maximum Tc of {most_c:g} °C is below the {declared_c:g} °C that the driver is"
            " declared to reach at 25 °C, so every luminaire will be found too hot"
        )
    if profile.led.white and profile.initial.u_prime is None:
        doubts.append(
            "with a nominal white and no colour when new, a colour sensor's reading is taken as"
            " true; unless the sensors are calibrated, give initial.u_prime and initial.v_prime"
        )
    return doubts


def _hours_between(first: date, last: date) -> int:
    return 24 * ((last - first).days + 2)


def _years(start: date, end: date) -> float:
    return (end - start).days / YEAR_DAYS


class SiteArea(NamedTuple):
    """Where a site's luminaires are. A few that are misplaced neither move nor widen it."""

    middle: Position
    radius_km: float  # holds three quarters of them

    @classmethod
    def around(cls, positions: Sequence[Position]) -> Self | None:
        """None if they are too few to tell."""
        if len(positions) < _FEWEST_FOR_AN_AREA:
            return None
        lats, lons = zip(*positions, strict=True)
        middle = median_low(lats), median_low(lons)
        distances_km = sorted(distance_km(middle, each) for each in positions)
        return cls(middle, distances_km[(len(positions) - 1) * 3 // 4])


def of_position(position: Position, area: SiteArea | None) -> Iterator[Objection]:
    if area is None:
        return
    reach_km = FAR_KM + _TIMES_THE_RADIUS * area.radius_km
    if (away_km := distance_km(area.middle, position)) > reach_km:
        lat, lon = position
        is_swapped = abs(lon) <= 90 and distance_km(area.middle, (lon, lat)) <= reach_km
        hint = ", as if latitude and longitude were swapped" if is_swapped else ""
        yield Objection(f"{lat:g}, {lon:g} is {away_km:,.0f} km from the rest of its site{hint}")


def distance_km(one: Position, other: Position) -> float:
    """Along a great circle, by the haversine formula."""
    lat1, lon1, lat2, lon2 = map(radians, (*one, *other))
    haversine = sin((lat2 - lat1) / 2) ** 2 + cos(lat1) * cos(lat2) * sin((lon2 - lon1) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * asin(min(1, sqrt(haversine)))
