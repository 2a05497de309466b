"""The five mechanisms of one luminaire: each one's prior, its readings, and its horizon."""

from collections.abc import Iterator
from math import hypot
from typing import NamedTuple

import numpy as np

from lumenwatch.forecast import beliefs
from lumenwatch.forecast.beliefs import Belief
from lumenwatch.forecast.digest import Digest, flux_loss
from lumenwatch.forecast.futures import Futures, Spread
from lumenwatch.forecast.inference import Evidence, Posterior, update
from lumenwatch.forecast.results import Basis
from lumenwatch.forecast.schedule import DAYS, Schedule
from lumenwatch.forecast.series import Array, Bins
from lumenwatch.forecast.soiling import Soiling
from lumenwatch.profile import Limits, Profile
from lumenwatch.reliability import projection_horizon_h
from lumenwatch.rules.day import Day
from lumenwatch_edge.ageing import Ageing, sets_for_current, sets_for_temperature

_MIN_DAYS_READ = 14
_DRIED_OUT_PP = Limits().pulsation_rise_pp  # the capacitor's end, however tight the profile's limit
_OWN_HORIZON = 3  # times the hours measured: TM-28's multiple for its smallest sample, as recalled
_LEAST_LOSS = 1e-3  # between a new module and its limit, so that even a hopeless one has a life


class Course(NamedTuple):
    """One mechanism's way to its limit. Ages are its part's: capacitor lives, or reduced hours."""

    basis: Basis
    futures: Futures
    remaining: Spread  # age
    ageing: Array  # added after each of DAYS
    data_sheet_life: float | None
    horizon_h: float = np.inf
    dirt: Array | None = None  # loss added after each of DAYS

    def chances(self, pace: float = 1) -> Array:
        """Of being at the limit after each of DAYS."""
        return self.remaining.chance_of(pace * self.ageing)

    def life(self) -> float:
        return self.futures.age + float(self.remaining.percentiles()[1])


class Mechanisms:
    def __init__(self, profile: Profile, ageing: Ageing) -> None:
        self._limits, self._led = profile.limits, profile.led
        self._flux_limit = flux_loss(profile.limits.flux_min_pct)
        self._flux_start = min(flux_loss(100 * ageing.b), self._flux_limit - _LEAST_LOSS)
        wear = (self._flux_limit - self._flux_start) / 100
        self._flux_life_h = ageing.tau_h * wear ** (1 / ageing.beta)
        self._flux_belief = beliefs.FLUX._replace(shape=beliefs.FLUX.shape * ageing.beta)
        sets = ageing.led.get("lm80")
        self._lm80 = sets_for_current(sets, profile.led.current_ma) if sets else []

    def courses(self, digest: Digest, now: Day, schedule: Schedule) -> dict[str, Course]:
        """By mechanism, leaving out those of which nothing can be said."""
        return dict((*self._driver(digest, now, schedule), *self._module(digest, now, schedule)))

    def _driver(self, digest: Digest, now: Day, schedule: Schedule) -> Iterator[tuple[str, Course]]:
        """The data sheet rates the capacitor, and pulsation is how its drying shows."""
        part = _Part(
            digest,
            digest.upkeep.driver.capacitor_used(now),
            schedule.capacitor_used,
            schedule.rate_sd,
        )
        capacitor = part.course("pulsation", beliefs.PULSATION, 1, _DRIED_OUT_PP)
        yield (
            "capacitor",
            capacitor if capacitor.futures.measured else capacitor._replace(basis="data_sheet"),
        )

        limit = self._limits.pulsation_rise_pp
        if limit == _DRIED_OUT_PP:
            yield "pulsation", capacitor
        else:
            life = (limit / _DRIED_OUT_PP) ** (1 / beliefs.PULSATION.shape)
            yield "pulsation", part.course("pulsation", beliefs.PULSATION, life, limit)

        life, limit = (
            beliefs.POWER_FACTOR_LIVES * capacitor.life(),
            self._limits.power_factor_drop_pct,
        )
        if course := part.measured_course("power_factor", beliefs.POWER_FACTOR, life, limit):
            yield "power_factor", course._replace(data_sheet_life=None)

    def _module(self, digest: Digest, now: Day, schedule: Schedule) -> Iterator[tuple[str, Course]]:
        part = _Part(
            digest, digest.upkeep.module.reduced_h(now), schedule.reduced_h, schedule.rate_sd
        )
        cleaned = (day for day in digest.upkeep.cleaned if digest.first_day < day <= now.day)
        soiling = Soiling(np.array([digest.first_day, *sorted(cleaned)], dtype=float))
        flux = part.soiled_course(
            self._flux_belief, self._flux_life_h, self._flux_limit, soiling, now.day
        )
        flux = flux or part.prior(
            "flux", self._flux_belief, self._flux_life_h, self._flux_limit, self._flux_start
        )
        yield "flux", flux._replace(horizon_h=self._horizon_h(digest, now, flux))

        limit, per_kh = (
            self._limits.colour_shift_max,
            getattr(self._led, "colour_shift_per_kh", None),
        )
        if per_kh:
            colour = part.course("colour", beliefs.COLOUR, 1000 * limit / per_kh, limit)
        elif measured := part.measured_course("colour", beliefs.COLOUR, flux.life(), limit):
            colour = measured._replace(data_sheet_life=None)
        else:
            return
        yield "colour", colour._replace(horizon_h=self._horizon_h(digest, now, colour))

    def _horizon_h(self, digest: Digest, now: Day, course: Course) -> float:
        """TM-21's cap on the module's life, less its age; its own readings may reach further."""
        if not self._lm80:
            return np.inf
        ts_c = digest.ts.temperature_c.after(1)
        tests = sets_for_temperature(self._lm80, self._led.reference_ts_c if ts_c is None else ts_c)
        cap_h = min(self._cap_h(each["ts_c"], each["current_ma"]) for each in tests)
        age_h = digest.upkeep.module.lit_h(now)
        return max(cap_h, _OWN_HORIZON * age_h * course.futures.measured, age_h) - age_h

    def _cap_h(self, ts_c: float, current_ma: float) -> float:
        test = next(s for s in self._led.lm80 if (s.ts_c, s.current_ma) == (ts_c, current_ma))
        return projection_horizon_h(test.duration_h, test.units)


class _Part(NamedTuple):
    """The driver or the module, with the clock on which it ages."""

    digest: Digest
    age: float
    ageing: Array
    rate_sd: float

    def course(self, mechanism: str, belief: Belief, life: float, limit: float) -> Course:
        measured = self.measured_course(mechanism, belief, life, limit)
        return measured or self.prior(mechanism, belief, life, limit)

    def prior(
        self, mechanism: str, belief: Belief, life: float, limit: float, start: float = 0
    ) -> Course:
        spread = hypot(belief.life_spread, self.rate_sd)
        futures = Futures.from_data_sheet(self.age, life, spread, belief.shape, limit, start)
        basis: Basis = "data_sheet" if mechanism in self.digest.series else "model"
        remaining = Spread.of(futures.further_age(limit), futures.weights)
        return Course(basis, futures, remaining, self.ageing, life)

    def measured_course(
        self, mechanism: str, belief: Belief, life: float, limit: float
    ) -> Course | None:
        bins = self._bins(mechanism)
        found = bins and update(belief, life, limit, Evidence(bins, self.age), self.rate_sd)
        return self._measured(found, found.futures.further_age(limit), life) if found else None

    def soiled_course(
        self, belief: Belief, life: float, limit: float, soiling: Soiling, today: int
    ) -> Course | None:
        """Flux, with the dirt that will gather if the luminaire is not cleaned again."""
        if not (bins := self._bins("flux")):
            return None
        past, coming = soiling.over(bins), soiling.build_up(today + DAYS)
        evidence = Evidence(bins, self.age, np.vstack((past, coming[0])) - past[0])
        if not (found := update(belief, life, limit, evidence, self.rate_sd)):
            return None
        dirt = np.maximum.accumulate((coming - coming[0]) @ found.dirt_levels)
        further = found.futures.further_age(limit - dirt[-1] / 2)
        for _ in range(2):  # the dirt depends on the date, and the date on the dirt
            further = (
                further + found.futures.further_age(limit - np.interp(further, self.ageing, dirt))
            ) / 2
        return self._measured(found, further, life)._replace(dirt=dirt)

    def _measured(self, found: Posterior, further_age: Array, life: float) -> Course:
        remaining = Spread.of(further_age, found.futures.weights)
        return Course("measured", found.futures, remaining, self.ageing, life)

    def _bins(self, mechanism: str) -> Bins | None:
        series = self.digest.series.get(mechanism)
        bins = series.bins() if series else None
        enough = bins and bins.days_read.sum() >= _MIN_DAYS_READ and bins.age[-1] > 0
        return bins if enough and self.age > 0 else None
