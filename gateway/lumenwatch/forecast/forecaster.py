"""The forecast of one luminaire, from its digest."""

from collections.abc import Sequence
from datetime import date

from lumenwatch.forecast.bands import bands
from lumenwatch.forecast.digest import Digest
from lumenwatch.forecast.dimming import dimming
from lumenwatch.forecast.mechanisms import Mechanisms
from lumenwatch.forecast.outlooks import Outlooks
from lumenwatch.forecast.results import (
    MECHANISMS,
    Band,
    Forecast,
    Outlook,
    Usage,
    date_of,
    day_of,
    three_figures,
)
from lumenwatch.forecast.schedule import HORIZON_DAYS, Schedule
from lumenwatch.profile import Profile
from lumenwatch.rules.day import Day
from lumenwatch_edge.ageing import Ageing

_DATABLE_DAYS = range(day_of(date.min), day_of(date.max) - int(HORIZON_DAYS) - 1)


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
        outlooks: dict[str, Outlook | None] = dict.fromkeys((*MECHANISMS, "system"))
        if not (start := self._start(digest)):
            return Forecast(None, outlooks)
        now, schedule = start
        courses = self._mechanisms.courses(digest, now, schedule)
        timed = Outlooks(now.day, schedule)
        found, limiting = timed.of(courses)
        outlooks.update(found)
        if reached:
            ended = (name for name in (*reached, "system") if name in outlooks)
            outlooks.update(dict.fromkeys(ended, timed.at_limit()))
            return Forecast(date_of(now.day), outlooks, reached[0], self._usage(schedule))
        gain = dimming(digest, now, self._ageing, courses, schedule)
        return Forecast(date_of(now.day), outlooks, limiting, self._usage(schedule), gain)

    def bands(self, digest: Digest) -> dict[str, Band]:
        """The expected course of each mechanism, as far as its horizon."""
        if not (start := self._start(digest)):
            return {}
        now, schedule = start
        courses = self._mechanisms.courses(digest, now, schedule)
        return bands(courses, self._profile.limits, now.day, schedule)

    def _start(self, digest: Digest) -> tuple[Day, Schedule] | None:
        now = digest.latest
        if now is None or now.lit_s == 0 or now.day not in _DATABLE_DAYS:
            return None
        return now, Schedule.of(digest, now, self._profile.service.hours_per_year)

    def _usage(self, schedule: Schedule) -> Usage:
        lit_h, capacitor_used, reduced_h = schedule.per_year.tolist()
        return Usage(
            hours_per_year=round(lit_h),
            days_observed=schedule.days_observed,
            capacitor_speed=three_figures(capacitor_used * self._declared_life_h / lit_h),
            led_speed=three_figures(reduced_h / lit_h),
        )
