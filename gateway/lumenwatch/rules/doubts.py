"""Why a reading past its limit may not be wear, and why a criterion may not be judged at all.

Wear does not recover. Where something else could explain a reading, the criterion must stay met
for as long as that something could last.
"""

import math
from typing import Literal, NamedTuple

from msgspec import Struct

from lumenwatch.rules.criteria import CRITERION_SPECS, Basis, Criterion
from lumenwatch.rules.daily_summary import DAY_S

# These names are stored: add, never rename.
Doubt = Literal[
    "new",
    "gradual",
    "recurring",
    "brief",
    "voltage",
    "no_voltage",
    "no_meter",
    "cooling",
    "sun",
    "first_sun",
    "daylight",
    "initial_light",
    "tuning",
    "night_dimming",
    "dimming",
    "long_dimming",
    "covered",
    "dew",
]
Obstacle = Literal[
    "no_reading",
    "no_limit",
    "no_level",
    "low_level",
    "learning",
    "bad_supply",
    "low_load",
    "daylight",
    "unreliable",
    "dark",
]


class Wait(NamedTuple):
    seconds: float
    reason: str


_NEXT_DAY_S = DAY_S + 2 * 3600
_WEEKEND_S = 3 * DAY_S

WAITS: dict[Doubt, Wait] = {
    "new": Wait(_NEXT_DAY_S, "the luminaire's daily cycle is not known yet"),
    "gradual": Wait(_NEXT_DAY_S, "it has crept there, and the weather may bring it back"),
    "recurring": Wait(_WEEKEND_S, "it has come and gone before"),
    "brief": Wait(_NEXT_DAY_S, "the lamp had not warmed up"),
    "voltage": Wait(_WEEKEND_S, "the supply voltage is not the usual one"),
    "no_voltage": Wait(_NEXT_DAY_S, "the supply voltage, which is not measured, may be the cause"),
    "no_meter": Wait(_NEXT_DAY_S, "without a meter, the driver may only be dimming"),
    "cooling": Wait(_NEXT_DAY_S, "the driver is still following a fall in the air's temperature"),
    "sun": Wait(_NEXT_DAY_S, "the sun may be on the housing"),
    "first_sun": Wait(10 * 3600, "the sun may be on the housing"),
    "daylight": Wait(_WEEKEND_S, "daylight may be the cause"),
    "initial_light": Wait(math.inf, "its initial value may have been learnt by daylight"),
    "tuning": Wait(_WEEKEND_S, "the colour temperature may have been tuned"),
    "night_dimming": Wait(9 * 3600, "the driver may be dimming by itself"),
    "dimming": Wait(_NEXT_DAY_S, "the driver may be dimming by itself"),
    "long_dimming": Wait(_WEEKEND_S, "the driver may be dimming by itself"),
    "dew": Wait(8 * 3600, "there may be dew on its sensor"),
    "covered": Wait(_WEEKEND_S, "the lamp draws its power, so its sensor may only be covered"),
}


class Comparison(Struct, gc=False):
    """One reading against its limit."""

    basis: Basis
    met: bool | None  # None if the reading speaks neither for nor against
    value: float
    limit: float
    initial: float | None = None
    doubt: Doubt | None = None
    place: str = ""  # what it is counted with, if not the other readings of its band
    level_pct: int | None = None  # the band

    @property
    def criterion(self) -> Criterion:
        return CRITERION_SPECS[self.basis].criterion

    @property
    def key(self) -> str:
        return f"{CRITERION_SPECS[self.basis].criterion} {self.place or self.level_pct or 0}"


def longest(one: Doubt | None, other: Doubt | None) -> Doubt | None:
    if one is None or other is None:
        return one or other
    return other if WAITS[other].seconds > WAITS[one].seconds else one
