"""Exponential lumen decay, and how far a test lets it be projected (STO 6.1; TM-21, TM-28)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import Floats, between, positive, times, within

# (at least so many units, times the test's duration). Under 10 units these are TM-28's, as
# recalled; under 3 nothing is projected, which is our own rule.
_LUMINAIRE_MULTIPLES = ((10, 6.0), (7, 5.5), (5, 5.0), (4, 4.0), (3, 3.0), (1, 1.0))
_LED_MULTIPLES = ((20, 6.0), *_LUMINAIRE_MULTIPLES[1:])


@dataclass(frozen=True)
class LumenLife:
    """Lp. `calculated_h` is None when the flux does not fall."""

    calculated_h: float | None
    reported_h: float
    limited_by: Literal["degradation", "test duration"]


@dataclass(frozen=True)
class Decay:
    """Φ(t)/Φ(0) = b exp(−alpha t), with t in hours, to be trusted up to `horizon_h`."""

    alpha: float
    b: float
    horizon_h: float
    warnings: tuple[str, ...] = ()  # each rule of the method that the data break

    def __post_init__(self) -> None:
        within("alpha", self.alpha, -1, 1)
        positive("b", self.b)
        positive("horizon_h", self.horizon_h)

    def maintenance(self, hours: ArrayLike) -> Floats:
        """The flux at `hours`, as a fraction of the initial flux (STO 6.1.3)."""
        return np.asarray(self.b * np.exp(-self.alpha * times("hours", hours)))

    def life(self, maintenance_pct: float = 70) -> LumenLife:
        """Lp = ln(100 b / p) / alpha, reported no further than the horizon (STO 6.1.4, 6.1.8)."""
        margin = math.log(100 * self.b / between("maintenance_pct", maintenance_pct, 0, 100))
        if margin <= 0:
            return LumenLife(0.0, 0.0, "degradation")
        life_h = margin / self.alpha if self.alpha > 0 else math.inf
        if life_h <= self.horizon_h:
            return LumenLife(life_h, life_h, "degradation")
        return LumenLife(life_h if life_h < math.inf else None, self.horizon_h, "test duration")


def projection_horizon_h(duration_h: float, units: int, *, luminaires: bool = False) -> float:
    """The longest life that a test may claim.

    For LEDs (TM-21) it is 6 times the duration from 20 units, and 5.5 times from 10. For whole
    `luminaires` (TM-28), and for fewer LEDs, it is 3, 4, 5, 5.5 or 6 times from 3, 4, 5, 7 or 10.
    """
    for fewest, multiple in _LUMINAIRE_MULTIPLES if luminaires else _LED_MULTIPLES:
        if units >= fewest:
            return multiple * positive("duration_h", duration_h)
    raise InputError(f"units must be 1 or more, not {units}")
