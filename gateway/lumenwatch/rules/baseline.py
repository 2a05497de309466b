"""Initial values (STO 3.5), learned per band of dimming level from the first settled hours."""

import math
import struct
from statistics import median

from msgspec import Struct, field

from lumenwatch.rules.terms import Terms

_LEARNING_HOLDS = 3  # learning lasts this many times `hold_s`
_MIN_SAMPLES = 5
_MAX_SAMPLES = 12
_SAMPLE = struct.Struct("<ff")  # the value, and the light beside it

# Daylight only ever adds to the lamp's light, and never stays level for hours.
_LAMPLIGHT_SPREAD = 0.06
_NEEDS_NIGHT = frozenset({"lux", "u_prime", "v_prime"})
_RECENT_FALL_PCT_PER_S = 4 / 3600
_RECENT_RISE_PCT_PER_S = 0.25 / 3600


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
        values = [v for v, lux in samples if abs(lux - lamplight) <= _LAMPLIGHT_SPREAD * lamplight]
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

    def learn(
        self, quantity: str, value: float, lux: float | None, elapsed_s: int, terms: Terms
    ) -> None:
        learner = self.learning.get(quantity) or self.learning.setdefault(quantity, Learner())
        if learner.add(value, lux, elapsed_s, _LEARNING_HOLDS * terms.hold_s):
            initial = learner.result(quantity in _NEEDS_NIGHT)
            if initial is not None:
                self.initial[quantity] = initial
                del self.learning[quantity]

    def forget(self, quantities: frozenset[str]) -> dict[str, float]:
        """Starts these baselines again, and returns what they were."""
        self.learning = {q: each for q, each in self.learning.items() if q not in quantities}
        return {q: self.initial.pop(q) for q in sorted(quantities) if q in self.initial}

    def is_daylit(self, flux_pct: float, elapsed_s: int) -> bool:
        recent_pct = self.recent_flux_pct
        if flux_pct < recent_pct:
            self.recent_flux_pct = max(flux_pct, recent_pct - _RECENT_FALL_PCT_PER_S * elapsed_s)
            return False
        self.recent_flux_pct = min(flux_pct, recent_pct + _RECENT_RISE_PCT_PER_S * elapsed_s, 100.0)
        return flux_pct > recent_pct * (1 + _LAMPLIGHT_SPREAD)


def lux_at_reference(lux: float, level_pct: float, ts_c: float | None, terms: Terms) -> float:
    """The light at full output and the reference Ts: LEDs dim reversibly as they warm."""
    warmer_k = 0 if ts_c is None else ts_c - terms.reference_ts_c
    return lux * 100 / level_pct * math.exp(terms.flux_loss_pct_per_k / 100 * warmer_k)
