"""The system clock. A Pi boots with the time of its last run: plausible, and a day late."""

import ctypes
import time

from lumenwatch_edge.timesync import plausible

_TIME_ERROR = 5  # from adjtimex(2): the clock is not synchronised
_TIMEX_BYTES = 256  # more than any `struct timex`


class Clock:
    def __init__(self) -> None:
        self._was_set = False

    def unix_s(self) -> int | None:
        """None until a time daemon, whichever it is, has told the kernel that the clock is set."""
        self._was_set = self._was_set or 0 <= _kernel_clock_state() < _TIME_ERROR
        now_s = int(time.time())
        return now_s if self._was_set and plausible(now_s) else None


def _kernel_clock_state() -> int:
    only_asking = ctypes.create_string_buffer(_TIMEX_BYTES)  # all zero: no mode bit is set
    return int(ctypes.CDLL(None).adjtimex(only_asking))
