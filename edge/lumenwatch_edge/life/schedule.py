"""When to sample and report, and how much time a power cut is likely to hide.

After an opening report, reports fall on a grid with a random phase. Such a grid has on average
T / interval points in any time T, so counting a whole interval for each point estimates T
without bias, however long or regular the nights are. `credit_ms` is the part of that estimate
which has not passed yet. All times are the node's uptime.
"""

from lumenwatch_edge.compat import const
from lumenwatch_edge.life.window import DEPTH

SAMPLE_MS = const(10_000)
_OPENING_SAMPLE_MS = const(2000)


class Schedule:
    def __init__(self, now_ms: int, report_ms: int) -> None:
        """A boot opens with a few quick samples, so that even a short one is reported."""
        self.report_ms = report_ms
        self._sample_ms = min(_OPENING_SAMPLE_MS, report_ms)
        self._phase_ms: int | None = None
        self.sample_due_ms = now_ms
        self.report_due_ms = now_ms + (DEPTH - 1) * self._sample_ms

    def reopen(self, now_ms: int) -> None:
        """Asks for a sample and a report at once, and a new grid after it."""
        self._phase_ms = None
        self.sample_due_ms = self.report_due_ms = now_ms

    def plan_report(self, now_ms: int, random: int) -> None:
        if self._phase_ms is None:
            self._phase_ms = 1 + random % self.report_ms
            self._sample_ms = SAMPLE_MS
            self.report_due_ms = now_ms + self._phase_ms
        else:
            missed = (now_ms - self.report_due_ms) // self.report_ms
            self.report_due_ms += (missed + 1) * self.report_ms

    def plan_sample(self, now_ms: int) -> None:
        """Counted back from the next report, which therefore always has a fresh sample."""
        self.sample_due_ms = now_ms + (self.report_due_ms - now_ms - 1) % self._sample_ms + 1

    def credit_ms(self, now_ms: int) -> int:
        """For the report just made, once the next one is planned."""
        return max(0, self.report_due_ms - (self._phase_ms or 0) - now_ms)
