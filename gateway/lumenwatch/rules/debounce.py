"""Telling a lasting condition from a glitch."""

from statistics import median

from msgspec import Struct, field

from lumenwatch.rules.doubts import WAITS, Doubt, longest

# However coarse the reports, fewer readings than this prove nothing.
_MIN_READINGS = 3
# Readings that scatter by more than a quarter of their distance from the limit need company.
_MIN_SCATTERED_READINGS = 6
_CLEAR_MARGIN = 4
_LONG_LEAD = 24  # in so many readings, two glitches in a row are to be expected in the end
_DOUBTLESS_READINGS = 2
_ODDS = 15  # to one, of the readings that are in doubt: more against them are no glitches

_MIN_DROPOUTS = 6
_CYCLING_PATIENCE_READINGS = 4


class Debounce(Struct, array_like=True):
    """How long a criterion has been met. One contrary reading pauses it; a few in a row end it."""

    since: int
    held_s: int = 0
    lead: int = 0  # readings for, less readings against
    paused: bool = False
    recent: list[float] = field(default_factory=list)
    last: int | None = None  # when it was last met
    in_a_row: int = 0
    doubtless_in_a_row: int = 0
    doubt: Doubt | None = None  # the longest since there last was none
    twice_paused: bool = False
    against: int = 0
    level_pct: int = 0  # the band in which it was last met
    idle_days: int = 0  # of use, since then

    def confirm(self, value: float, time: int, elapsed_s: int, doubt: Doubt | None) -> None:
        if self.recent:  # what came before the first reading is unknown
            self.held_s += elapsed_s
        self.lead, self.idle_days = self.lead + 1, 0
        self.paused = self.twice_paused = False
        self.recent = [*self.recent[1 - _MIN_READINGS :], value]
        self.last, self.in_a_row = time, self.in_a_row + 1
        if doubt:
            has_passed = self.doubt == "initial_light" or not self.is_in_doubt
            self.doubt = doubt if has_passed else longest(doubt, self.doubt)
        self.doubtless_in_a_row = 0 if doubt else self.doubtless_in_a_row + 1

    def survives_contrary_reading(self) -> bool:
        survives = not self.paused or (self.lead >= _LONG_LEAD and not self.twice_paused)
        self.paused, self.twice_paused = True, self.paused
        self.lead, self.against = self.lead - 1, self.against + 1
        return survives

    def survives_silent_reading(self) -> bool:
        """One that speaks neither for nor against: glitches between such must not add up."""
        self.in_a_row = 0
        return self.lead > 1

    @property
    def is_in_doubt(self) -> bool:
        return self.doubtless_in_a_row < _DOUBTLESS_READINGS

    def has_lasted(self, seconds: float) -> bool:
        return self.lead >= _MIN_READINGS and self.held_s >= seconds

    def proven(self, hold_s: int, limit: float, time: int) -> bool:
        if self.held_s < hold_s or self.in_a_row < _DOUBTLESS_READINGS:
            return False
        if self.doubt and self.is_in_doubt:
            waited = time - self.since >= WAITS[self.doubt].seconds
            is_steady = self.in_a_row >= _MIN_READINGS and self.lead >= _ODDS * self.against
            return waited and is_steady and self.lead >= _MIN_SCATTERED_READINGS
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
