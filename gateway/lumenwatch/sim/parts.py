"""How a driver and an LED module really wear out, in the simulator.

The data sheet sets only the scale: the life at one operating point. From there each part
follows laws of its own, so that a forecast cannot be right by sharing a formula with it.
"""

from math import exp, log

from lumenwatch.profile import Profile
from lumenwatch.sim.unit_variation import UnitVariation
from lumenwatch_edge.life.ageing import Ageing

_BOLTZMANN_EV_PER_K = 8.617385e-5
_ZERO_C_K = 273.15

_ELECTROLYTE_LOST_AT_END = 0.4
_MOST_WEAR = 2.0
_SELF_HEATING_K = 1.5  # of a new capacitor at full output; it grows with ESR
_CURRENT_EXPONENT = 0.6


def _arrhenius(ea_ev: float, reference_c: float, actual_c: float) -> float:
    inverse_k = 1 / (reference_c + _ZERO_C_K) - 1 / (actual_c + _ZERO_C_K)
    return exp(ea_ev / _BOLTZMANN_EV_PER_K * inverse_k)


def _esr_growth(wear: float) -> float:
    """ESR over its initial value goes as the inverse square of the electrolyte that is left."""
    return (1 - _ELECTROLYTE_LOST_AT_END * wear) ** -2 - 1


class Capacitor:
    """Electrolyte evaporates, ESR climbs, and the ripple current heats the core the more."""

    def __init__(self, variation: UnitVariation, life_h: float, at_tc_c: float) -> None:
        self.wear = 0.0  # 1 at the end of life
        self._variation = variation
        self._wear_per_s = variation.capacitor_speed / (life_h * 3600)
        self._reference_c = at_tc_c + _SELF_HEATING_K * _esr_growth(0.5)

    def age(self, seconds: float, tc_c: float, output: float) -> None:
        core_c = tc_c + _SELF_HEATING_K * _esr_growth(self.wear) * output**2
        speed = _arrhenius(self._variation.capacitor_ea_ev, self._reference_c, core_c)
        self.wear = min(_MOST_WEAR, self.wear + seconds * self._wear_per_s * speed)

    def pulsation_rise_pp(self) -> float:
        """The regulator hides ripple while it has headroom; at worst the light is half-wave."""
        excess = _esr_growth(self.wear) / _esr_growth(self._variation.pulsation_wear)
        return float(100 - 100 / (1 + 0.25 * excess**self._variation.ripple_shape))

    def pf_drop_pct(self) -> float:
        return 10 * (self.wear / self._variation.pf_wear) ** 3


class Module:
    """Heat and current add up to a dose, which dims the LEDs and moves their colour."""

    def __init__(self, variation: UnitVariation, l70_h: float, at_ts_c: float) -> None:
        self.dose = 0.0  # 1 at L70
        self._variation = variation
        self._dose_per_s = variation.led_speed / (l70_h * 3600)
        self._reference_c = at_ts_c

    def age(self, seconds: float, ts_c: float, output: float) -> None:
        speed = _arrhenius(self._variation.led_ea_ev, self._reference_c, ts_c)
        self.dose += seconds * self._dose_per_s * speed * output**_CURRENT_EXPONENT

    def maintenance(self) -> float:
        return exp(log(0.7) * self.dose**self._variation.flux_shape)

    def colour_shift(self) -> float:
        share = self.dose / self._variation.colour_dose
        return float(0.007 * min(10, share**self._variation.colour_shape))


def data_sheet_l70_h(profile: Profile, ts_c: float) -> float:
    """By bisection on the logarithm, since a profile may hold either model or never dim."""
    ageing = Ageing(profile.for_node())
    speed = ageing.acceleration({"ts_c": ts_c, "level_pct": 100})
    low, high = log(1), log(1e8)
    while high - low > 1e-4:
        middle = (low + high) / 2
        if ageing.lumen_pct(round(exp(middle) * 3600 * speed)) > 70:
            low = middle
        else:
            high = middle
    return exp(high)
