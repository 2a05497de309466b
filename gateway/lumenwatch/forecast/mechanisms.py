"""The five mechanisms of a luminaire type: what its data sheets say of each, and how far."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from lumenwatch.forecast import priors
from lumenwatch.forecast.degradation import Degradation, Expectation, Part
from lumenwatch.forecast.fleet_prior import FleetPrior
from lumenwatch.forecast.future_usage import FutureUsage
from lumenwatch.forecast.history import WearHistory, flux_loss
from lumenwatch.forecast.results import LEADING
from lumenwatch.forecast.soiling import Soiling
from lumenwatch.profile import Limits, Profile
from lumenwatch.reliability import Lm80Set, select_decay
from lumenwatch.rules.daily_summary import Day
from lumenwatch_edge.life.ageing import Ageing

_OWN_HORIZON = 3  # times the hours measured: TM-28's multiple for its smallest sample, as recalled
_LEAST_LOSS = 1e-3  # between a new module and its limit, so that even a hopeless one has a life

Degradations = Iterator[tuple[str, Degradation]]


class Background(NamedTuple):
    """What the gateway knows of a luminaire beyond its readings."""

    before_node_h: Mapping[tuple[str, int], float] = {}  # uncounted, by part and its number
    fleet: Mapping[str, FleetPrior] = {}  # by part
    failed_flux_pct: float | None = None  # of an open limit state
    warranty_end_day: int | None = None  # the last on which its stricter limits hold


class Case(NamedTuple):
    """One luminaire, as it stands."""

    history: WearHistory
    now: Day
    future_usage: FutureUsage
    background: Background

    def before_node_h(self, part: str, number: int = -1) -> float:
        """Of today's part, or of the one with this number."""
        number %= len(self.history.service_effects.fittings(part))
        return self.background.before_node_h.get((part, number), 0)

    def part(self, name: str, number: int = -1) -> Part:
        """Today's, or an earlier one as it was when it was taken out."""
        history, future = self.history, self.future_usage
        fittings = history.service_effects.fittings(name)
        number %= len(fittings)
        end = fittings[number + 1] if number + 1 < len(fittings) else self.now
        series = history.series
        if end is not self.now:
            kept = history.earlier.get(name, {}).get(number)
            series = {LEADING[name]: kept} if kept else {}
        is_driver = name == "driver"
        per_h = future.per_year[1 if is_driver else 2] / future.per_year[0]
        before = self.before_node_h(name, number) * float(per_h)
        age = before + fittings[number].age(name, end)
        if is_driver:
            return Part(series, age, before, future.capacitor_used, future.rate_sd)
        soiling = Soiling.of(history, end.day)
        return Part(series, age, before, future.reduced_h, future.rate_sd, soiling)


class Mechanisms:
    def __init__(self, profile: Profile, ageing: Ageing) -> None:
        self._limits, self._led, self._initial = profile.limits, profile.led, profile.initial
        self._colour_shift_allowed = profile.colour_shift_allowed
        limit = flux_loss(profile.limits.flux_min_pct)
        start = min(flux_loss(100 * ageing.b), limit - _LEAST_LOSS)
        life_h = ageing.tau_h * ((limit - start) / 100) ** (1 / ageing.beta)
        prior = priors.FLUX._replace(shape=priors.FLUX.shape * ageing.beta)
        # The data sheet rates the capacitor, and pulsation is how its drying shows. It has dried
        # out at the standard's limit, however much tighter the profile's is.
        dried_pp, declared = Limits().pulsation_rise_pp, profile.initial.pulsation_pct is not None
        self.rated = {
            "driver": Expectation("pulsation", priors.PULSATION, 1, dried_pp, from_new=declared),
            "module": Expectation("flux", prior, life_h, limit, start, bool(profile.initial.lux)),
        }
        self._tm21_horizon_h = cache(self._tm21_horizon_h_at)

    def degradations(self, case: Case) -> dict[str, Degradation]:
        """By mechanism, leaving out those of which nothing can be said."""
        capacitor, flux = (
            rated._replace(fleet=case.background.fleet.get(part))
            for part, rated in self.rated.items()
        )
        degradations = dict(self._driver(case.part("driver"), capacitor))
        for name, degradation in self._module(
            case.part("module"), flux, self.limits(case)["colour"]
        ):
            horizon_h = self._horizon_h(case, degradation)
            degradations[name] = degradation._replace(horizon_h=horizon_h)
        return degradations

    def limits(self, case: Case) -> dict[str, float]:
        """By mechanism, in the quantity that its chart shows."""
        measured = case.history.colour_shift_allowed if self._led.nominal_cct_k else None
        return {
            "capacitor": 100.0,
            "flux": self._limits.flux_min_pct,
            "pulsation": self._limits.pulsation_rise_pp,
            "power_factor": self._limits.power_factor_drop_pct,
            "colour": measured or self._colour_shift_allowed,
        }

    def rated_module_life_h(self) -> float:
        if self._led.basis is None:
            return np.inf
        return min(self.rated["module"].life, self._tm21_horizon_h(self._led.assumed_ts_c))

    def pulsation_life(self) -> float:
        """As a share of the capacitor's."""
        share = self._limits.pulsation_rise_pp / self.rated["driver"].limit
        return float(share ** (1 / priors.PULSATION.shape))

    def _driver(self, driver: Part, dried: Expectation) -> Degradations:
        capacitor = pulsation = driver.degradation(dried)
        if capacitor.basis == "model":
            capacitor = capacitor._replace(basis="data_sheet")
        yield "capacitor", capacitor

        if (limit := self._limits.pulsation_rise_pp) < dried.limit:
            pulsation = driver.degradation(dried._replace(life=self.pulsation_life(), limit=limit))
        yield "pulsation", pulsation

        life = priors.POWER_FACTOR_LIVES * capacitor.life()
        limit = self._limits.power_factor_drop_pct
        if degradation := driver.measured(
            Expectation("power_factor", priors.POWER_FACTOR, life, limit)
        ):
            yield "power_factor", degradation._replace(speed=None)

    def _module(self, module: Part, dimmed: Expectation, most_shift: float) -> Degradations:
        flux = module.degradation(dimmed)
        if self._led.basis == "claim" and flux.basis in ("data_sheet", "model"):
            flux = flux._replace(basis="claim")
        if self._led.basis:
            yield "flux", flux
        elif flux.basis == "measured":  # there is no data sheet to be faster or slower than
            yield "flux", flux._replace(speed=None)

        per_kh = self._led.colour_shift_per_kh
        life_h = 1000 * most_shift / per_kh if per_kh else priors.COLOUR_LIVES * flux.life()
        # Around a nominal white, the shift is counted from the sensor's own first readings.
        declared = self._initial.u_prime is not None and not self._led.nominal_cct_k
        expected = Expectation("colour", priors.COLOUR, life_h, most_shift, from_new=declared)
        if per_kh:
            yield "colour", module.degradation(expected)
        elif degradation := module.measured(expected):
            yield "colour", degradation._replace(speed=None)

    def _horizon_h(self, case: Case, degradation: Degradation) -> float:
        """TM-21's cap on the module's life, less its age; its own readings may reach further."""
        ts_c = case.history.ts.temperature_c.after(1)
        cap_h = self._tm21_horizon_h(self._led.assumed_ts_c if ts_c is None else round(ts_c))
        seen_h = case.history.service_effects.module.lit_h(case.now)
        age_h = seen_h + case.before_node_h("module")
        own_h = age_h + (_OWN_HORIZON - 1) * seen_h * (degradation.basis == "measured")
        return max(cap_h, own_h) - age_h

    def _tm21_horizon_h_at(self, ts_c: float) -> float:
        sets = [Lm80Set(**each.model_dump()) for each in self._led.lm80]
        return select_decay(sets, ts_c, self._led.assumed_current_ma).horizon_h if sets else np.inf
