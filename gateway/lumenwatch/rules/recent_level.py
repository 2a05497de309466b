"""How a criterion came to its limit. A part fails in a step, while weather takes its time."""

from msgspec import Struct

from lumenwatch.rules.daily_summary import DAY_S


class _Scale(Struct, frozen=True):
    move: float  # the least move toward the limit that is not noise
    step_s: int = 0  # how long a step may take


_SCALES = {
    "pulsation": _Scale(4),
    "power_factor": _Scale(-0.02),
    "tc_overshoot": _Scale(2.5, step_s=1500),
    "flux": _Scale(-8),
    "colour": _Scale(0.002),
}
_STEP_MOVES = 2
_USUAL_S = 6 * 3600
_ASTRAY_READINGS = 2
_EXCURSION_S, _EXCURSION_READINGS = 2700, 3


class RecentLevel(Struct, array_like=True):
    """Where a criterion's value has lately been, at one operating point."""

    value: float
    recent: list[float] = []  # the last two readings before a step
    astray_s: int = 0  # on the way to the limit
    astray_readings: int = 0
    creeping_s: int = 0  # of that, while it was less than a step

    def has_jumped_to(self, limit: float, criterion: str) -> bool:
        move = _SCALES[criterion].move
        return bool(self.recent) and all((limit - each) / move >= 1 for each in self.recent)

    def is_a_step_to(self, value: float, criterion: str, elapsed_s: int) -> bool:
        """Takes a value past the limit."""
        scale = _SCALES[criterion]
        if self.astray_readings:
            self.recent = [*self.recent[-1:], value]
        if (value - self.value) / scale.move < _STEP_MOVES:
            self.creeping_s += elapsed_s
            self.astray_readings += 1
            return False
        slow_s = self.creeping_s if scale.step_s else self.astray_s + self.creeping_s
        return self.astray_readings < _ASTRAY_READINGS or slow_s <= scale.step_s

    def comes_back(self, value: float, criterion: str, elapsed_s: int) -> bool:
        """Takes a value within the limit. True if it ends an excursion toward the limit."""
        move, recent = _SCALES[criterion].move, self.recent
        moves = (value - self.value) / move
        recent.append(value)
        if len(recent) > 2:
            del recent[0]
        if moves >= 1:
            self.creeping_s += elapsed_s * (moves < _STEP_MOVES)
            self._stray(value, elapsed_s)
            return False
        share = elapsed_s / _USUAL_S if elapsed_s < _USUAL_S / 4 else 0.25
        self.value += move * share * (moves if moves > -3 else -3)  # a glitch must not drag it far
        # One reading may be a glitch.
        if not self.astray_readings or (recent[0] - self.value) / move >= 1:
            return False
        has_lasted = self.astray_s >= _EXCURSION_S and self.astray_readings >= _EXCURSION_READINGS
        self._forget_way()
        return has_lasted

    def _stray(self, value: float, elapsed_s: int) -> None:
        self.astray_s += elapsed_s
        self.astray_readings += 1
        if self.astray_s > DAY_S and self.astray_readings >= _EXCURSION_READINGS:
            self.value = value
            self._forget_way()

    def _forget_way(self) -> None:
        self.astray_s = self.astray_readings = self.creeping_s = 0
