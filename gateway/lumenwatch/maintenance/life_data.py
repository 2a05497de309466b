"""A luminaire's history, cut into the lives that reliability statistics count.

A life ends in a failure at its first limit state or reported failure, and as a survivor when a
part that still works is replaced or the luminaire is retired. The next begins with the work that
leaves nothing open. A false alarm neither ends a life nor begins one.

A life is watched from when its failure could have been recorded: while a node counts its hours, or
from the luminaire's first service entry. Hours that an author states were all watched.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lumenwatch.forecast import MECHANISMS
from lumenwatch.rules import DAY_S, EFFECTS, YEAR_DAYS, Action, LimitState
from lumenwatch.store import Db, Row, daily_summaries

_NEW_DEVICE_H = 100  # a controller with fewer may have been fitted to an old luminaire
_COMMISSIONING_DAYS = 30  # a node that first reports this soon has missed nothing


class MeterReading(NamedTuple):
    day: int
    hours: float


@dataclass
class HourMeter:
    """A luminaire's operating hours, which run on across replacements. Call in order of time."""

    hours_per_year: float
    known: MeterReading | None  # the installation, then the last hours that an author stated
    first_report: MeterReading | None = None
    by_device_h: float = 0  # before the first report, by a controller's or driver's own counter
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
        if self.by_device_h > _NEW_DEVICE_H:
            return self.by_device_h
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


class Life(NamedTuple):
    hours: float
    failed_part: str | None  # "driver" or "module"; None for a survivor
    sudden: bool  # by a criterion that no forecast covers
    day: int  # on which it ended
    unwatched_h: float = 0  # its first


@dataclass
class Lives:
    meter: HourMeter
    ended: list[Life] = field(default_factory=list)
    started_h: float | None = 0.0  # of the present life, by the meter; None if none is under way
    _open: set[str] = field(default_factory=set)
    _retired: bool = False
    _open_failure: int | None = None  # its index in `ended`
    _starts_h: list[float] = field(default_factory=list)  # of each in `ended`
    _watched_from_h: float | None = None  # by the meter, if an entry comes before any node
    _first_entry_day: int | None = None
    _fitted: dict[str, tuple[int, float | None]] = field(default_factory=dict)  # before the node

    @classmethod
    def of(
        cls,
        db: Db,
        luminaire_id: int,
        meter: HourMeter,
        entries: list[Row],
        states: list[LimitState],
    ) -> "Lives":
        lives, ignored = cls(meter), _false_alarm_entries(entries)
        for event in _in_order(entries, states):
            if isinstance(event, LimitState):
                day = event.time // DAY_S
                hours = meter.at(day, _lit_s_at(db, luminaire_id, event.time))
                lives._fail(day, hours, event.criterion, event.spec.part)
            elif event["id"] not in ignored:
                lives._apply_service(event)
            elif event["operating_h"] is not None:  # the hours that it states still hold
                lives._read_meter(event)
        lives.ended = [
            life._replace(unwatched_h=min(lives._unwatched_h(start_h) or 0, life.hours))
            for life, start_h in zip(lives.ended, lives._starts_h, strict=True)
        ]
        return lives

    def before_node_h(self, part: str) -> float:
        """The hours of the part that the first node found in place, until then."""
        day, hours = self._fitted.get(part, (0, 0))
        if hours is None:  # its day is known, though the luminaire's is not
            return replace(self.meter, known=MeterReading(day, 0)).before_node_h()
        return max(0, self.meter.before_node_h() - hours)

    def unwatched(self) -> tuple[float | None, int | None]:
        """Of the present life, as `unwatched_h` and `unwatched_day` of a `PlanningRow`."""
        first = self.meter.first_report
        day = first.day if first and self._watched_from_h is None else self._first_entry_day
        return self._unwatched_h(self.started_h or 0), day

    def running(self) -> tuple[float | None, int | None]:
        """The present life, as `running_h` and `running_day` of a `PlanningRow`."""
        if self.started_h is None:
            return None, None
        if self.meter.first_report:
            return self.meter.before_node_h() - self.started_h, None
        known = self.meter.known
        return (known.hours - self.started_h, known.day) if known else (None, None)

    def _unwatched_h(self, started_h: float) -> float | None:
        from_h = self._watched_from_h
        if from_h is None and self.meter.first_report:
            from_h = self.meter.before_node_h()
        return None if from_h is None else max(0, from_h - started_h)

    def _read_meter(self, entry: Row) -> float | None:
        day, first = entry["time"] // DAY_S, self.meter.first_report
        hours = self.meter.at(day, entry["lit_s"], entry["operating_h"])
        if entry["operating_h"] is not None:
            self._watched_from_h = 0
        elif self._watched_from_h is None and not (first and first.day <= day):
            # Whoever reports a failure would have reported an earlier one.
            self._watched_from_h = 0 if entry["action"] == "report_failure" else hours or 0
            self._first_entry_day = day
        return hours

    def _fail(self, day: int, hours: float | None, criterion: str, part: str) -> None:
        self._open.add(criterion)
        # Until the repair says otherwise, a dark lamp is put down to its usual cause.
        self._end(day, hours, "driver" if part == "either" else part, criterion not in MECHANISMS)

    def _apply_service(self, entry: Row) -> None:
        action: Action = entry["action"]
        day, effect = entry["time"] // DAY_S, EFFECTS[action]
        hours = self._read_meter(entry)
        if action == "report_failure":
            return self._fail(day, hours, "reported", "either")
        if action == "replace_module" and self._open and self._open <= effect.closes:
            self._blame_module()
        if effect.renews or action == "retire":
            self._end(day, hours)
        if action in ("retire", "replace_luminaire"):
            self._retired = action == "retire"
        if action == "replace_luminaire":
            hours = self.meter.replaced(day, hours)
        if (first := self.meter.first_report) and day <= first.day:
            self._fitted |= dict.fromkeys(effect.renews, (day, hours))
        self._open -= effect.closes
        if self.started_h is None and not (self._open or self._retired):
            self.started_h = hours

    def _end(
        self, day: int, hours: float | None, part: str | None = None, sudden: bool = False
    ) -> None:
        if self.started_h is None:
            return
        lived_h = 0 if hours is None else hours - self.started_h
        started_h, self.started_h = self.started_h, None
        self._open_failure = len(self.ended) if part and lived_h > 0 else None
        if lived_h > 0:  # dead on arrival is no life
            self.ended.append(Life(lived_h, part, sudden, day))
            self._starts_h.append(started_h)

    def _blame_module(self) -> None:
        if (index := self._open_failure) is not None:
            self.ended[index] = self.ended[index]._replace(failed_part="module")


def real_failures(entries: list[Row], states: list[LimitState]) -> list[tuple[int, str, str]]:
    """The time, the criterion and the part of each, oldest first."""
    ignored, found, suspect = _false_alarm_entries(entries), [], "driver"
    for event in reversed(_in_order(entries, states)):
        if isinstance(event, LimitState):
            part = suspect if event.spec.part == "either" else event.spec.part
            found.append((event.time, str(event.criterion), part))
        elif event["action"] == "report_failure" and event["id"] not in ignored:
            found.append((event["time"], "reported", suspect))
        elif "reported" in EFFECTS[event["action"]].closes:
            suspect = "module" if event["action"] == "replace_module" else "driver"
    return found[::-1]


def _lit_s_at(db: Db, luminaire_id: int, time: int) -> int:
    """At the end of that day: the reports themselves are not kept for ever."""
    return daily_summaries.totals_before(db, luminaire_id, time + DAY_S).lit_s


def _false_alarm_entries(entries: list[Row]) -> set[int]:
    """The ids of the visits that found no fault, and of the reported failures that they closed."""
    ignored, closer = set(), None
    for entry in reversed(entries):
        action = entry["action"]
        if "reported" in EFFECTS[action].closes:
            closer = action
        if closer == "no_fault_found" and action in ("no_fault_found", "report_failure"):
            ignored.add(entry["id"])
    return ignored


def _in_order(entries: list[Row], states: list[LimitState]) -> list[LimitState | Row]:
    """Reported failures are taken from their entries. What cleaning cured was only dirt."""
    cleanings = {entry["id"] for entry in entries if entry["action"] == "clean"}
    measured = (s for s in states if s.basis != "reported" and not s.false_alarm)
    failures = [s for s in measured if s.closed_by not in cleanings]
    events: list[LimitState | Row] = [*failures, *entries]
    return sorted(events, key=lambda e: e.time if isinstance(e, LimitState) else e["time"])
