"""Initial values (STO 3.5), learned for each band of operating points from its first hours."""

import math
import struct
from statistics import median
from typing import NamedTuple

from msgspec import Struct, field

from lumenwatch.rules.daylight import LAMPLIGHT_SPREAD, Floor, Survey, is_like
from lumenwatch.rules.recent_level import RecentLevel
from lumenwatch.rules.thresholds import Thresholds

# A band that is this much brighter than another may have been learned by daylight.
SUSPECT_BRIGHTNESS = 1.15

_LEARNING_HOLDS = 3  # learning lasts this many times `hold_s`
_MIN_SAMPLES = 5
_MAX_SAMPLES = 12
_SAMPLE = struct.Struct("<ff")  # the value, and the light beside it

_NEEDS_NIGHT = frozenset({"lux", "u_prime", "v_prime"})
_RECENT_FALL_PCT_PER_S = 4 / 3600
_RECENT_RISE_PCT_PER_S = 0.25 / 3600

_WORN_PCT = 96
_BRIEF_WARM_UPS = 2  # so much more time unsettled than settled: it seldom burns for long here


class Learner(Struct, array_like=True):
    samples: bytes = b""  # packed, since a whole city may be learning at once
    learned_s: int = 0
    due_s: int = 0

    def add(self, value: float, lux: float | None, elapsed_s: int, learning_s: int) -> bool:
        """True once there are enough samples, over a long enough time."""
        self.learned_s += elapsed_s
        if self.learned_s >= self.due_s:
            self.samples += _SAMPLE.pack(value, lux or 0.0)
            self.due_s = self.learned_s + learning_s // _MAX_SAMPLES
        return self.learned_s >= learning_s and len(self.samples) >= _MIN_SAMPLES * _SAMPLE.size

    def result(self, needs_night: bool) -> float | None:
        """The median by lamplight alone. If daylight dominated, the older half is dropped."""
        samples = list(_SAMPLE.iter_unpack(self.samples))
        lights = sorted(lux for _, lux in samples)
        lamplight = lights[len(lights) // 4]
        values = [v for v, lux in samples if abs(lux - lamplight) <= LAMPLIGHT_SPREAD * lamplight]
        if 2 * len(values) <= len(samples):
            if needs_night:
                self.samples = self.samples[len(samples) // 2 * _SAMPLE.size :]
                self.learned_s = self.due_s = self.learned_s // 2
                return None
            values = [v for v, lux in samples if lux <= lights[len(lights) // 2]]
        return float(f"{median(values):.6g}")  # sheds the packing's rounding


class Band(Struct, array_like=True):
    # `lux` and `power_w` are scaled to full output, and `lux` to the reference Ts.
    initial: dict[str, float] = field(default_factory=dict)
    learning: dict[str, Learner] = field(default_factory=dict)
    recent_flux_pct: float = 100.0  # follows the lower edge of the readings: the lamp alone
    last_flux_pct: float = 100.0
    last_flux_lit_s: int = 0
    survey: Survey | None = None  # until the initial light is known to be the lamp's alone
    recent_level: dict[str, RecentLevel] = field(default_factory=dict)  # by criterion
    unsettled_s: int = 0
    light_time: int = 0  # when the initial light was found
    rise_k: float | None = None  # of Tc over Ta with that light, where there is no meter

    def learn(
        self, quantity: str, value: float, lux: float | None, elapsed_s: int, thresholds: Thresholds
    ) -> None:
        learner = self.learning.get(quantity) or self.learning.setdefault(quantity, Learner())
        if learner.add(value, lux, elapsed_s, _LEARNING_HOLDS * thresholds.hold_s):
            initial = learner.result(quantity in _NEEDS_NIGHT)
            if initial is not None:
                self.initial[quantity] = initial
                del self.learning[quantity]

    def learn_light(self, lux: float, time: int, elapsed_s: int, thresholds: Thresholds) -> None:
        """At once from a level stretch, as a laboratory needs; the survey then checks it."""
        survey = self.survey = self.survey or Survey(time)
        if survey.found:  # a level stretch has been no guide
            return
        learner = self.learning.get("lux")
        self.learn("lux", lux, lux, elapsed_s, thresholds)
        if learner and "lux" in self.initial:
            survey.learnt, self.light_time = (time - learner.learned_s, time), time

    def survey_light(
        self, lux: float, time: int, elapsed_s: int, is_falling: bool, guide: "Guide | None"
    ) -> bool:
        """True if the initial light has changed. A fall that is being judged must not do that."""
        survey = self.survey
        if survey is None or not survey.add(time, lux, elapsed_s):
            return False
        floor = self._floor(survey, guide)
        if floor is None or (is_falling and survey.near_floor):
            return False
        is_new = floor.kind != "learnt" and self._take(floor, time)
        if floor.kind in ("learnt", "level"):
            self.survey = None
            if guide and is_like(self.initial["lux"], guide.lux):
                self._inherit_wear(guide.band.usual_flux_pct)
        return is_new

    def _floor(self, survey: Survey, guide: "Guide | None") -> Floor | None:
        initial, likely_lux = self.initial.get("lux", 0), guide.lux if guide else None
        if not survey.found and is_like(initial, likely_lux):
            return Floor("learnt")
        floor = survey.floor(likely_lux)
        if floor and floor.kind != "unknown" and guide and guide.is_higher:
            # A lamp that dims against daylight has much the same daylight at each level.
            lux = floor.lux or initial
            return Floor("near", lux) if lux > SUSPECT_BRIGHTNESS * guide.lux else floor
        return floor

    def _take(self, floor: Floor, time: int) -> bool:
        before = self.initial.get("lux", math.inf)
        if floor.kind == "level" and abs(before / floor.lux - 1) <= LAMPLIGHT_SPREAD:
            return False
        self.forget(_NEEDS_NIGHT)
        if before > floor.lux and floor.kind == "level":
            self.forget(frozenset({"pulsation_pct"}))  # it was diluted
        if floor.kind != "unknown":
            self.initial["lux"], self.light_time = floor.lux, time
        self.survey = Survey(time, found=floor.kind)
        return True

    def _inherit_wear(self, flux_pct: float) -> None:
        """A level that is first used after years must not pass for new."""
        if flux_pct < _WORN_PCT:
            self.initial["lux"] = float(f"{self.initial['lux'] * 100 / flux_pct:.6g}")
            self.recent_level["flux"], self.recent_flux_pct = RecentLevel(flux_pct), flux_pct

    @property
    def usual_flux_pct(self) -> float:
        level = self.recent_level.get("flux")
        return 100 if level is None else level.value if level.value > 1 else 1

    def forget(self, quantities: frozenset[str]) -> dict[str, float]:
        """Starts these baselines again, and returns what they were."""
        self.learning = {q: each for q, each in self.learning.items() if q not in quantities}
        if "lux" in quantities:
            self.survey, self.rise_k, self.recent_flux_pct = None, None, 100.0
            self.recent_level.pop("flux", None)
        return {q: self.initial.pop(q) for q in sorted(quantities) if q in self.initial}

    def is_daylit(self, flux_pct: float, elapsed_s: int) -> bool:
        recent_pct = self.recent_flux_pct
        if flux_pct < recent_pct:
            least_pct = recent_pct - _RECENT_FALL_PCT_PER_S * elapsed_s
            self.recent_flux_pct = least_pct if least_pct > flux_pct else flux_pct
            return False
        if flux_pct > recent_pct < 100:
            most_pct = recent_pct + _RECENT_RISE_PCT_PER_S * elapsed_s
            self.recent_flux_pct = min(flux_pct, most_pct, 100.0)
        return flux_pct > recent_pct * (1 + LAMPLIGHT_SPREAD)

    def admits(self, is_settled: bool, elapsed_s: int, thresholds: Thresholds) -> bool:
        """Settled readings count, and all do where the lamp seldom stays long enough to settle."""
        if is_settled:
            self.unsettled_s = self.unsettled_s and max(0, self.unsettled_s - 2 * elapsed_s)
            return True
        enough_s = _BRIEF_WARM_UPS * thresholds.warmup_s
        self.unsettled_s = min(self.unsettled_s + min(elapsed_s, thresholds.warmup_s), 4 * enough_s)
        return self.unsettled_s > enough_s


class Guide(NamedTuple):
    """A band whose own light is known, for another that is being surveyed."""

    band: Band
    is_higher: bool

    @property
    def lux(self) -> float:
        return self.band.initial["lux"] * self.band.usual_flux_pct / 100


def lux_at_reference(
    lux: float, level_pct: float, ts_c: float | None, thresholds: Thresholds
) -> float:
    """The light at full output and the reference Ts: LEDs dim reversibly as they warm."""
    warmer_k = 0 if ts_c is None else ts_c - thresholds.reference_ts_c
    return lux * 100 / level_pct * math.exp(thresholds.flux_loss_pct_per_k / 100 * warmer_k)
