"""Reduced time: one ageing curve for every mix of heat, current, humidity and UV (Kuzmenko)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lumenwatch.reliability._checks import Floats, all_within, between, celsius, positive, within
from lumenwatch_edge.life import ageing


@dataclass(frozen=True)
class Conditions:
    """A steady regime. A factor left as None neither speeds nor slows ageing."""

    temp_c: float
    current_ma: float | None = None
    rh_pct: float | None = None
    uv: float | None = None  # a relative load

    def __post_init__(self) -> None:
        celsius("temp_c", self.temp_c)
        for name, highest in (("current_ma", 1e9), ("rh_pct", 100), ("uv", 1e9)):
            if (value := getattr(self, name)) is not None:
                within(name, value, 0, highest)


@dataclass(frozen=True)
class Acceleration:
    """Λ = exp(Ea/k (1/Tref − 1/T)) (I/I0)^p (RH/RH0)^q (UV/UV0)^r.

    The paper prints a minus in the exponent, by which heat would slow ageing; this has a plus.
    """

    reference: Conditions
    ea_ev: float = 0
    p: float = 0
    q: float = 0
    r: float = 0

    def __post_init__(self) -> None:
        for name in ("ea_ev", "p", "q", "r"):
            within(name, getattr(self, name), -1000, 1000)
        for name in ("current_ma", "rh_pct", "uv"):
            if (value := getattr(self.reference, name)) is not None:
                positive(f"the reference {name}", value)

    def factor(self, at: Conditions) -> float:
        """Hours at the reference conditions that one hour `at` these is worth."""
        ea_over_k = self.ea_ev / ageing.BOLTZMANN_EV_PER_K
        factor = ageing.arrhenius(ea_over_k, self.reference.temp_c, at.temp_c)
        for value, reference, exponent in (
            (at.current_ma, self.reference.current_ma, self.p),
            (at.rh_pct, self.reference.rh_pct, self.q),
            (at.uv, self.reference.uv, self.r),
        ):
            if exponent and value is not None and reference is not None:
                factor *= ageing.stress_factor(value, reference, exponent)
        return factor


@dataclass(frozen=True)
class MasterCurve:
    """Ψ = b exp(−(t/tau_h)^beta), with t in reduced hours, Σ Λ Δt."""

    tau_h: float
    beta: float = 1
    b: float = 1

    def __post_init__(self) -> None:
        positive("tau_h", self.tau_h)
        within("beta", self.beta, 0.1, 5)
        between("b", self.b, 0, 10)

    def maintenance(self, reduced_h: ArrayLike) -> Floats:
        """The flux as a fraction of the initial flux."""
        reduced = all_within("reduced_h", reduced_h, 0, math.inf)
        curve = np.vectorize(ageing.maintenance, otypes=[float])
        return np.asarray(curve(self.b, reduced, self.tau_h, self.beta))

    def life_h(self, maintenance_pct: float = 70) -> float:
        """Lp in reduced hours. Divide by Λ for hours in a steady regime."""
        margin = math.log(100 * self.b / between("maintenance_pct", maintenance_pct, 0, 100))
        return float(self.tau_h * max(margin, 0) ** (1 / self.beta))
