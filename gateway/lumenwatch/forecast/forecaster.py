"""The forecast of one luminaire, from its wear history."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

from lumenwatch.forecast.bands import bands
from lumenwatch.forecast.dimming import dimming
from lumenwatch.forecast.future_usage import HORIZON_DAYS, FutureUsage
from lumenwatch.forecast.history import WearHistory
from lumenwatch.forecast.mechanisms import Mechanisms
from lumenwatch.forecast.remaining_life import RemainingLife
from lumenwatch.forecast.results import (
    Band,
    Forecast,
    Usage,
    date_of,
    day_of,
    three_figures,
)
from lumenwatch.profile import Profile
from lumenwatch.rules.daily_summary import Day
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

    @cached_property
    def rated_life_h(self) -> float:
        """As declared; or else the shorter of the driver's and the module's (STO 5.4.4)."""
        declared_h = self._profile.service.rated_life_h
        return declared_h or min(self._declared_life_h, self._mechanisms.rated_module_life_h())

    def forecast(self, wear_history: WearHistory, reached: Sequence[str] = ()) -> Forecast:
        """`reached` names the criteria that are in a limit state, oldest first."""
        if not (start := self._start(wear_history)):
            return Forecast.none()
        now, future_usage = start
        degradations = self._mechanisms.degradations(wear_history, now, future_usage)
        timed = RemainingLife(now.day, future_usage)
        found, limiting = timed.of(degradations)
        outlooks = Forecast.none().outlooks | found
        if reached:
            for name in outlooks.keys() & {*reached, "system"}:
                outlooks[name] = timed.at_limit(outlooks[name])
            return Forecast(date_of(now.day), outlooks, reached[0], self._usage(future_usage))
        gain = dimming(wear_history, now, self._ageing, degradations, future_usage)
        return Forecast(date_of(now.day), outlooks, limiting, self._usage(future_usage), gain)

    def bands(self, wear_history: WearHistory) -> dict[str, Band]:
        """The expected course of each mechanism, as far as its horizon."""
        if not (start := self._start(wear_history)):
            return {}
        now, future_usage = start
        degradations = self._mechanisms.degradations(wear_history, now, future_usage)
        return bands(degradations, self._profile.limits, now.day, future_usage)

    def _start(self, wear_history: WearHistory) -> tuple[Day, FutureUsage] | None:
        now = wear_history.latest
        if now is None or now.lit_s == 0 or now.day not in _DATABLE_DAYS:
            return None
        return now, FutureUsage.of(wear_history, now, self._profile.service.hours_per_year)

    def _usage(self, future_usage: FutureUsage) -> Usage:
        lit_h, capacitor_used, reduced_h = future_usage.per_year.tolist()
        return Usage(
            hours_per_year=round(lit_h),
            days_observed=future_usage.days_observed,
            capacitor_speed=three_figures(capacitor_used * self._declared_life_h / lit_h),
            led_speed=three_figures(reduced_h / lit_h),
        )
