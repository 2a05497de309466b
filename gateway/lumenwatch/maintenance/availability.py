"""A site's hours and energy in one month.

Hours are counted wherever something has counted them. The rest are estimated from what is usual
for the luminaire, and are unknown: they count neither as lit nor as dark.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.future_usage import DUSK_TO_DAWN_H
from lumenwatch.forecast.results import day_of
from lumenwatch.maintenance.hour_meter import COMMISSIONING_DAYS
from lumenwatch.rules import DAY_S, YEAR_DAYS
from lumenwatch.rules.use import TOTALS, UseTotals
from lumenwatch.store import Db, Row, particulars, service, use
from lumenwatch.store.use import HeardDay

_FEWEST_DAYS = 3  # that tell a luminaire's usual hours


class Span(NamedTuple):
    """In days since 1970, with their fractions."""

    start: float
    end: float

    @classmethod
    def of(cls, start_s: float, end_s: float) -> "Span":
        return cls(start_s / DAY_S, end_s / DAY_S)

    def within(self, other: "Span") -> "Span":
        end = min(self.end, other.end)
        return Span(min(end, max(self.start, other.start)), end)

    @property
    def days(self) -> float:
        return self.end - self.start

    @property
    def whole_days(self) -> range:
        return range(int(np.ceil(self.start)), int(self.end))


class Darkness(NamedTuple):
    """A luminaire was taken to be dark for this time."""

    span: Span
    is_false_alarm: bool


@dataclass
class Use:
    luminaires: int = 0  # in service at some time in the month
    monitored: int = 0
    mean_luminaires: float = 0  # over the month
    mean_monitored: float = 0
    lit_h: float = 0
    dark_h: float = 0
    unseen_h: float = 0
    silent_h: float = 0
    unmonitored_h: float = 0
    unmonitored_dark_h: float = 0  # while they were reported as failed
    measured_kwh: float = 0
    estimated_kwh: float = 0
    missing_kwh: float = 0  # what the silent hours would have taken
    silent_ids: list[int] = field(default_factory=list)  # those with silent hours

    def add(self, other: "Use") -> None:
        for name in (each.name for each in fields(self)):
            vars(self)[name] += getattr(other, name)


def of_site(
    db: Db, site: str, month_s: range, now: float, darknesses: dict[int, list[Darkness]]
) -> Use:
    """`darknesses` are by luminaire."""
    month, total = Span.of(month_s.start, max(month_s.start + 1, min(now, month_s.stop))), Use()
    before, after = (use.totals_at(db, site, time) for time in (month_s.start, month_s.stop))
    heard = use.days_heard(db, site, month.whole_days)
    for row, *edges, days_heard in zip(use.luminaires(db, site), before, after, heard, strict=True):
        dark = darknesses.get(row["id"], [])
        one = _OneMonth(db, row, month, dark)
        if row["first_day"] is not None:
            one.count(*edges)
            if dark or days_heard < len(month.whole_days):
                one.estimate_the_uncounted()
        total.add(one.use)
    return total


class _OneMonth:
    """Of one luminaire."""

    def __init__(self, db: Db, row: Row, month: Span, darknesses: list[Darkness]) -> None:
        self._db, self._row = db, row
        self._rated_kw = (row["rated_w"] or 0) / 1000
        self._mean_day_h = (row["hours_per_year"] or DUSK_TO_DAWN_H) / YEAR_DAYS
        self._dead = [each.span for each in darknesses if not each.is_false_alarm]
        self._false_alarms = [each.span for each in darknesses if each.is_false_alarm]
        installed, retired = self._in_service()
        self._month = month.within(Span(installed, retired))
        first_day = np.inf if row["first_day"] is None else row["first_day"]
        watched = self._month.within(Span(first_day, np.inf))
        self.use = Use(self._month.days > 0, watched.days > 0)
        self.use.mean_luminaires = self._month.days / month.days
        self.use.mean_monitored = watched.days / month.days
        if first_day - installed > COMMISSIONING_DAYS:
            self._estimate_unmonitored(self._month.within(Span(installed, first_day)))

    def _estimate_unmonitored(self, span: Span) -> None:
        dead_days = sum(each.within(span).days for each in self._dead)
        self.use.unmonitored_dark_h = dead_days * self._mean_day_h
        self.use.unmonitored_h = (span.days - dead_days) * self._mean_day_h
        self.use.estimated_kwh = self.use.unmonitored_h * self._rated_kw

    def _in_service(self) -> tuple[float, float]:
        """The days between which a luminaire has stood here. Without a date, a node's first report
        is taken for it, and one without a node is taken to have been there always."""
        row, retired = self._row, np.inf
        installed = particulars.as_date(row["installed"])
        if row["may_have_gone"]:
            installed = particulars.as_date(particulars.original(self._db, row["id"]).installed)
            record = service.in_force(self._db, row["id"])
            if record.is_retired():
                retired = max(x.time for x in record.entries if x.action == "retire") / DAY_S
        known = [day for day in (installed and day_of(installed), row["first_day"]) if day]
        return min(known, default=0), retired

    def count(self, *edges: UseTotals) -> None:
        """From its running totals at the month's beginning and end."""
        first = UseTotals(*(self._row[name] for name in TOTALS))
        if first.lit_s > DAY_S:  # its node is older than its first report: that is in no month
            edges = tuple(max(each, first) for each in edges)
        before, after = (each.with_energy(1000 * self._rated_kw) for each in edges)
        step = UseTotals(*(max(0, b - a) for a, b in zip(before, after, strict=True)))
        wrong_s = sum(self._dark_s_in(each, before, after) for each in self._false_alarms)
        dark_s, it = max(0, step.dark_s - wrong_s), self.use
        it.lit_h = (step.lit_s - dark_s - step.unseen_s) / 3600
        it.dark_h, it.unseen_h = dark_s / 3600, step.unseen_s / 3600
        it.measured_kwh = step.measured_kwh
        it.estimated_kwh += step.estimated_kwh

    def _dark_s_in(self, span: Span, before: UseTotals, after: UseTotals) -> float:
        """What was counted as dark on the days of this span, as far as that is in the month."""
        first, last = int(span.start), int(span.end)
        days = use.days_around(self._db, self._row["id"], range(first, last + 1))
        edges_s = [_totals_by(days, day).dark_s for day in (first - 1, last)]
        return float(np.ptp(np.clip(edges_s, before.dark_s, after.dark_s)))

    def estimate_the_uncounted(self) -> None:
        """A dead lamp may take its node with it, or look switched off to a meter. Its usual hours
        are then dark. Any other luminaire's are unknown."""
        days, it = use.days_around(self._db, self._row["id"], self._month.whole_days), self.use
        usual_h, days_off = self._usual_h(days), _days_off(days)
        dead = [x for each in self._dead if (x := _uncounted(each.within(self._month), days))]
        for span in dead:
            it.dark_h += usual_h * (span.days - sum(day % 7 in days_off for day in span.whole_days))
        for span, per_day_h in _silences(days, self._month.end, usual_h):
            dead_days = sum(each.within(span).days for each in dead)
            it.silent_h += per_day_h * max(0, span.within(self._month).days - dead_days)
        it.missing_kwh = it.silent_h * self._rated_kw
        it.silent_ids = [self._row["id"]] * (it.silent_h > usual_h)

    def _usual_h(self, days: list[HeardDay]) -> float:
        """On a day of use: in this month, if it has enough of them."""
        steps = [b.lit_s - a.lit_s for a, b in pairwise(days) if b.day == a.day + 1]
        steps = [each for each in steps if each > 0]
        return median(steps) / 3600 if len(steps) >= _FEWEST_DAYS else self._mean_day_h


def _uncounted(span: Span, days: list[HeardDay]) -> Span | None:
    """The end of the span, in which no hours were counted. The day of its repair may have some."""
    last_s = _totals_by(days, int(span.end) - 1).lit_s
    counted_until = next((each.day for each in days if each.lit_s >= last_s), np.inf)
    rest = span.within(Span(counted_until + 1, np.inf))
    return rest if rest.days >= 1 else None


def _totals_by(days: list[HeardDay], day: int) -> HeardDay:
    """The totals by the end of this day."""
    return next((each for each in reversed(days) if each.day <= day), HeardDay(day, 0, 0))


def _days_off(days: list[HeardDay]) -> set[int]:
    """The days of the week on which it never reports, if it has on each other twice."""
    weeks = Counter(each.day % 7 for each in days)
    is_regular = len(days) >= _FEWEST_DAYS and min(weeks.values()) >= 2
    return set(range(7)) - weeks.keys() if is_regular else set()


def _silences(days: list[HeardDay], end: float, usual_h: float) -> Iterator[tuple[Span, float]]:
    """Each run of days without a report, and the hours a day that were not counted in it.

    Say a lamp burns 12 h a day, reports for 6 h on Monday, and next for 6 h on Friday. Those five
    days should have 60 h and have 12, so 48 are unknown. Had its counters run on and brought those
    hours with them, they would fall short by little, and there would be no silence.
    """
    days_off = _days_off(days)
    for number, last in enumerate(days):
        then = days[number + 1] if number + 1 < len(days) else None
        missed = sum(
            x % 7 not in days_off for x in range(last.day + 1, then.day if then else int(end))
        )
        if not missed:
            continue
        last_h = min(usual_h, (last.lit_s - days[number - 1].lit_s) / 3600) if number else usual_h
        short_h = usual_h * (1 + missed) - last_h
        short_h += usual_h - (then.lit_s - last.lit_s) / 3600 if then else usual_h * (end % 1)
        if short_h > usual_h * missed / 2:
            span = Span(last.day + last_h / usual_h, then.day + 0.5 if then else end)
            yield span, short_h / span.days
