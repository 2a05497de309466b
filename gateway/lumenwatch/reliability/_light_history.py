"""Flux and colour of the median unit in one regime. Lost light becomes heat, which feeds back."""

from dataclasses import dataclass

import numpy as np

from lumenwatch.reliability._checks import HOTTEST_C, Floats, celsius
from lumenwatch.reliability._mechanisms import Chip, Optics, ThermalNetwork, heat_w
from lumenwatch.reliability._stress import Conditions
from lumenwatch.reliability._system_model import Regime, Stressed, SystemModel
from lumenwatch_edge.life import ageing

HOURS = np.append(0, np.geomspace(1, 1e7, 500))
_WARM_UP_SLICES = 16


@dataclass(frozen=True)
class LightHistory:
    """The maintenance of each part at `HOURS`, and the junction's temperature when new."""

    tj_c: float
    chip: Floats
    phosphor: Floats
    optics: Floats

    @property
    def flux(self) -> Floats:
        return self.chip * self.phosphor * self.optics


def light_history(model: SystemModel, regime: Regime) -> LightHistory:
    light = _Light(model, regime)
    tj_c = celsius("the junction temperature", max(light.junction_c(1)))
    rows = [light.maintenance(0)]
    for hours, step_h in zip(HOURS[1:], np.diff(HOURS), strict=True):
        light.age(step_h, flux=float(np.prod(rows[-1])))
        rows.append(light.maintenance(hours))
    return LightHistory(tj_c, *np.transpose(rows))


class _Light:
    def __init__(self, model: SystemModel, regime: Regime) -> None:
        self._model, self._regime = model, regime
        chip = model.chip
        drifts = {"a": chip.a_drift, "b": chip.b_drift, "c": chip.c_drift} if chip else {}
        clocks: dict[str, Stressed | None] = {**drifts, "phosphor": model.phosphor}
        self._laws = {
            name: each.acceleration(model.reference) for name, each in clocks.items() if each
        }
        self._reduced_h = dict.fromkeys(self._laws, 0.0)
        self._optics = Optics(**model.optics.model_dump()) if model.optics else Optics()
        self._new_efficiency = self._efficiency(regime.current_ma)
        droop = self._new_efficiency / self._efficiency(model.reference.current_ma)
        self._new_output = droop * regime.current_ma / model.reference.current_ma

    def age(self, step_h: float, flux: float) -> None:
        regime = self._regime
        moments = [
            Conditions(min(tj_c, HOTTEST_C), regime.current_ma, regime.rh_pct, regime.uv)
            for tj_c in self.junction_c(flux)
        ]
        for name, law in self._laws.items():
            self._reduced_h[name] += step_h * sum(map(law.factor, moments)) / len(moments)

    def junction_c(self, flux: float) -> list[float]:
        """Tj through one lit period, in equal slices: rates are averaged, never temperatures."""
        thermal, regime = self._model.thermal, self._regime
        if thermal is None:
            return [regime.ta_c]
        flux_lm = thermal.flux_lm * self._new_output * min(flux, 1)
        heat = heat_w(regime.current_ma, thermal.voltage_v, flux_lm, thermal.lm_per_optical_w)
        network = ThermalNetwork(thermal.rth_k_per_w, thermal.stages)
        if regime.on_h is None:
            return [network.steady_c(regime.ta_c, heat)]
        time_s = (np.arange(_WARM_UP_SLICES) + 0.5) * regime.on_h * 3600 / _WARM_UP_SLICES
        return list(network.transient_c(regime.ta_c, time_s, np.full_like(time_s, heat)))

    def maintenance(self, hours: float) -> tuple[float, float, float]:
        regime, kh = self._regime, hours / 1000
        uv = self._model.reference.uv if regime.uv is None else regime.uv
        return (
            self._efficiency(regime.current_ma) / self._new_efficiency,
            self._phosphor(),
            self._optics.maintenance(
                regime.soiling_per_kh * kh, uv * kh, regime.abrasion_per_kh * kh
            ),
        )

    def _phosphor(self) -> float:
        phosphor = self._model.phosphor
        if phosphor is None:
            return 1
        return ageing.maintenance(1, self._reduced_h["phosphor"], phosphor.tau_h, phosphor.beta)

    def _efficiency(self, current_ma: float) -> float:
        chip = self._model.chip
        if chip is None:
            return 1
        a, b, c = (
            min(drift.share_per_kh * self._reduced_h[name] / 1000, 1e12)
            for name, drift in zip("abc", (chip.a_drift, chip.b_drift, chip.c_drift), strict=True)
        )
        return Chip(
            chip.a_per_s * (1 + a),
            chip.b_cm3_per_s * max(1 - b, 1e-12),
            chip.c_cm6_per_s * (1 + c),
            chip.active_volume_cm3,
        ).efficiency(current_ma)
