"""Telling a lasting condition from a glitch."""

from statistics import median

from msgspec import Struct, field

# However coarse the reports, fewer readings than this prove nothing.
_MIN_READINGS = 3
# Readings that scatter by more than a quarter of their distance from the limit need company.
_MIN_SCATTERED_READINGS = 6
_CLEAR_MARGIN = 4

_MIN_DROPOUTS = 6
_CYCLING_PATIENCE_READINGS = 4


class Hold(Struct, array_like=True):
    """How long a criterion has been met. One contrary reading pauses it; two in a row end it."""

    since: int
    held_s: int = 0
    lead: int = 0  # readings for, less readings against
    paused: bool = False
    recent: list[float] = field(default_factory=list)

    def confirm(self, value: float, elapsed_s: int) -> None:
        if self.recent:  # what came before the first reading is unknown
            self.held_s += elapsed_s
        self.lead += 1
        self.paused = False
        self.recent = [*self.recent[1 - _MIN_READINGS :], value]

    def survives_contrary_reading(self) -> bool:
        survives = not self.paused
        self.paused = True
        self.lead -= 1
        return survives

    def proven(self, hold_s: int, limit: float) -> bool:
        if self.held_s < hold_s:
            return False
        clear = _CLEAR_MARGIN * (max(self.recent) - min(self.recent)) <= abs(self.value - limit)
        return self.lead >= (_MIN_READINGS if clear else _MIN_SCATTERED_READINGS)

    @property
    def value(self) -> float:
        return median(self.recent)


class Cycling(Struct, array_like=True):
    """A run of changes between light and dark, each soon after the last."""

    since: int
    changes: int = 0
    lasted_s: int = 0
    quiet_s: int = 0
    quiet_readings: int = 0

    LIMIT = _MIN_DROPOUTS

    def continues(self, changes: int, elapsed_s: int, hold_s: int) -> bool:
        if self.changes:
            self.lasted_s += elapsed_s
        self.changes += changes
        self.quiet_s = 0 if changes else self.quiet_s + elapsed_s
        self.quiet_readings = 0 if changes else self.quiet_readings + 1
        return 2 * self.quiet_s <= hold_s or self.quiet_readings <= _CYCLING_PATIENCE_READINGS

    @property
    def dropouts(self) -> int:
        return self.changes // 2

    def proven(self, hold_s: int) -> bool:
        return self.dropouts >= _MIN_DROPOUTS and self.lasted_s - self.quiet_s >= hold_s
