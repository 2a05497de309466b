"""The record of a life test or of a fleet."""

import numpy as np
from numpy.typing import ArrayLike

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import Floats, all_within, recorded_times, same_length, times

MAX_FAILURES = 1_000_000
MAX_COUNT = 1e9


class LifeData:
    """Groups of units, each of which failed or was still running at `hours`.

    `count` is the size of each group (1 if absent). `last_good_h` is, for failures found at an
    inspection, the time of the inspection before; it equals `hours` for an exact time.
    """

    def __init__(
        self,
        hours: ArrayLike,
        failed: ArrayLike,
        count: ArrayLike | None = None,
        last_good_h: ArrayLike | None = None,
    ) -> None:
        ends = recorded_times("hours", hours)
        flags = all_within("failed", failed, 0, 1)
        sizes = np.ones_like(ends) if count is None else all_within("count", count, 0, MAX_COUNT)
        starts = ends if last_good_h is None else times("last_good_h", last_good_h)
        same_length(hours=ends, failed=flags, count=sizes, last_good_h=starts)
        if np.any(flags % 1) or np.any(sizes % 1):
            raise InputError("failed must be 1 or 0, and count a whole number")
        kept = sizes > 0
        self.hours: Floats = ends[kept]
        self.failed = flags[kept] == 1
        self.count: Floats = sizes[kept]
        self.last_good_h: Floats = np.where(self.failed, starts[kept], self.hours)
        self._check()

    def _check(self) -> None:
        if not np.any(self.hours > 0):
            raise InputError("no unit has run: hours must be above 0 somewhere")
        if np.any(self.last_good_h > self.hours):
            raise InputError("last_good_h must not be later than hours")
        if np.any(self.failed & (self.hours == 0)):
            raise InputError("a failure at 0 h is dead on arrival, not a life: leave it out")
        if self.failures > MAX_FAILURES:
            raise InputError(f"{self.failures:,} failures; the limit is {MAX_FAILURES:,}")

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    def failure_times_h(self) -> Floats:
        """Every failure's time, in order (GB/T 36362, 6).

        The i-th of r failures found between two inspections is placed at t₀ + i (t₁ − t₀)/(r + 1).
        """
        spans = np.column_stack([self.last_good_h, self.hours])[self.failed]
        spans, group = np.unique(spans, axis=0, return_inverse=True)
        found = np.bincount(group.ravel(), self.count[self.failed], len(spans)).astype(int)
        start, end = np.repeat(spans, found, axis=0).T
        rank = np.arange(found.sum()) - np.repeat(found.cumsum() - found, found) + 1
        return np.sort(start + rank * (end - start) / (np.repeat(found, found) + 1))

    def survival(self) -> tuple[Floats, Floats]:
        """The failure times, and the Kaplan-Meier share surviving just after each."""
        failures_h = self.failure_times_h()
        running_h, running = self._survivors()
        withdrawn = np.append(0, running.cumsum())[np.searchsorted(running_h, failures_h)]
        at_risk = self.units - withdrawn - np.arange(len(failures_h))
        return failures_h, np.cumprod(1 - 1 / at_risk)

    def time_on_test_h(self, until_h: ArrayLike) -> Floats:
        """The hours that all units together had run when the test was `until_h` old."""
        failures_h = self.failure_times_h()
        until = times("until_h", until_h)
        failed = _time_on_test(failures_h, np.ones_like(failures_h), until)
        return failed + _time_on_test(*self._survivors(), until)

    def _survivors(self) -> tuple[Floats, Floats]:
        order = np.argsort(self.hours[~self.failed])
        return self.hours[~self.failed][order], self.count[~self.failed][order]


def _time_on_test(sorted_h: Floats, count: Floats, until_h: Floats) -> Floats:
    ended = np.searchsorted(sorted_h, until_h)
    still_running = count.sum() - np.append(0, count.cumsum())[ended]
    return np.asarray(np.append(0, np.cumsum(sorted_h * count))[ended] + still_running * until_h)
