"""What sets one luminaire apart from its data sheet. Nothing outside the simulator knows it."""

from dataclasses import dataclass, field
from math import tau
from random import Random
from typing import Self


@dataclass(frozen=True)
class UnitVariation:
    # Against the data sheet, at full output in 10 °C air.
    capacitor_speed: float
    led_speed: float

    capacitor_ea_ev: float
    ripple_shape: float  # the higher, the longer pulsation stays flat before it climbs
    pulsation_wear: float  # the capacitor's wear when pulsation has risen by 20 points
    pf_wear: float  # and when PF has fallen by 10 %

    led_ea_ev: float
    flux_shape: float  # below 1 the decay is stretched, above 1 it accelerates
    colour_dose: float  # the share of L70 at which colour has moved by 0.007
    colour_shape: float
    colour_angle: float
    soiling_pct: float  # what dirt takes in the end

    tc_offset_k: float  # from the declared Tc
    ts_offset_k: float
    contact_loss_k: float  # what drying thermal paste adds in the end
    thermal_lag_s: float
    ambient_offset_k: float  # a sheltered or a windy spot

    pulsation_pct: float
    pf_ratio: float
    power_ratio: float
    lux: float
    flux_loss_ratio: float  # of the reversible loss with Ts
    daylight_share: float  # of the sky's light, that reaches the sensor

    @classmethod
    def draw(cls, random: Random, spread: float = 2) -> Self:
        """Speeds lie between 1/spread and spread times the data sheet's."""
        between = random.uniform
        return cls(
            capacitor_speed=spread ** between(-1, 1),
            led_speed=spread ** between(-1, 1),
            capacitor_ea_ev=between(0.55, 0.8),
            ripple_shape=between(2, 4.5),
            pulsation_wear=between(0.95, 1.1),
            pf_wear=between(1.1, 1.5),
            led_ea_ev=between(0.25, 0.5),
            flux_shape=between(0.7, 1.5),
            colour_dose=between(0.9, 2.2),
            colour_shape=between(0.7, 1.5),
            colour_angle=between(0, tau),
            soiling_pct=between(0.5, 4),
            tc_offset_k=between(-4, 0),
            ts_offset_k=between(-4, 2),
            contact_loss_k=between(0, 1),
            thermal_lag_s=between(600, 1200),
            ambient_offset_k=between(-1, 1.5),
            pulsation_pct=between(3, 7),
            pf_ratio=between(0.995, 1.015),
            power_ratio=between(0.97, 1.03),
            lux=between(1600, 2400),
            flux_loss_ratio=between(0.75, 1.25),
            daylight_share=between(0.02, 0.3),
        )


@dataclass
class Faults:
    """Sudden damage, on top of wear. Set a field at any time."""

    pulsation_pp: float = 0
    pf_drop_pct: float = 0
    tc_rise_k: float = 0  # at full output
    flux_loss_pct: float = 0
    shorted_pct: float = 0  # of the LEDs: their light and their power are both gone
    colour_shift: float = 0
    lamp_out: bool = False
    dropouts_per_h: float = 0
    dead_sensors: set[str] = field(default_factory=set)  # by the names of their readings
