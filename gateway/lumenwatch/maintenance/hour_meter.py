"""One luminaire's operating hours from new: as counted, as stated, or else by the calendar."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from lumenwatch.rules import DAY_S, YEAR_DAYS

_NEW_DEVICE_H = 100  # a controller with fewer may have been fitted to an old luminaire
COMMISSIONING_DAYS = 30  # a node that first reports this soon has missed nothing


class Reading(NamedTuple):
    """What the meter is known to have shown at one time."""

    time: int
    hours: float
    counted_h: float = 0  # of those, by its node

    @property
    def day(self) -> int:
        return self.time // DAY_S


class FirstReport(NamedTuple):
    day: int
    counted_h: float  # by the end of that day: a node may be older than its gateway
    by_device_h: float = 0  # before that, by a controller's or a driver's own counter


@dataclass(frozen=True)
class HourMeter:
    hours_per_year: float
    began: int | None  # the time at which it showed 0
    stated: list[Reading]  # in service entries, oldest first
    first_report: FirstReport | None
    stopped: int | None = None  # when it was retired

    def at(self, time: int, counted_h: float) -> float:
        """Stated hours set the meter, and the node's count or the calendar goes on from them."""
        earlier = [each for each in self._stated_beside_node if each.time <= time]
        if not self.is_counted(time):
            hours = self._by_calendar(time)
        elif earlier:
            hours = earlier[-1].hours + counted_h - earlier[-1].counted_h
        else:
            hours = self.before_node_h + counted_h
        next_stated = next((each for each in self.stated if each.time > time), None)
        return min(hours, next_stated.hours) if next_stated else hours

    def is_counted(self, time: int) -> bool:
        return self.first_report is not None and time // DAY_S >= self.first_report.day

    def is_estimate(self, time: int) -> bool:
        """Whether the calendar has had to stand in."""
        if self.is_counted(time):
            return self._before_node[1]
        return all(each.day != self._day(time) for each in self._known)

    @property
    def before_node_h(self) -> float:
        """What a node that was fitted to an old luminaire has not counted."""
        return self._before_node[0]

    @property
    def last_known(self) -> Reading | None:
        """From which the calendar goes on, if there is no node."""
        return self._known[-1] if self._known else None

    @cached_property
    def _stated_beside_node(self) -> list[Reading]:
        return [each for each in self.stated if self.is_counted(each.time)]

    @cached_property
    def _known(self) -> list[Reading]:
        """Before any node."""
        known = [each for each in self.stated if not self.is_counted(each.time)]
        if self.began is None or any(each.time < self.began for each in known):
            return known
        return [Reading(self.began, 0), *known]

    @cached_property
    def _before_node(self) -> tuple[float, bool]:
        """The hours from the best source, and whether that is the calendar."""
        first, known = self.first_report, self.last_known
        if first is None:
            return 0, False
        for stated in self._stated_beside_node[:1]:
            return max(stated.hours - stated.counted_h, known.hours if known else 0), False
        if first.by_device_h > max(_NEW_DEVICE_H, known.hours if known else 0):
            return first.by_device_h, False
        if known is None or first.day - known.day <= COMMISSIONING_DAYS:
            return known.hours if known else 0, False
        expected_h = known.hours + self._hours_in(first.day - known.day)
        if first.counted_h > expected_h / 2:  # the node is as old, and only the gateway is new
            return max(0, known.hours - first.counted_h), False
        return expected_h - first.counted_h, True

    def _by_calendar(self, time: int) -> float:
        """In a straight line between two readings, and at the usual pace beyond them."""
        readings, day = list(self._known), self._day(time)
        if first := self.first_report:
            brought_h = first.counted_h if first.counted_h * 3600 > DAY_S else 0  # of an older node
            readings.append(Reading(first.day * DAY_S, self.before_node_h + brought_h))
        before = next((each for each in reversed(readings) if each.time <= time), None)
        after = next((each for each in readings if each.time > time), None)
        if before and after:
            share = (day - before.day) / max(1, after.day - before.day)
            return before.hours + share * (after.hours - before.hours)
        if before:
            return before.hours + self._hours_in(max(0, day - before.day))
        return max(0, after.hours - self._hours_in(after.day - day)) if after else 0

    def _day(self, time: int) -> int:
        return min(time, self.stopped or time) // DAY_S

    def _hours_in(self, days: int) -> float:
        return days * self.hours_per_year / YEAR_DAYS
