"""The five mechanisms of a luminaire type: what its data sheets say of each, and how far."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from lumenwatch.forecast import priors
from lumenwatch.forecast.degradation import Degradation, Expectation, Part, Soiling
from lumenwatch.forecast.future_usage import FutureUsage
from lumenwatch.forecast.history import WearHistory, flux_loss
from lumenwatch.profile import Limits, Profile
from lumenwatch.reliability import Lm80Set, select_decay
from lumenwatch.rules.daily_summary import Day
from lumenwatch_edge.ageing import Ageing

# The data sheet rates the capacitor, and pulsation is how its drying shows. It has dried out at
# the standard's limit, however much tighter the profile's is.
_CAPACITOR = Expectation("pulsation", priors.PULSATION, 1, Limits().pulsation_rise_pp)
_OWN_HORIZON = 3  # times the hours measured: TM-28's multiple for its smallest sample, as recalled
_LEAST_LOSS = 1e-3  # between a new module and its limit, so that even a hopeless one has a life

Degradations = Iterator[tuple[str, Degradation]]


class Mechanisms:
    def __init__(self, profile: Profile, ageing: Ageing) -> None:
        self._limits, self._led = profile.limits, profile.led
        limit = flux_loss(profile.limits.flux_min_pct)
        start = min(flux_loss(100 * ageing.b), limit - _LEAST_LOSS)
        life_h = ageing.tau_h * ((limit - start) / 100) ** (1 / ageing.beta)
        prior = priors.FLUX._replace(shape=priors.FLUX.shape * ageing.beta)
        self._flux = Expectation("flux", prior, life_h, limit, start)
        self._tm21_horizon_h = cache(self._tm21_horizon_h_at)

    def degradations(
        self, wear_history: WearHistory, now: Day, future_usage: FutureUsage
    ) -> dict[str, Degradation]:
        """By mechanism, leaving out those of which nothing can be said."""
        series, service_effects, rate_sd = (
            wear_history.series,
            wear_history.service_effects,
            future_usage.rate_sd,
        )
        driver = Part(
            series, service_effects.driver.capacitor_used(now), future_usage.capacitor_used, rate_sd
        )
        module = Part(
            series, service_effects.module.reduced_h(now), future_usage.reduced_h, rate_sd
        )
        degradations = dict(self._driver(driver))
        for name, degradation in self._module(module, Soiling.of(wear_history, now.day), now.day):
            degradations[name] = degradation._replace(
                horizon_h=self._horizon_h(wear_history, now, degradation)
            )
        return degradations

    def rated_module_life_h(self) -> float:
        return min(self._flux.life, self._tm21_horizon_h(self._led.reference_ts_c))

    def _driver(self, driver: Part) -> Degradations:
        capacitor = pulsation = driver.degradation(_CAPACITOR)
        if capacitor.basis == "model":
            capacitor = capacitor._replace(basis="data_sheet")
        yield "capacitor", capacitor

        if (limit := self._limits.pulsation_rise_pp) < _CAPACITOR.limit:
            life = (limit / _CAPACITOR.limit) ** (1 / priors.PULSATION.shape)
            pulsation = driver.degradation(_CAPACITOR._replace(life=life, limit=limit))
        yield "pulsation", pulsation

        life = priors.POWER_FACTOR_LIVES * capacitor.life()
        limit = self._limits.power_factor_drop_pct
        if degradation := driver.measured(
            Expectation("power_factor", priors.POWER_FACTOR, life, limit)
        ):
            yield "power_factor", degradation._replace(data_sheet_life=None)

    def _module(self, module: Part, soiling: Soiling, today: int) -> Degradations:
        flux = module.soiled(self._flux, soiling, today) or module.unmeasured(self._flux)
        yield "flux", flux

        limit, per_kh = self._limits.colour_shift_max, self._led.colour_shift_per_kh
        life_h = 1000 * limit / per_kh if per_kh else priors.COLOUR_LIVES * flux.life()
        expected = Expectation("colour", priors.COLOUR, life_h, limit)
        if per_kh:
            yield "colour", module.degradation(expected)
        elif degradation := module.measured(expected):
            yield "colour", degradation._replace(data_sheet_life=None)

    def _horizon_h(self, wear_history: WearHistory, now: Day, degradation: Degradation) -> float:
        """TM-21's cap on the module's life, less its age; its own readings may reach further."""
        ts_c = wear_history.ts.temperature_c.after(1)
        cap_h = self._tm21_horizon_h(self._led.reference_ts_c if ts_c is None else round(ts_c))
        age_h = wear_history.service_effects.module.lit_h(now)
        own_h = _OWN_HORIZON * age_h if degradation.basis == "measured" else age_h
        return max(cap_h, own_h) - age_h

    def _tm21_horizon_h_at(self, ts_c: float) -> float:
        sets = [Lm80Set(**each.model_dump()) for each in self._led.lm80]
        return select_decay(sets, ts_c, self._led.current_ma).horizon_h if sets else np.inf
