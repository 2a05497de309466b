"""A device's own counter of hours or energy, which corrects what the gateway has estimated."""

from typing import NamedTuple

from msgspec import Struct

from lumenwatch.rules import DAY_S


class Limits(NamedTuple):
    """In the counter's own unit."""

    most_per_s: float  # that it can rise by
    slack: float  # on top of that, for rounding and for messages that waited in the broker
    resolution: float  # a smaller difference from the estimate is left for later


class DeviceCounter(Struct, gc=False, array_like=True):
    """It is stored: add fields at the end, with defaults."""

    value: float | None = None
    time: int = 0  # when that value was first heard
    uncounted: float = 0  # what it has risen by, less what has been counted
    excess: float = 0  # counted though it never happened, and so left out of the next estimates

    def settle(self, estimate: float, value: float | None, time: int, limits: Limits) -> float:
        """What to count for the time since the last call, for which we have this estimate."""
        # Some devices say 0 for a while after each start.
        if value is None or value == self.value or (value == 0 and self.value):
            left_out = min(estimate, self.excess)
            self.excess -= left_out
            amount = estimate - left_out
        else:
            self._read(value, time, estimate, limits)
            is_close = abs(self.uncounted - estimate) <= limits.resolution
            amount = estimate if is_close else max(0, self.uncounted)
            self.excess = 0 if is_close else amount - self.uncounted
        self.uncounted -= amount
        return amount

    def _read(self, value: float, time: int, estimate: float, limits: Limits) -> None:
        most = limits.most_per_s * (time - self.time) + limits.slack
        if self.value is not None and 0 < value - self.value <= most:
            # A counter that stood still for weeks must not stop the counting for as long.
            self.uncounted = max(self.uncounted + value - self.value, -limits.most_per_s * DAY_S)
        elif self.value is not None and value < min(most, self.value / 2):  # it was reset
            self.uncounted = max(self.uncounted + value, estimate)
        else:  # the first, or a leap: it goes on from here
            self.uncounted = estimate
        self.value, self.time = value, time
