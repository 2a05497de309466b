"""From each mechanism's course to hours, dates and the luminaire as a whole."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from lumenwatch.forecast.bands import bands
from lumenwatch.forecast.digest import Digest
from lumenwatch.forecast.dimming import relief
from lumenwatch.forecast.futures import PERCENTILES
from lumenwatch.forecast.mechanisms import Course, Mechanisms
from lumenwatch.forecast.results import (
    CHANCE_DAYS,
    MECHANISMS,
    Band,
    Dimming,
    Forecast,
    Outlook,
    Usage,
    date_of,
)
from lumenwatch.forecast.schedule import DAYS, HORIZON_DAYS, Schedule
from lumenwatch.forecast.series import Array
from lumenwatch.profile import Profile
from lumenwatch.rules.day import Day
from lumenwatch_edge.ageing import Ageing

_DRIVER = ("capacitor", "pulsation", "power_factor")
_CHANCE_DAYS = np.array(CHANCE_DAYS, dtype=float)
_LAST_DATABLE_DAY = (date.max - date_of(0)).days - HORIZON_DAYS - 1


class Forecaster:
    """Forecasts for luminaires of one profile. Make it once, and use it for all of them."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._ageing = Ageing(profile.for_node())
        self._mechanisms = Mechanisms(profile, self._ageing)
        driver = profile.driver
        declared_c = driver.tc_max_c if driver.tc_at_25c_c is None else driver.tc_at_25c_c
        self._declared_life_h = self._ageing.capacitor_life_h(declared_c)

    def forecast(self, digest: Digest, reached: Sequence[str] = ()) -> Forecast:
        """`reached` names the criteria that are in a limit state, oldest first."""
        if not (start := self._start(digest)):
            return Forecast(None, dict.fromkeys((*MECHANISMS, "system")))
        now, schedule = start
        courses = self._mechanisms.courses(digest, now, schedule)
        chances = {name: course.chances() for name, course in courses.items()}
        days = {name: _days_left(course) for name, course in courses.items()}
        outlooks: dict[str, Outlook | None] = dict.fromkeys(MECHANISMS)
        for name, course in courses.items():
            outlooks[name] = _outlook(course, days[name], chances[name], now, schedule)

        usage = self._usage(schedule)
        if reached:
            at_limit = _at_limit(now, schedule)
            outlooks |= {name: at_limit for name in (*reached, "system") if name in _OUTLOOKS}
            return Forecast(date_of(now.day), outlooks, reached[0], usage)

        system = _any_of(chances)
        system_days = np.minimum.reduce([np.interp(PERCENTILES, system, DAYS), *days.values()])
        limiting = max(chances, key=lambda name: _likelier(name, system_days[1], chances, days))
        first = courses[limiting]._replace(data_sheet_life=None)
        outlooks["system"] = _outlook(first, system_days, system, now, schedule)
        dimming = self._dimming(digest, now, schedule, courses, system)
        return Forecast(date_of(now.day), outlooks, limiting, usage, dimming)

    def bands(self, digest: Digest) -> dict[str, Band]:
        """The expected course of each mechanism, as far as its horizon."""
        if not (start := self._start(digest)):
            return {}
        now, schedule = start
        courses = self._mechanisms.courses(digest, now, schedule)
        return bands(courses, self._profile.limits, now.day, schedule)

    def _start(self, digest: Digest) -> tuple[Day, Schedule] | None:
        now = digest.latest
        if now is None or now.lit_s == 0 or not 0 <= now.day <= _LAST_DATABLE_DAY:
            return None
        return now, Schedule.of(digest, now, self._profile.service.hours_per_year)

    def _usage(self, schedule: Schedule) -> Usage:
        lit_h, capacitor_used, reduced_h = schedule.per_year.tolist()
        return Usage(
            hours_per_year=round(lit_h),
            days_observed=schedule.days_observed,
            capacitor_speed=_figures(capacitor_used * self._declared_life_h / lit_h),
            led_speed=_figures(reduced_h / lit_h),
        )

    def _dimming(
        self,
        digest: Digest,
        now: Day,
        schedule: Schedule,
        courses: dict[str, Course],
        system: Array,
    ) -> Dimming | None:
        days = float(np.interp(0.5, system, DAYS))
        eased = relief(digest, now, self._ageing) if 0 < days < HORIZON_DAYS else None
        if eased is None:
            return None
        paces = {
            name: eased.driver_pace if name in _DRIVER else eased.module_pace for name in courses
        }
        dimmed = _any_of({name: course.chances(paces[name]) for name, course in courses.items()})
        dimmed_days = min(float(np.interp(0.5, dimmed, DAYS)), HORIZON_DAYS)
        before_h, after_h = np.interp((days, dimmed_days), DAYS, schedule.lit_h).tolist()
        return Dimming(
            added_h=round(after_h - before_h),
            added_years=round((after_h - before_h) / float(schedule.per_year[0]), 2),
            tc_drop_k=round(eased.tc_drop_k, 1),
            measured=eased.measured,
            beyond_horizon=dimmed_days == HORIZON_DAYS,
        )


_OUTLOOKS = frozenset((*MECHANISMS, "system"))


def _any_of(chances: dict[str, Array]) -> Array:
    """The driver's three mechanisms are one capacitor drying; flux and colour are independent."""
    surviving = 1 - np.maximum.reduce([chances[name] for name in _DRIVER if name in chances])
    for name, each in chances.items():
        if name not in _DRIVER:
            surviving = surviving * (1 - each)
    return np.asarray(1 - surviving)


def _likelier(
    name: str, after_days: float, chances: dict[str, Array], days: dict[str, Array]
) -> tuple[float, float]:
    return float(np.interp(after_days, DAYS, chances[name])), -days[name][1]


def _days_left(course: Course) -> Array:
    return np.asarray(np.interp(course.remaining.percentiles(), course.ageing, DAYS))


def _outlook(course: Course, days: Array, chances: Array, now: Day, schedule: Schedule) -> Outlook:
    hours = [round(each) for each in np.interp(days, DAYS, schedule.lit_h).tolist()]
    horizon_h = round(min(course.horizon_h, schedule.horizon_h))
    p05, p50, p95 = (
        date_of(now.day + min(after, HORIZON_DAYS)) if left_h <= horizon_h else None
        for after, left_h in zip(days.tolist(), hours, strict=True)
    )
    measured = course.futures.measured and course.data_sheet_life
    return Outlook(
        course.basis,
        *hours,
        beyond_horizon=p50 is None,
        horizon_h=horizon_h,
        p05_date=p05,
        p50_date=p50,
        p95_date=p95,
        as_of=date_of(now.day),
        chances=tuple(np.interp(_CHANCE_DAYS, DAYS, chances).round(3).tolist()),
        speed=_figures(measured / course.life()) if measured else None,
    )


def _at_limit(now: Day, schedule: Schedule) -> Outlook:
    today, certain = date_of(now.day), (1.0,) * len(CHANCE_DAYS)
    return Outlook(
        "reached", 0, 0, 0, False, round(schedule.horizon_h), today, today, today, today, certain
    )


def _figures(ratio: float) -> float:
    return float(f"{ratio:.3g}")
