"""The sensors on a simulated luminaire: noisy, slowly drifting, and now and then plain wrong."""

from collections.abc import Collection
from math import exp, sqrt
from random import Random
from typing import Any, NamedTuple

from lumenwatch.rules.daily_summary import DAY_S
from lumenwatch.sim.climate import YEAR_S
from lumenwatch.sim.luminaire import Luminaire
from lumenwatch_edge.readings import RANGES

_DRIFT_S = 240 * DAY_S  # how long a sensor remembers its error
_MAINS_RIPPLE_HZ = 100.0
_VOLTAGE_NOISE, _VOLTAGE_SPIKE = 0.004, 0.4  # the largest, as shares


class _Error(NamedTuple):
    noise: float  # standard deviations
    drift: float
    relative: bool
    steps: int  # of resolution, in one unit
    spike: float  # the largest glitch


_ERRORS = {
    "tc_c": _Error(0.15, 0.2, False, 16, 60),
    "ts_c": _Error(0.15, 0.2, False, 16, 60),
    "ta_c": _Error(0.15, 0.2, False, 16, 40),
    "rh_pct": _Error(1, 1.5, False, 10, 50),
    "pf": _Error(0.003, 0.002, False, 100, 0.6),
    "power_w": _Error(0.005, 0.003, True, 10, 1),
    "pulsation_pct": _Error(0.03, 0.01, True, 100, 15),
    "lux": _Error(0.007, 0.005, True, 10, 1),
    "u_prime": _Error(0.0002, 0.0001, False, 100_000, 0.03),
    "v_prime": _Error(0.0002, 0.0001, False, 100_000, 0.03),
}
ALL_READINGS = (*_ERRORS, "level_pct", "mains_v")


class Sensors:
    """`sample` answers as a node's real sensors do."""

    def __init__(
        self,
        luminaire: Luminaire,
        random: Random,
        fitted: Collection[str] = ALL_READINGS,
        glitch_share: float = 0.002,
        lux_drift_pct: float = 0,
    ) -> None:
        """The light sensor's gain changes steadily, by `lux_drift_pct` a year."""
        self._fitted_at, self._lux_drift_per_s = luminaire.time, lux_drift_pct / 100 / YEAR_S
        self._luminaire, self._random, self._glitch_share = luminaire, random, glitch_share
        self._fitted = [(name, *_ERRORS[name], *RANGES[name]) for name in _ERRORS if name in fitted]
        self._absent = {name for name in ALL_READINGS if name not in fitted}
        self._drift = {name: random.gauss(0, error.drift) for name, error in _ERRORS.items()}
        self._drifted = luminaire.time
        # Its own stream, so that a seed gives the same other readings with a voltmeter or without.
        self._voltmeter = Random(self._drift["power_w"])

    def sample(self) -> tuple[dict[str, Any], dict[str, str]]:
        luminaire, uniform = self._luminaire, self._random.random
        if luminaire.time - self._drifted > 3 * DAY_S:
            self._drift_on()
        truth = luminaire.readings()
        truth["lux"] *= 1 + self._lux_drift_per_s * (luminaire.time - self._fitted_at)
        readings: dict[str, Any] = {}
        faults = dict.fromkeys(luminaire.faults.dead_sensors, "no_reply")
        if "level_pct" not in self._absent and "level_pct" not in faults:
            readings["level_pct"] = truth["level_pct"]
        if "mains_v" not in self._absent and "mains_v" not in faults:
            readings["mains_v"] = self._voltage(truth["mains_v"])
        for name, noise, _, relative, steps, spike, low, high in self._fitted:
            if name not in truth or name in faults:
                continue
            # Triangular noise, at a third of the cost of Gaussian.
            error = self._drift[name] + noise * 2.45 * (uniform() - uniform())
            if uniform() < self._glitch_share:
                error = spike * (2 * uniform() - 1)
            value = truth[name] * (1 + error) if relative else truth[name] + error
            value = (value * steps + 0.5) // 1 / steps  # quicker than round
            readings[name] = low if value < low else high if value > high else value
        self._add_flicker(readings, lit="pulsation_pct" in truth, faults=faults)
        return readings, faults

    def stresses(self) -> dict[str, float]:
        """Over a long step, noise and glitches average out; a missing sensor does not."""
        stresses = self._luminaire.stresses()
        for name in (*self._absent, *self._luminaire.faults.dead_sensors):
            stresses.pop(name, None)
        return stresses

    def _voltage(self, true_v: float) -> float:
        uniform = self._voltmeter.random
        most = _VOLTAGE_SPIKE if uniform() < self._glitch_share else _VOLTAGE_NOISE
        return round(10 * true_v * (1 + most * (2 * uniform() - 1))) / 10

    def _add_flicker(self, readings: dict[str, Any], lit: bool, faults: dict[str, str]) -> None:
        if (pulsation_pct := readings.get("pulsation_pct")) is not None:
            readings["frequency_hz"] = _MAINS_RIPPLE_HZ
            readings["percent_flicker"] = depth_pct = min(100.0, pulsation_pct)
            readings["flicker_index"] = round(depth_pct / 314.16, 4)  # of a sine
        elif not lit and "pulsation_pct" not in (*faults, *self._absent):
            readings["flicker_flags"], faults["pulsation_pct"] = ["dark"], "dark"

    def _drift_on(self) -> None:
        """One step of an Ornstein-Uhlenbeck process."""
        kept = exp((self._drifted - self._luminaire.time) / _DRIFT_S)
        self._drifted = self._luminaire.time
        for name, error in _ERRORS.items():
            fresh = self._random.gauss(0, error.drift * sqrt(1 - kept**2))
            self._drift[name] = kept * self._drift[name] + fresh
