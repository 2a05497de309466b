"""What stands between the weather and a luminaire: buildings, clouds, and other people's lamps."""

from dataclasses import dataclass
from math import cos, tau
from typing import Protocol

from lumenwatch.rules.daily_summary import DAY_S
from lumenwatch.sim.chance import Episodes, clamp, wander
from lumenwatch.sim.climate import HOUR_S

Colour = tuple[float, float]  # u', v'

_FULL_SUN_LUX = 90_000


@dataclass(slots=True)
class Light:
    lux: float  # at the node's sensor
    colour: Colour
    pulsation_pct: float = 0


@dataclass(slots=True)
class Ambient:
    """At the luminaire. It starts as the open air under a clear sky."""

    local_s: float  # Unix time, moved so that days begin at solar midnight
    outdoor_c: float
    ta_c: float
    rh_pct: float
    daylight_lux: float  # out of doors
    sun_k: float  # what the sun adds to the housing, and not to Ta
    stray: Light | None = None
    clearness: float = 1  # of the light sensor's window

    @property
    def hour(self) -> float:
        return self.local_s % DAY_S / HOUR_S


class Influence(Protocol):
    def apply(self, ambient: Ambient) -> None: ...


@dataclass(frozen=True)
class Clouds:
    """Clear days, grey days, and days on which the sun comes and goes within minutes."""

    seed: int
    full_sun_k: float = 10
    extremes: float = 2  # under 1, no day is quite clear or quite grey

    def apply(self, ambient: Ambient) -> None:
        if ambient.daylight_lux:
            cover = clamp(
                0.5 + self.extremes * (wander(self.seed, ambient.local_s, 20 * HOUR_S) - 0.5)
            )
            sunny = clamp(1 + 6 * wander(self.seed, ambient.local_s, 200) - 7 * cover)
            diffuse = 0.4 - 0.3 * cover
            # A housing is too slow to follow single clouds.
            warmth = clamp(ambient.daylight_lux / _FULL_SUN_LUX) * clamp(1.3 - 1.3 * cover)
            ambient.sun_k = self.full_sun_k * warmth
            ambient.daylight_lux *= diffuse + (1 - diffuse) * sunny


@dataclass(frozen=True)
class Indoors:
    kept_at_c: float
    leak: float = 0.1  # the share of the weather that gets in
    setback_k: float = 0  # cooler by this in the small hours

    def apply(self, ambient: Ambient) -> None:
        night = 0.5 + 0.5 * cos(tau * (ambient.hour - 3) / 24)
        kept_at_c = self.kept_at_c - self.setback_k * night
        ambient.ta_c = kept_at_c + self.leak * (ambient.outdoor_c - kept_at_c)
        ambient.rh_pct *= 0.6
        ambient.sun_k = 0


@dataclass(frozen=True)
class HotRoof:
    """Hot air gathers under a sheet roof, most of all in the afternoon."""

    afternoon_k: float
    vented_at_c: float = 55

    def apply(self, ambient: Ambient) -> None:
        afternoon = max(0, cos(tau * (ambient.hour - 14.5) / 24))
        ambient.ta_c = min(self.vented_at_c, ambient.ta_c + self.afternoon_k * afternoon)


@dataclass(frozen=True)
class WarmSpells:
    """A heat wave, or the defrosting of a cold store."""

    rise_k: Episodes

    def apply(self, ambient: Ambient) -> None:
        ambient.ta_c += self.rise_k.at(ambient.local_s)


@dataclass(frozen=True)
class Door:
    outdoor_share: Episodes  # of the air at the luminaire

    def apply(self, ambient: Ambient) -> None:
        ambient.ta_c += self.outdoor_share.at(ambient.local_s) * (ambient.outdoor_c - ambient.ta_c)


@dataclass(frozen=True)
class Headlights:
    seed: int
    brightest_lux: float

    def apply(self, ambient: Ambient) -> None:
        if (glare := 5 * wander(self.seed, ambient.local_s, 7) - 4) > 0:  # an eighth of the time
            ambient.stray = Light(glare * self.brightest_lux, (0.203, 0.472))


@dataclass(frozen=True)
class Neighbour:
    """A yard light or a shop sign, on from the afternoon to closing time."""

    light: Light
    lit_h: float  # from 16:00
    since: int = 0

    def apply(self, ambient: Ambient) -> None:
        if (ambient.hour - 16) % 24 < self.lit_h and ambient.local_s >= self.since:
            ambient.stray = self.light


@dataclass(frozen=True)
class DewAndSnow:
    """On the light sensor. Each is the share of the light that it takes."""

    dew: Episodes
    snow: Episodes

    def apply(self, ambient: Ambient) -> None:
        if ambient.rh_pct > 77:  # a film grows with the humidity; it is not switched on
            ambient.clearness *= 1 - self.dew.at(ambient.local_s) * min(
                1, (ambient.rh_pct - 77) / 6
            )
        if ambient.outdoor_c < 1:
            ambient.clearness *= 1 - self.snow.at(ambient.local_s)
