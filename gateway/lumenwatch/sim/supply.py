"""The mains at a luminaire, and what a sound driver makes of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from lumenwatch.sim.chance import Episodes, clamp, wander
from lumenwatch.sim.climate import HOUR_S

_PF_LOSS = 4.8  # times the excess squared: 13 % at 268 V on 230
_HEADROOM = 0.1  # the sag that a driver rides out
_DEEPEST_SAG = 0.25
_SAG_RIPPLE_PP, _SAG_OUTPUT_LOSS = 35, 0.2  # at the deepest


@dataclass(slots=True)
class Mains:
    volts: float
    pf_ratio: float = 1
    ripple_pp: float = 0
    output: float = 1  # the most that the driver can give


@dataclass(frozen=True)
class Supply:
    nominal_v: float = 230
    seed: int = 0
    swing: float = 0  # either way, with the load on the feeder
    upsets: Sequence[Episodes] = ()  # as shares of nominal: swells above 0, sags below

    def at(self, local_s: float) -> Mains:
        if not self.swing and not self.upsets:
            return Mains(self.nominal_v)
        excess = self.swing * (2 * wander(self.seed, local_s, 3 * HOUR_S) - 1)
        for upset in self.upsets:
            if size := upset.at(local_s):
                excess = size
        volts = self.nominal_v * (1 + excess)
        if excess > 0:  # the input filter's capacitive current grows, and the real current falls
            return Mains(volts, 1 - _PF_LOSS * excess**2)
        starved = clamp((-excess - _HEADROOM) / (_DEEPEST_SAG - _HEADROOM))
        return Mains(volts, 1, _SAG_RIPPLE_PP * starved, 1 - _SAG_OUTPUT_LOSS * starved)
