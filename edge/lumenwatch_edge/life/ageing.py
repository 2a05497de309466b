"""How fast a luminaire ages: the formulas, and `Ageing`, which applies them to one profile.

STO is СТО.69159079-03 of АПСС; Kuzmenko is doi:10.22213/2413-1172-2025-4-12-21.
"""

from math import exp, log, sqrt

from lumenwatch_edge import transient
from lumenwatch_edge.readings import output_level_pct

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Table = dict[str, Any]

BOLTZMANN_EV_PER_K = 8.617385e-5
ZERO_C_IN_K = 273.15

# Λ is a ratio of decay rates, so an α at or below zero counts as this: 0.01 % in 100,000 h.
_MIN_ALPHA = 1e-9
# A measured current this little above a tested one is that current, not the next one up.
_CURRENT_TOLERANCE = 1.03
# These keep absurd readings or profiles within single precision and the counters' range.
_MAX_EXPONENT = 40.0
_MAX_ACCELERATION = 1e6
_MIN_STRESS_RATIO = 1e-9


def capacitor_life_h(rated_life_h: float, rated_temp_c: float, tc_c: float) -> float:
    """Capacitor life at a steady Tc: it doubles for each 10 °C cooler (STO 6.2.3)."""
    return rated_life_h * 2 ** ((rated_temp_c - tc_c) / 10)


def curve_life_h(curve: "Sequence[Sequence[float]]", tc_c: float) -> float:
    """Life from a maker's (Tc, hours) points, coolest first, interpolating log life.

    Our own rule beyond its ends: cooler earns nothing; hotter follows the last slope or
    halves per 10 °C, whichever is shorter.
    """
    if tc_c <= curve[0][0]:
        return curve[0][1]
    index = _upper_index(curve, 0, tc_c)
    (cool_c, cool_h), (hot_c, hot_h) = curve[index - 1], curve[index]
    life_h = cool_h * _bounded_exp(log(hot_h / cool_h) * (tc_c - cool_c) / (hot_c - cool_c))
    return life_h if tc_c <= hot_c else min(life_h, capacitor_life_h(hot_h, hot_c, tc_c))


def arrhenius(ea_over_k: float, reference_c: float, temp_c: float) -> float:
    """exp(Ea/k · (1/Tref − 1/T)). Kuzmenko prints a minus, by which heat would slow ageing."""
    return _bounded_exp(ea_over_k * _inverse_kelvin_gap(reference_c, temp_c))


def activation_k(cool_c: float, cool_alpha: float, hot_c: float, hot_alpha: float) -> float:
    """Ea/k in kelvin, from two positive decay rates (TM-21)."""
    return log(hot_alpha / cool_alpha) / _inverse_kelvin_gap(cool_c, hot_c)


def stress_factor(value: float, reference: float, exponent: float) -> float:
    """(value / reference) ** exponent, for current, humidity or UV (Kuzmenko)."""
    return _bounded_exp(exponent * log(max(value / reference, _MIN_STRESS_RATIO)))


def maintenance(b: float, time_h: float, tau_h: float, beta: float = 1) -> float:
    """Φ/Φ0 = B exp(−(t/τ)^β); with β = 1 and τ = 1/α, TM-21's curve."""
    if time_h <= 0:
        return b
    return b * _bounded_exp(-_bounded_exp(beta * log(time_h / tau_h)))


def sets_for_current(sets: "Sequence[Table]", current_ma: float) -> "list[Table]":
    """The LM-80 sets at the nearest tested current at or above (else the highest), by Ts."""
    currents = sorted(each["current_ma"] for each in sets)
    tested_ma = min([each for each in currents if each >= current_ma] or currents[-1:])
    chosen = [each for each in sets if each["current_ma"] == tested_ma]
    return sorted(chosen, key=lambda each: each["ts_c"])


def sets_for_temperature(sets: "Sequence[Table]", ts_c: float) -> "Sequence[Table]":
    """Of one current's sets, sorted by Ts, the one or two that decide α at `ts_c` (TM-21)."""
    if len(sets) == 1 or ts_c <= sets[0]["ts_c"]:
        return sets[:1]
    index = _upper_index(sets, "ts_c", ts_c)
    cool, hot = sets[index - 1], sets[index]
    if ts_c == hot["ts_c"]:
        return (hot,)
    if (cool["alpha"] > 0) != (hot["alpha"] > 0):
        return (cool if cool["alpha"] > 0 else hot,)
    return cool, hot


def decay(sets: "Sequence[Table]", ts_c: float) -> tuple[float, float]:
    """α per hour and B at `ts_c`, from one current's sets sorted by Ts (TM-21).

    Our own rule above the hottest set: the Arrhenius line goes on, but never downwards.
    """
    chosen = sets_for_temperature(sets, ts_c)
    cool, hot = chosen[0], chosen[-1]
    if cool is hot:
        return cool["alpha"], cool["b"]
    b = sqrt(cool["b"] * hot["b"])
    if cool["alpha"] <= 0:
        return max(cool["alpha"], hot["alpha"]), b
    ea_over_k = activation_k(cool["ts_c"], cool["alpha"], hot["ts_c"], hot["alpha"])
    alpha = cool["alpha"] * arrhenius(ea_over_k, cool["ts_c"], ts_c)
    return (max(alpha, hot["alpha"]) if ts_c > hot["ts_c"] else alpha), b


def _upper_index(rows: "Sequence[Any]", key: "int | str", value: float) -> int:
    """The upper end of the segment that holds `value`, or of the last segment."""
    index = 1
    while index < len(rows) - 1 and rows[index][key] < value:
        index += 1
    return index


def _inverse_kelvin_gap(reference_c: float, temp_c: float) -> float:
    # 1/Tref − 1/T, arranged so that single precision loses nothing to cancellation.
    return (temp_c - reference_c) / ((reference_c + ZERO_C_IN_K) * (temp_c + ZERO_C_IN_K))


def _bounded_exp(exponent: float) -> float:
    return exp(max(-_MAX_EXPONENT, min(_MAX_EXPONENT, exponent)))


class Ageing:
    """The ageing rates of one luminaire type. `profile` is its plain form, without defaults."""

    def __init__(self, profile: "Table") -> None:
        self.driver: Table = profile["driver"]
        self.led: Table = profile["led"]
        self._curve = sorted(self.driver.get("life_curve") or ())
        self._stress: Table | None = self.led.get("stress")
        sets = self.led.get("lm80") or ()
        currents = sorted({each["current_ma"] for each in sets})
        self._sets_by_current = [(each, sets_for_current(sets, each)) for each in currents]
        if self._stress:
            self.b: float = self._stress.get("b", 1)
            self.tau_h: float = self._stress["tau_h"]
            self.beta: float = self._stress.get("beta", 1)
        else:
            alpha, self.b = decay(self._sets(self.led["current_ma"]), self.led["reference_ts_c"])
            self._reference_alpha = max(alpha, _MIN_ALPHA)
            self.tau_h, self.beta = 1 / self._reference_alpha, 1

    def capacitor_life_h(self, tc_c: float) -> float:
        floor_c = self.driver.get("floor_tc_c")
        if floor_c is not None and tc_c < floor_c:
            tc_c = floor_c
        if self._curve:
            return curve_life_h(self._curve, tc_c)
        return capacitor_life_h(self.driver["rated_life_h"], self.driver["rated_temp_c"], tc_c)

    def lumen_pct(self, reduced_s: float) -> float:
        return 100 * maintenance(self.b, reduced_s / 3600, self.tau_h, self.beta)

    def level_pct(self, readings: "Table") -> float:
        return output_level_pct(
            readings.get("level_pct"), readings.get("power_w"), self.driver["power_w"]
        )

    def acceleration(self, readings: "Table") -> float:
        """Λ while lit: hours at the reference per hour. A missing Ts is the reference's."""
        ts_c = readings.get("ts_c")
        if ts_c is None:
            ts_c = self.led["reference_ts_c"]
        return self.assess(ts_c, self.level_pct(readings), readings)[0]

    def assess(self, ts_c: float, level_pct: float, readings: "Table") -> tuple[float, bool]:
        """Λ, and whether Ts or the current is above what the LM-80 sets tested."""
        current_ma = readings.get("if_ma")
        if current_ma is None:
            current_ma = nominal_ma = self.led["current_ma"] * level_pct / 100
        else:
            nominal_ma = current_ma / _CURRENT_TOLERANCE
        sets = self._sets(nominal_ma)
        if self._stress:
            factor = self._stressed(self._stress, ts_c, current_ma, level_pct, readings)
        else:
            factor = max(decay(sets, ts_c)[0], _MIN_ALPHA) / self._reference_alpha
        untested = bool(sets) and (ts_c > sets[-1]["ts_c"] or nominal_ma > sets[0]["current_ma"])
        return min(factor, _MAX_ACCELERATION), untested

    def _sets(self, current_ma: float) -> "Sequence[Table]":
        sets: Sequence[Table] = ()
        for tested_ma, sets in self._sets_by_current:
            if tested_ma >= current_ma:
                return sets
        return sets

    def _stressed(
        self, model: "Table", ts_c: float, current_ma: float, level_pct: float, readings: "Table"
    ) -> float:
        """Kuzmenko's Λ, on junction temperatures where Rth is given."""
        rth_k_per_w, rated_w = model.get("rth_k_per_w") or 0, self.driver["power_w"]
        power_w = readings.get("power_w")
        if power_w is None:
            power_w = rated_w * level_pct / 100
        factor = arrhenius(
            model["ea_ev"] / BOLTZMANN_EV_PER_K,
            self.led["reference_ts_c"] + rth_k_per_w * rated_w,
            ts_c + rth_k_per_w * power_w,
        )
        for value, reference, exponent in (
            (current_ma, self.led["current_ma"], model.get("p")),
            (readings.get("rh_pct"), model.get("reference_rh_pct", 50), model.get("q")),
            (readings.get("uv"), model.get("reference_uv", 1), model.get("r")),
        ):
            if exponent and value is not None:
                factor *= stress_factor(value, reference, exponent)
        return factor
