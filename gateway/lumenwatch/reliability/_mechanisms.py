"""The parts of Kuzmenko's system model. Each is usable alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lumenwatch.reliability._checks import (
    Floats,
    all_within,
    celsius,
    not_negative,
    positive,
    rising_times,
    same_length,
    within,
)
from lumenwatch_edge.life import ageing

ELECTRON_CHARGE_C = 1.602176634e-19


@dataclass(frozen=True)
class Chip:
    """The ABC model: η = B n² / (A n + B n² + C n³), where I / (q V) = A n + B n² + C n³."""

    a_per_s: float  # recombination at defects
    b_cm3_per_s: float  # radiative
    c_cm6_per_s: float  # Auger
    active_volume_cm3: float

    def __post_init__(self) -> None:
        within("a_per_s", self.a_per_s, 0, 1e30)
        within("b_cm3_per_s", self.b_cm3_per_s, 1e-30, 1)
        within("c_cm6_per_s", self.c_cm6_per_s, 0, 1)
        within("active_volume_cm3", self.active_volume_cm3, 1e-20, 1)

    def efficiency(self, current_ma: float) -> float:
        """The internal quantum efficiency at the current through one chip."""
        current_a = within("current_ma", current_ma, 1e-6, 1e9) / 1000
        injected = current_a / (ELECTRON_CHARGE_C * self.active_volume_cm3)
        return self.b_cm3_per_s * self._carriers_per_cm3(injected) ** 2 / injected

    def _carriers_per_cm3(self, injected: float) -> float:
        """Newton's method from above, where it cannot overshoot: the cubic is convex."""
        a, b, c = self.a_per_s, self.b_cm3_per_s, self.c_cm6_per_s
        n: float = min((injected / k) ** (1 / power) for power, k in enumerate((a, b, c), 1) if k)
        for _ in range(8):  # the start is within a factor of 3
            n -= (((c * n + b) * n + a) * n - injected) / ((3 * c * n + 2 * b) * n + a)
        return n


@dataclass(frozen=True)
class Optics:
    """Transmission, exp(−k1 soiling − k2 UV dose − k3 abrasion). Each k is per unit of its dose."""

    k_soiling: float = 0
    k_uv: float = 0
    k_abrasion: float = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            not_negative(name, value)

    def maintenance(self, soiling: float = 0, uv_dose: float = 0, abrasion: float = 0) -> float:
        doses = all_within("a dose", [soiling, uv_dose, abrasion], 0, 1e100)
        return float(np.exp(-doses @ [self.k_soiling, self.k_uv, self.k_abrasion]))


@dataclass(frozen=True)
class ThermalNetwork:
    """Tj = Ta + Rth P, plus a first-order lag of P for each (K/W, time constant in s) stage."""

    rth_k_per_w: float
    stages: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        not_negative("rth_k_per_w", self.rth_k_per_w)
        for weight_k_per_w, time_constant_s in self.stages:
            not_negative("a stage's weight", weight_k_per_w)
            positive("a stage's time constant", time_constant_s)

    def steady_c(self, ambient_c: float, heat_w: float) -> float:
        """Tj once every stage has settled."""
        total_k_per_w = self.rth_k_per_w + sum(weight for weight, _ in self.stages)
        return celsius("ambient_c", ambient_c) + total_k_per_w * not_negative("heat_w", heat_w)

    def transient_c(self, ambient_c: float, time_s: ArrayLike, heat_w: ArrayLike) -> Floats:
        """Tj at each of `time_s`, from cold at 0 s. Each heat applies up to its time."""
        seconds, heat = rising_times("time_s", time_s), all_within("heat_w", heat_w, 0, 1e9)
        same_length(time_s=seconds, heat_w=heat)
        weights, constants_s = np.reshape(self.stages, (-1, 2)).T
        lagged_w, rises = np.zeros_like(weights), []
        for step_s, now_w in zip(np.diff(seconds, prepend=0), heat, strict=True):
            lagged_w = now_w + (lagged_w - now_w) * np.exp(-step_s / constants_s)
            rises.append(self.rth_k_per_w * now_w + weights @ lagged_w)
        return np.asarray(np.add(celsius("ambient_c", ambient_c), rises))


def heat_w(current_ma: float, voltage_v: float, flux_lm: float, lm_per_optical_w: float) -> float:
    """P = If Uf − Φ / K: the power that does not leave as light."""
    electrical_w = not_negative("current_ma", current_ma) / 1000 * positive("voltage_v", voltage_v)
    light_w = not_negative("flux_lm", flux_lm) / positive("lm_per_optical_w", lm_per_optical_w)
    return electrical_w - within("the light's power (W)", light_w, 0, electrical_w)


@dataclass(frozen=True)
class DriverHazard:
    """λ = λ0 (ripple/ripple0)^m (RH/RH0)^n exp(Ea/k (1/Tref − 1/Tcap)), and R = exp(−Σ λ Δt).

    The paper prints a minus in the exponent, by which heat would help; this has a plus.
    """

    reference_rate_per_h: float
    reference_temp_c: float
    ea_ev: float = 0
    reference_ripple_v: float = 1
    m: float = 0
    reference_rh_pct: float = 50
    n: float = 0

    def __post_init__(self) -> None:
        within("reference_rate_per_h", self.reference_rate_per_h, 0, 1)
        celsius("reference_temp_c", self.reference_temp_c)
        positive("reference_ripple_v", self.reference_ripple_v)
        positive("reference_rh_pct", self.reference_rh_pct)
        for name in ("ea_ev", "m", "n"):
            within(name, getattr(self, name), 0, 100)

    def rate_per_h(
        self, temp_c: float, ripple_v: float | None = None, rh_pct: float | None = None
    ) -> float:
        """λ at a capacitor temperature. A stress left as None is at its reference."""
        ea_over_k = self.ea_ev / ageing.BOLTZMANN_EV_PER_K
        factor = ageing.arrhenius(ea_over_k, self.reference_temp_c, celsius("temp_c", temp_c))
        if ripple_v is not None:
            not_negative("ripple_v", ripple_v)
            factor *= ageing.stress_factor(ripple_v, self.reference_ripple_v, self.m)
        if rh_pct is not None:
            within("rh_pct", rh_pct, 0, 100)
            factor *= ageing.stress_factor(rh_pct, self.reference_rh_pct, self.n)
        return self.reference_rate_per_h * factor
