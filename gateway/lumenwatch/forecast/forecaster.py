"""The forecast of one luminaire, from its wear history."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from math import exp, hypot

from lumenwatch.forecast.bands import bands
from lumenwatch.forecast.degradation import Degradation
from lumenwatch.forecast.dimming import dimming
from lumenwatch.forecast.fleet_prior import Evidence, Failure
from lumenwatch.forecast.future_usage import HORIZON_DAYS, FutureUsage
from lumenwatch.forecast.history import WearHistory
from lumenwatch.forecast.mechanisms import Background, Case, Mechanisms
from lumenwatch.forecast.posterior import Distribution
from lumenwatch.forecast.remaining_life import RemainingLife
from lumenwatch.forecast.results import (
    FAILED_PART,
    PARTS,
    Band,
    Forecast,
    Trend,
    Usage,
    Wear,
    date_of,
    day_of,
    three_figures,
)
from lumenwatch.profile import Profile
from lumenwatch_edge.life.ageing import Ageing

_DATABLE_DAYS = range(day_of(date.min), day_of(date.max) - int(HORIZON_DAYS) - 1)
_NO_BACKGROUND = Background()
_UNSENSED_SD = 0.3  # without a sensor, a limit state may be long past when the lamp goes dark


class Forecaster:
    """Forecasts for luminaires of one profile. Make it once, and use it for all of them."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._ageing = Ageing(profile.for_node())
        self._mechanisms = Mechanisms(profile, self._ageing)
        self._in_warranty = Mechanisms(profile.in_warranty(), self._ageing)
        driver = profile.driver
        declared_c = driver.tc_max_c if driver.tc_at_25c_c is None else driver.tc_at_25c_c
        self._declared_life_h = self._ageing.capacitor_life_h(declared_c)

    @cached_property
    def rated_life_h(self) -> float:
        """As declared; or else the shorter of the driver's and the module's (STO 5.4.4)."""
        declared_h = self._profile.service.rated_life_h
        return declared_h or min(self._declared_life_h, self._mechanisms.rated_module_life_h())

    def forecast(
        self,
        wear_history: WearHistory,
        reached: Sequence[str] = (),
        background: Background = _NO_BACKGROUND,
    ) -> Forecast:
        """`reached` names the criteria that are in a limit state, oldest first."""
        if not (case := self._case(wear_history, background)):
            return Forecast.none()
        now, future_usage = case.now, case.future_usage
        degradations, _ = self._degradations(case)
        timed = RemainingLife(now.day, future_usage)
        found, limiting = timed.of(degradations)
        if "colour" in found:
            is_nominal = self._profile.led.nominal_cct_k and wear_history.is_colour_from_nominal
            found["colour"] = replace(
                found["colour"], counted_from="nominal" if is_nominal else "new"
            )
        outlooks, gain = Forecast.none().outlooks | found, None
        if reached:
            for name in outlooks.keys() & {*reached, "system"}:
                outlooks[name] = timed.at_limit(outlooks[name])
            for part in {FAILED_PART[name] for name in reached if name in FAILED_PART}:
                for name in (found.keys() & PARTS[part]) - {*reached}:
                    outlooks[name] = replace(timed.at_limit(outlooks[name]), failed_part=part)
        else:
            gain = dimming(wear_history, now, self._ageing, degradations, future_usage)
        flux = degradations.get("flux")
        trends = {"driver": degradations["capacitor"].trend, "module": flux.trend if flux else None}
        return Forecast(
            as_of=date_of(now.day),
            outlooks=outlooks,
            limiting=reached[0] if reached else limiting,
            usage=self._usage(future_usage),
            dimming=gain,
            wear=self._wear(case, degradations, reached),
            trends={part: trend for part, trend in trends.items() if trend},
        )

    def bands(
        self, wear_history: WearHistory, background: Background = _NO_BACKGROUND
    ) -> dict[str, Band]:
        """The expected course of each mechanism, as far as its horizon."""
        if not (case := self._case(wear_history, background)):
            return {}
        return bands(*self._degradations(case), case.now.day, case.future_usage)

    def pace(self, wear_history: WearHistory) -> tuple[float, float] | None:
        """Its hours in a year, and the % of capacitor life in each. None if it was never lit."""
        if not (case := self._case(wear_history, _NO_BACKGROUND)):
            return None
        lit_h, capacitor_used, _ = case.future_usage.per_year.tolist()
        return round(lit_h), 100 * capacitor_used / lit_h

    def evidence(
        self,
        wear_history: WearHistory,
        background: Background,
        trends: Mapping[str, Trend],
        failures: Mapping[tuple[str, int], Failure],
    ) -> Iterator[tuple[str, int, Evidence]]:
        """For the fleet, of each part by its number. `trends` are those of today's forecast."""
        if not (case := self._case(wear_history, background)):
            return
        for name, rated in self._mechanisms.rated.items():
            fittings = wear_history.service_effects.fittings(name)
            for number, fitted in enumerate(fittings):
                part, trend = case.part(name, number), trends.get(name)
                if number < len(fittings) - 1:
                    trend = (found := part.measured(rated)) and found.trend
                age, failure = part.age, failures.get((name, number))
                if failure:
                    age = part.before_node + fitted.age(name, failure.totals)
                is_covered = failure and failure.totals.day <= (background.warranty_end_day or -1)
                judged_by = self._in_warranty if is_covered else self._mechanisms
                if failure and failure.criterion == "pulsation":
                    age /= judged_by.pulsation_life()
                elif failure and failure.criterion == "flux":
                    age *= rated.life / judged_by.rated[name].life
                is_sensed = rated.mechanism in wear_history.series
                age_sd = part.age_sd if is_sensed else hypot(part.age_sd, _UNSENSED_SD)
                worn_out = failure is not None and failure.is_wear(name, is_sensed)
                if age > 0:
                    yield name, number, Evidence.of(age / rated.life, age_sd, worn_out, trend)

    def _degradations(self, case: Case) -> tuple[dict[str, Degradation], dict[str, float]]:
        """With their limits: the warranty's own, where one is likely to be reached within it."""
        found, limits = self._mechanisms.degradations(case), self._mechanisms.limits(case)
        days_left = (case.background.warranty_end_day or -1) - case.now.day
        if days_left >= 0 and self._profile.has_warranty_limits:
            stricter = self._in_warranty.limits(case)
            for name, sooner in self._in_warranty.degradations(case).items():
                if name in found and sooner.days_left()[1] <= days_left:
                    found[name] = sooner._replace(trend=found[name].trend)
                    limits[name] = stricter[name]
        return found, limits

    def _case(self, wear_history: WearHistory, background: Background) -> Case | None:
        now = wear_history.latest
        if now is None or now.lit_s == 0 or now.day not in _DATABLE_DAYS:
            return None
        future_usage = FutureUsage.of(wear_history, now, self._profile.service.hours_per_year)
        return Case(wear_history, now, future_usage, background)

    def _wear(self, case: Case, found: dict[str, Degradation], reached: Sequence[str]) -> Wear:
        driver, module, flux = case.part("driver"), case.part("module"), found.get("flux")
        has_failed = "driver" in map(FAILED_PART.get, reached)
        used = 1 if has_failed else driver.age / found["capacitor"].life()
        rated_pct = self._ageing.lumen_pct(3600 * module.age) if self._profile.led.basis else None
        flux_pct = rated_pct
        measured, failed_pct = case.history.newest_flux_loss(), case.background.failed_flux_pct
        if failed_pct is not None:
            flux_pct = failed_pct
        elif measured is not None:
            flux_pct = 100 * exp(-(measured + (flux.unseen_loss if flux else 0)) / 100)
        elif flux and flux.fleet:
            losses = Distribution.of(flux.paths.loss_now, flux.paths.weights)
            flux_pct = 100 * exp(-losses.percentiles()[1] / 100)
        return Wear(
            driver_used_pct=round(100 * float(used), 1),
            rated_used_pct=round(100 * driver.age, 1),
            flux_pct=flux_pct and round(flux_pct, 1),
            flux_measured=(measured, failed_pct) != (None, None),
            rated_flux_pct=rated_pct and round(rated_pct, 1),
            before_node_h={
                part: round(h) for part in PARTS if (h := case.before_node_h(part)) >= 1
            },
            rated_used_before_node_pct=round(100 * driver.before_node, 1),
        )

    def _usage(self, future_usage: FutureUsage) -> Usage:
        lit_h, capacitor_used, reduced_h = future_usage.per_year.tolist()
        return Usage(
            hours_per_year=round(lit_h),
            days_observed=future_usage.days_observed,
            capacitor_speed=three_figures(capacitor_used * self._declared_life_h / lit_h),
            led_speed=three_figures(reduced_h / lit_h),
        )
