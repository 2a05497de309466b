"""What a driver does of its own accord, whatever level it has been given."""

from dataclasses import dataclass
from math import pi, sin
from typing import Protocol

from lumenwatch.sim.chance import Episodes, clamp
from lumenwatch.sim.surroundings import Ambient, Colour

_WARM, _NEUTRAL, _COOL = (0.2625, 0.5274), (0.225, 0.501), (0.2053, 0.4749)  # 2700, 4000, 5700 K
_CHARGER_VAR_PER_W = 1.3  # a power factor of 0.6


@dataclass(slots=True)
class Drive:
    """What the driver knows, and what it makes of it."""

    tc_c: float
    lit_h: float
    level_pct: float  # as the node is told it
    output: float  # the share of full current
    efficacy: float = 1
    colour: Colour = _NEUTRAL
    extra_w: float = 0
    extra_var: float = 0


class Feature(Protocol):
    def apply(self, drive: Drive, ambient: Ambient) -> None: ...


@dataclass(frozen=True)
class MidnightDimming:
    """By the driver's own clock: an hour at half the depth, and then all of it."""

    output: float
    from_h: float
    lasts_h: float
    since: int = 0

    def apply(self, drive: Drive, ambient: Ambient) -> None:
        dimmed_h = (ambient.hour - self.from_h) % 24
        if dimmed_h < self.lasts_h and ambient.local_s >= self.since:
            drive.output *= self.output if dimmed_h > 1 else (1 + self.output) / 2


@dataclass(frozen=True)
class FoldBack:
    """Lowers the current as Tc climbs. It needs steps well under the thermal lag."""

    from_c: float
    to_c: float
    least_output: float

    def apply(self, drive: Drive, ambient: Ambient) -> None:
        heat = clamp((drive.tc_c - self.from_c) / (self.to_c - self.from_c))
        drive.output = min(drive.output, 1 - heat * (1 - self.least_output))


@dataclass(frozen=True)
class DaylightHarvesting:
    """Gives way to the daylight at the window, and tells the node its level."""

    enough_lux: float  # out of doors
    least_output: float

    def apply(self, drive: Drive, ambient: Ambient) -> None:
        wanted = max(self.least_output, 1 - ambient.daylight_lux / self.enough_lux)
        drive.level_pct = round(drive.level_pct * wanted, 1)
        drive.output *= wanted


@dataclass(frozen=True)
class TunableWhite:
    """Mixes 2700 K and 5700 K LEDs: warm at either end of the day, and cool in the middle."""

    warm_efficacy: float  # against the cool LEDs'
    warm_until_h: float
    warm_from_h: float
    scenes: Episodes | None = None  # the cool share that someone has chosen instead

    def apply(self, drive: Drive, ambient: Ambient) -> None:
        day = (ambient.hour - self.warm_until_h) / (self.warm_from_h - self.warm_until_h)
        cool = (self.scenes and self.scenes.at(ambient.local_s)) or sin(pi * clamp(day))
        drive.efficacy *= self.warm_efficacy + (1 - self.warm_efficacy) * cool
        drive.colour = (
            _WARM[0] + (_COOL[0] - _WARM[0]) * cool,
            _WARM[1] + (_COOL[1] - _WARM[1]) * cool,
        )


@dataclass(frozen=True)
class ConstantLight:
    """Starts low, and raises the current by the hour to make up for the LEDs' expected decay."""

    first_output: float
    full_at_h: float

    def apply(self, drive: Drive, ambient: Ambient) -> None:
        spent = clamp(drive.lit_h / self.full_at_h)
        drive.output *= self.first_output + (1 - self.first_output) * spent


@dataclass(frozen=True)
class BatteryCharger:
    """Of an emergency luminaire. It trickles, and charges in earnest after each test."""

    trickle_w: float
    charging_w: Episodes

    def apply(self, drive: Drive, ambient: Ambient) -> None:
        drive.extra_w = self.trickle_w + self.charging_w.at(ambient.local_s)
        drive.extra_var = _CHARGER_VAR_PER_W * drive.extra_w
