"""Whether the mains voltage is within tolerance. No profile says what it should be."""

from msgspec import Struct

BAD_SUPPLY_S = 1800  # so long out of tolerance in one day is worth a warning

# The nominal voltages, each with the voltage below which a supply is taken to be of that kind.
# Supplies of 110, 127, 220 and 240 V lie within a neighbour's tolerance.
_BELOW_V = {100: 109, 120: 165, 208: 214, 230: 262, 277: 312, 347: 375, 400: 440, 480: 1001}
_TOLERANCE = 0.1  # EN 50160
_UNUSUAL = 0.05
_LEARNING_S = 72 * 3600  # of power: one bad night must not pass for the nominal
_SURE_S = 3 * 3600
# Any other voltage may be a swell or a sag of another supply, and counts for a tenth.
_CLEAR_V = ((109, 127), (218, 245), (272, 290), (335, 364), (380, 420), (456, 504))
_UNCLEAR_WORTH = 10
_USUAL_S = 24 * 3600
_MAX_WEIGHT_S = 3600


class Supply(Struct, array_like=True):
    learned_s: dict[int, int] = {}  # time spent nearest to each nominal voltage
    nominal_v: int = 0
    usual_v: float = 0
    bad_in_a_row: int = 0

    def observe(self, mains_v: float, elapsed_s: int) -> None:
        weight_s = (elapsed_s or 1) if elapsed_s < _MAX_WEIGHT_S else _MAX_WEIGHT_S
        if sum(self.learned_s.values()) < _LEARNING_S:
            self._learn(mains_v, weight_s)
        nominal_v, usual_v = self.nominal_v, self.usual_v
        is_bad = abs(mains_v - nominal_v) > _TOLERANCE * nominal_v
        self.bad_in_a_row = self.bad_in_a_row + 1 if is_bad else 0
        if abs(usual_v - nominal_v) > _TOLERANCE * nominal_v:
            self.usual_v = nominal_v if is_bad else mains_v
        elif not is_bad:
            self.usual_v = usual_v + (mains_v - usual_v) * weight_s / _USUAL_S

    def _learn(self, mains_v: float, weight_s: int) -> None:
        nearest = next(kind_v for kind_v, below_v in _BELOW_V.items() if mains_v < below_v)
        evidence_s = weight_s // _UNCLEAR_WORTH if _is_unclear(mains_v) else weight_s
        self.learned_s[nearest] = self.learned_s.get(nearest, 0) + evidence_s
        self.nominal_v = max(self.learned_s, key=self.learned_s.__getitem__)

    def is_unusual(self, mains_v: float) -> bool:
        is_unsure = sum(self.learned_s.values()) < _SURE_S and _is_unclear(mains_v)
        return is_unsure or abs(mains_v - self.usual_v) > _UNUSUAL * self.usual_v


def _is_unclear(mains_v: float) -> bool:
    return not any(least_v <= mains_v <= most_v for least_v, most_v in _CLEAR_V)
