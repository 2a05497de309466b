"""Counts crashes in a row, and chooses a safe mode when there are too many.

The count lives in memory that survives a reset but not a power cut, so the daily cut is never a
crash, and no flash is worn. Each run is written down as a crash when it starts, since a hang
leaves no chance to do so later, and is taken back if it ends in order.
"""

import json

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

NO_SENSORS = "no_sensors"
NO_NETWORK = "no_network"

_MODES = (None, NO_SENSORS, NO_NETWORK)
_CRASHES_PER_MODE = const(3)
_MAX_CAUSE_CHARACTERS = const(100)
_UNEXPLAINED = "watchdog or fault"


class Restarts:
    """`saved` is what `save` was last given, or None after a power cut."""

    @transient.at_start
    def __init__(self, saved: bytes | None, save: "Callable[[bytes], object]") -> None:
        self.power_on, self._save = saved is None, save
        self._crashes, self.last_cause, self.clock_set = _decode(saved)
        self.safe_mode = _MODES[self._crashes // _CRASHES_PER_MODE % len(_MODES)]
        self._record(self._crashes + 1, _UNEXPLAINED)

    @transient.at_start
    def notices(self) -> list[str]:
        """For `info`."""
        notices = ["safe_mode"] if self.safe_mode else []
        return notices + (["restarted: " + self.last_cause] if self.last_cause else [])

    def proved_stable(self) -> None:
        self._record(1, _UNEXPLAINED)

    def clock_was_set(self) -> None:
        self.clock_set = True
        self._record(self._crashes, _UNEXPLAINED)

    def crashed(self, error: Exception) -> None:
        self._record(self._crashes, repr(error))

    def ended_in_order(self, cause: str = "") -> None:
        self._record(0, cause)

    def _record(self, crashes: int, cause: str) -> None:
        self._crashes = crashes
        self._save(json.dumps([crashes, cause[:_MAX_CAUSE_CHARACTERS], self.clock_set]).encode())


@transient.at_start
def _decode(saved: bytes | None) -> tuple[int, str, bool]:
    try:
        crashes, cause, clock_set = json.loads(saved or b"")
        return int(crashes), str(cause), clock_set is True
    except (ValueError, TypeError, OverflowError):  # empty, or left by another program
        return 0, "", False
