"""Like with like: bands of dimming level, and how long the lamp has stayed in one."""

from msgspec import Struct

FULL_BAND = 100
_FULL_FROM_PCT = 90


def band_of(level_pct: float) -> int:
    """Bands narrow towards the bottom, where power factor and pulsation change fastest."""
    if level_pct >= _FULL_FROM_PCT:
        return FULL_BAND
    width = 10 if level_pct >= 55 else 5 if level_pct >= 19 else 2
    return max(width, width * round(level_pct / width))


def _alike(level_pct: float, other_pct: float | None) -> bool:
    return other_pct is not None and abs(level_pct - other_pct) <= 1 + 0.05 * other_pct


class Settling(Struct, array_like=True):
    level_pct: float | None = None
    steady_s: int = 0
    stray_pct: float | None = None  # one reading at another level: a glitch, or a change

    def steady_for_s(self, level_pct: float, elapsed_s: int) -> int:
        """How long this level is known to have held; negative for a stray reading."""
        if _alike(level_pct, self.level_pct):
            self.steady_s += elapsed_s
        elif self.level_pct is None:
            self.level_pct = level_pct
        elif _alike(level_pct, self.stray_pct):
            self.level_pct, self.steady_s = level_pct, elapsed_s
        else:
            if self.stray_pct is not None:
                self.level_pct, self.steady_s = level_pct, 0
            self.stray_pct = level_pct
            return -1
        self.stray_pct = None
        return self.steady_s
