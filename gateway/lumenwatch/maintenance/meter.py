"""A luminaire's operating hours at any moment: counted by its node, stated, or by the calendar."""

from dataclasses import dataclass
from typing import NamedTuple

from lumenwatch.forecast.results import YEAR_DAYS

_COMMISSIONING_DAYS = 30  # a node that first reports this soon has missed nothing


class MeterReading(NamedTuple):
    day: int
    hours: float


@dataclass
class HourMeter:
    """Runs on across replacements. Ask in order of time."""

    hours_per_year: float
    known: MeterReading | None  # the installation, then the last hours that an author stated
    first_report: MeterReading | None = None
    estimated: bool = False  # whether the calendar has had to stand in
    _replaced_h: float = 0.0  # stated hours count from the last whole replacement
    _uncounted_h: float | None = None  # the last stated hours, less the node's count then

    def at(self, day: int, counted_s: int | None, stated_h: float | None = None) -> float | None:
        """Stated hours set the meter: the node's count or the calendar goes on from them."""
        if stated_h is not None:
            self.known = MeterReading(day, self._replaced_h + stated_h)
        if self.first_report and day >= self.first_report.day and counted_s is not None:
            if stated_h is not None:
                self._uncounted_h = self._replaced_h + stated_h - counted_s / 3600
            return self.before_node_h() + counted_s / 3600
        return self._by_calendar(day)

    def replaced(self, day: int, hours: float | None) -> float:
        """Notes a new luminaire, whose hours are known even if the old one's were not."""
        if hours is None:
            self.known = MeterReading(day, 0.0)
        self._replaced_h = hours or 0.0
        return self._replaced_h

    def before_node_h(self) -> float:
        """What a node that was fitted to an old luminaire has not counted."""
        if self._uncounted_h is not None:
            return self._uncounted_h
        first, known = self.first_report, self.known
        if first is None or known is None:
            return 0.0
        if first.day - known.day <= _COMMISSIONING_DAYS:
            return known.hours
        expected_h = known.hours + self._hours_in(first.day - known.day)
        if first.hours > expected_h / 2:  # the node is as old, and only the gateway is new
            return 0.0
        self.estimated = True
        return expected_h - first.hours

    def _by_calendar(self, day: int) -> float | None:
        if self.known is None:
            return None
        self.estimated |= day > self.known.day
        return self.known.hours + self._hours_in(max(0, day - self.known.day))

    def _hours_in(self, days: int) -> float:
        return days * self.hours_per_year / YEAR_DAYS
