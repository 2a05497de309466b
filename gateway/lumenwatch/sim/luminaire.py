"""One luminaire as it truly is: its heat, its wear, and what perfect instruments would read."""

from math import cos, exp, hypot, inf, sin, sqrt
from typing import NamedTuple

from lumenwatch.profile import Profile
from lumenwatch.sim.climate import HOUR_S, YEAR_S, Climate
from lumenwatch.sim.duty import Duty
from lumenwatch.sim.features import Drive
from lumenwatch.sim.parts import Capacitor, Module, data_sheet_l70_h
from lumenwatch.sim.surroundings import Ambient, Light
from lumenwatch.sim.unit_variation import Faults, UnitVariation
from lumenwatch_edge.life.ageing import Ageing

_TYPICAL_AIR_C = 10
_SOILING_S = 2 * YEAR_S
_CONTACT_LOSS_S = 4 * YEAR_S
_STANDBY_W = 0.5
_DROPOUT_S = 35
_SUN_K_PER_LUX = 1e-4
_DAYLIGHT_UV = 0.198, 0.468  # D65


class Condition(NamedTuple):
    """At full output and a typical temperature, against the luminaire when new."""

    capacitor_wear: float
    pulsation_rise_pp: float
    pf_drop_pct: float
    flux_pct: float  # dirt included
    colour_shift: float


class End(NamedTuple):
    time: float
    lit_h: float  # the luminaire's total


class Luminaire:
    def __init__(
        self,
        profile: Profile,
        variation: UnitVariation,
        climate: Climate,
        installed: int,
        duty: Duty | None = None,
    ) -> None:
        self.profile, self.variation, self.climate = profile, variation, climate
        self.duty = duty or Duty(profile)
        self.faults = Faults()
        self.time: float = installed
        self.lit_s = 0.0
        self.hottest_tc_c = -inf
        self.ends: dict[str, End] = {}  # when each mechanism of the present parts truly ran out

        driver = profile.driver
        declared_tc_c = driver.tc_max_c - 25 if driver.tc_at_25c_c is None else driver.tc_at_25c_c
        self._full_tc_rise_k = declared_tc_c - 25 + variation.tc_offset_k
        self._full_ts_rise_k = profile.led.assumed_ts_c - 25 + variation.ts_offset_k
        self._tc_rise_k = self._ts_rise_k = 0.0
        self._air = self._ambient(installed)
        self._mains = self.duty.supply.at(self._air.local_s)
        self._drive = self._driven(0, self._air)
        self._mean_c = self._air.ta_c, self._air.ta_c
        self._installed = self._cleaned = self._inspected = float(installed)
        self._capacitor, self._module = self._new_capacitor(), self._new_module()
        self._inspect()

    def run(self, until: float, level_pct: float | None, skipped_s: int = 0) -> None:
        """Lets time pass at one level, or with the power off. `skipped_s` ages it alike."""
        if (seconds := until - self.time) <= 0:
            return
        air = self._ambient(until)
        self._mains = self.duty.supply.at(air.local_s)
        self._drive = self._driven(level_pct or 0, air)
        output = self._output()
        tc_c, ts_c = self._mean_c = self._heat(seconds, self._load(output), air.ta_c)
        self.time, self._air = until, air
        self.hottest_tc_c = max(self.hottest_tc_c, self._housing_c() + self._tc_rise_k)
        seconds += skipped_s
        if level_pct is not None:
            self._capacitor.age(seconds, tc_c, output)
        if output:
            self._module.age(seconds, ts_c, output)
            self.lit_s += seconds
        if until - self._inspected > 12 * HOUR_S:
            self._inspect()

    def skip_to(self, time: float) -> None:
        """Moves the calendar alone; a later `run` makes up for the wear."""
        self.time, self._air = time, self._ambient(time)

    def replace_driver(self) -> None:
        self._capacitor = self._new_capacitor()
        faults = self.faults
        faults.pulsation_pp = faults.pf_drop_pct = faults.tc_rise_k = faults.dropouts_per_h = 0
        faults.lamp_out = False
        self._renew("capacitor", "pulsation", "power_factor")

    def replace_module(self) -> None:
        self._module = self._new_module()
        self.faults.flux_loss_pct = self.faults.shorted_pct = self.faults.colour_shift = 0
        self._renew("flux", "colour")

    def clean(self) -> None:
        self._cleaned = self.time
        self._renew("flux")

    def readings(self) -> dict[str, float]:
        """The truth now; what cannot be measured in the dark is left out."""
        air, output = self._air, 0 if self._dropped_out() else self._output()
        housing_c, load = self._housing_c(), self._load(output)
        readings = {
            "level_pct": self._drive.level_pct,
            "ta_c": air.ta_c + self.variation.ambient_offset_k,
            "tc_c": housing_c + self._tc_rise_k,
            "ts_c": housing_c + self._ts_rise_k,
            "rh_pct": air.rh_pct,
            "mains_v": self._mains.volts,
            "power_w": self._power_w(load) + self._drive.extra_w,
            "lux": air.daylight_lux * self.variation.daylight_share,
        }
        if air.stray:
            readings["lux"] += air.stray.lux
        if output:
            readings["pf"] = self._power_factor(load)
            _add_light(readings, self._light(output, readings["tc_c"], readings["ts_c"]), air.stray)
        readings["lux"] *= air.clearness
        return readings

    def stresses(self) -> dict[str, float]:
        """What a node that sampled all through the last `run` would have aged it by."""
        return {
            "level_pct": self._drive.level_pct,
            "tc_c": self._mean_c[0],
            "ts_c": self._mean_c[1],
            "ta_c": self._air.ta_c,
            "rh_pct": self._air.rh_pct,
            "power_w": self._power_w(self._load(self._output())) + self._drive.extra_w,
        }

    def _ambient(self, time: float) -> Ambient:
        ta_c, rh_pct, daylight_lux = self.climate.air(time)
        sun_k = _SUN_K_PER_LUX * daylight_lux if self.variation.daylight_share else 0
        ambient = Ambient(time + self.climate.ahead_s, ta_c, ta_c, rh_pct, daylight_lux, sun_k)
        for influence in self.duty.surroundings:
            influence.apply(ambient)
        return ambient

    def _driven(self, level_pct: float, ambient: Ambient) -> Drive:
        tc_c, output = self._housing_c() + self._tc_rise_k, min(level_pct / 100, self._mains.output)
        drive = Drive(tc_c, self.lit_s / HOUR_S, level_pct, output)
        for feature in self.duty.features:
            feature.apply(drive, ambient)
        return drive

    def _housing_c(self) -> float:
        return self._air.ta_c + self.variation.ambient_offset_k + self._air.sun_k

    def _output(self) -> float:
        """The share of full current."""
        return 0 if self.faults.lamp_out else self._drive.output

    def _load(self, output: float) -> float:
        """The share of the LEDs' full power."""
        return output * (1 - self.faults.shorted_pct / 100)

    def _dropped_out(self) -> bool:
        per_h = self.faults.dropouts_per_h
        return per_h > 0 and self.time % (HOUR_S / per_h) < _DROPOUT_S

    def _heat(self, seconds: float, load: float, new_air_c: float) -> tuple[float, float]:
        """Moves Tc and Ts, which lag both the load and the air, and returns their means."""
        lag_s, old_air_c = self.variation.thermal_lag_s, self._air.ta_c
        behind_air_k = (old_air_c - new_air_c) * lag_s / seconds
        full_tc_rise_k = self._full_tc_rise_k + self._contact_loss_k + self.faults.tc_rise_k
        tc_goal_k = full_tc_rise_k * (0.25 + 0.75 * load if load else 0.03) + behind_air_k
        ts_goal_k = self._full_ts_rise_k * load + behind_air_k
        tc_gap_k, ts_gap_k = self._tc_rise_k - tc_goal_k, self._ts_rise_k - ts_goal_k
        left = exp(-seconds / lag_s)
        self._tc_rise_k, self._ts_rise_k = tc_goal_k + tc_gap_k * left, ts_goal_k + ts_gap_k * left
        mean_left = (1 - left) * lag_s / seconds
        air_c = (old_air_c + new_air_c) / 2 + self.variation.ambient_offset_k
        return air_c + tc_goal_k + tc_gap_k * mean_left, air_c + ts_goal_k + ts_gap_k * mean_left

    def _power_w(self, load: float) -> float:
        full_w = self.profile.driver.power_w * self.variation.power_ratio
        return full_w * (0.04 + 0.96 * load) if load else _STANDBY_W

    def _power_factor(self, load: float) -> float:
        drop_pct, drive = self.condition.pf_drop_pct + self.faults.pf_drop_pct, self._drive
        dimming = 1 - 0.45 * (1 - load) ** 2  # 11 % lower at half load
        when_new = self.profile.driver.power_factor * self.variation.pf_ratio
        pf = max(0.2, min(1, when_new * (1 - drop_pct / 100) * dimming * self._mains.pf_ratio))
        if not drive.extra_w:
            return pf
        own_w = self._power_w(load)
        total_w, total_var = own_w + drive.extra_w, own_w * sqrt(pf**-2 - 1) + drive.extra_var
        return total_w / hypot(total_w, total_var)

    def _light(self, output: float, tc_c: float, ts_c: float) -> Light:
        condition, faults, variation = self.condition, self.faults, self.variation
        led, drive = self.profile.led, self._drive
        loss_per_k = led.flux_loss_pct_per_k / 100 * variation.flux_loss_ratio
        efficacy = drive.efficacy * (1 - loss_per_k * (ts_c - led.assumed_ts_c))
        efficacy *= 1 + 0.1 * (1 - output)  # LEDs droop less at a lower current
        maintenance = condition.flux_pct / 100 * (1 - faults.flux_loss_pct / 100)
        lux = variation.lux * self._load(output) * efficacy * maintenance

        cold_esr = exp(0.003 * (self._typical_tc_c() - tc_c))
        ripple_pp = condition.pulsation_rise_pp * cold_esr * (0.5 + 0.5 * output)
        when_new_pct = variation.pulsation_pct * (1 + 3 * (1 - output) ** 2)
        pulsation_pct = when_new_pct + ripple_pp + faults.pulsation_pp + self._mains.ripple_pp

        shift = condition.colour_shift + faults.colour_shift
        warmth = 2e-5 * (ts_c - led.assumed_ts_c)
        u_prime = drive.colour[0] + shift * cos(variation.colour_angle)
        v_prime = drive.colour[1] + shift * sin(variation.colour_angle) - warmth
        return Light(lux, (u_prime, v_prime), pulsation_pct)

    def _inspect(self) -> None:
        """Brings up to date what changes over months."""
        variation, limits = self.variation, self.profile.limits
        self._inspected = self.time
        dried = 1 - exp((self._installed - self.time) / _CONTACT_LOSS_S)
        self._contact_loss_k = variation.contact_loss_k * dried
        dirt_pct = variation.soiling_pct * (1 - exp((self._cleaned - self.time) / _SOILING_S))
        self.condition = now = Condition(
            self._capacitor.wear,
            self._capacitor.pulsation_rise_pp(),
            self._capacitor.pf_drop_pct(),
            self._module.maintenance() * (100 - dirt_pct),
            self._module.colour_shift(),
        )
        below_nominal_pct = 100 - variation.pf_ratio * (100 - now.pf_drop_pct)
        for mechanism, ended in (
            ("capacitor", now.capacitor_wear >= 1),
            ("pulsation", now.pulsation_rise_pp >= limits.pulsation_rise_pp),
            ("power_factor", below_nominal_pct >= limits.power_factor_drop_pct),
            ("flux", now.flux_pct <= limits.flux_min_pct),
            ("colour", now.colour_shift >= limits.colour_shift_max),
        ):
            if ended and mechanism not in self.ends:
                self.ends[mechanism] = End(self.time, self.lit_s / HOUR_S)

    def _renew(self, *mechanisms: str) -> None:
        for mechanism in mechanisms:
            self.ends.pop(mechanism, None)
        self._inspect()

    def _typical_tc_c(self) -> float:
        return _TYPICAL_AIR_C + self._full_tc_rise_k

    def _new_capacitor(self) -> Capacitor:
        tc_c = self._typical_tc_c()
        life_h = Ageing(self.profile.for_node()).capacitor_life_h(tc_c)
        return Capacitor(self.variation, life_h, tc_c)

    def _new_module(self) -> Module:
        ts_c = _TYPICAL_AIR_C + self._full_ts_rise_k
        return Module(self.variation, data_sheet_l70_h(self.profile, ts_c), ts_c)


def _add_light(readings: dict[str, float], own: Light, stray: Light | None) -> None:
    """The sensor sees each light by its share of the whole. The rest is daylight."""
    readings["lux"] += own.lux
    pulsation_pct, (u_prime, v_prime) = 0.0, _DAYLIGHT_UV
    for light in (own, stray) if stray else (own,):
        share = light.lux and light.lux / readings["lux"]
        pulsation_pct += share * light.pulsation_pct
        u_prime += share * (light.colour[0] - _DAYLIGHT_UV[0])
        v_prime += share * (light.colour[1] - _DAYLIGHT_UV[1])
    readings["pulsation_pct"] = pulsation_pct
    readings["u_prime"], readings["v_prime"] = u_prime, v_prime
