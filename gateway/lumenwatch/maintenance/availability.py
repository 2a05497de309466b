"""A site's hours and energy in one month.

Hours are counted wherever something has counted them. The rest are estimated from what is usual
for the luminaire, and are unknown: they count neither as lit nor as dark.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.future_usage import DUSK_TO_DAWN_H
from lumenwatch.forecast.results import day_of
from lumenwatch.maintenance.hour_meter import COMMISSIONING_DAYS
from lumenwatch.rules import DAY_S, YEAR_DAYS
from lumenwatch.rules.columns import Column
from lumenwatch.rules.use import TOTALS
from lumenwatch.store import Db, Row, particulars, service, use
from lumenwatch.store.use import HeardDay

_FEWEST_DAYS = 3  # that tell a luminaire's usual hours
_TWO_WEEKS = 14  # tell on which days of the week it is off


class Span(NamedTuple):
    """In days since 1970, with their fractions."""

    start: float
    end: float

    @classmethod
    def of(cls, start_s: float, end_s: float) -> "Span":
        return cls(start_s / DAY_S, end_s / DAY_S)

    def within(self, other: "Span") -> "Span":
        start = max(self.start, other.start)
        return Span(start, max(start, min(self.end, other.end)))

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
    lit_h: float = 0
    dark_h: float = 0
    unseen_h: float = 0
    silent_h: float = 0
    unmonitored_h: float = 0
    measured_kwh: float = 0
    estimated_kwh: float = 0
    missing_kwh: float = 0  # what the silent hours would have taken

    def add(self, other: "Use") -> None:
        for name in (each.name for each in fields(self)):
            setattr(self, name, getattr(self, name) + getattr(other, name))


def of_site(
    db: Db, site: str, month_s: range, now: float, darknesses: dict[int, list[Darkness]]
) -> Use:
    """`darknesses` are by luminaire, and change no figure of energy."""
    rows, total = use.luminaires(db, site), Use()
    month = Span.of(month_s.start, max(month_s.start, min(now, month_s.stop)))
    before, after = (
        np.fmax(use.totals_at(db, site, x), _brought(rows)) for x in (month_s.start, month_s.stop)
    )
    heard = use.days_heard(db, site, month.whole_days)
    for row, first, last, days_heard in zip(
        rows, before.tolist(), after.tolist(), heard, strict=True
    ):
        one = _OneMonth(db, row, month, first, last)
        if row["first_day"] is not None:
            one.count(days_heard < len(month.whole_days), darknesses.get(row["id"], ()))
        total.add(one.use)
    return total


def _brought(rows: list[Row]) -> Column:
    """The totals of a node that is older than its first report belong to no month."""
    first = np.array([[row[name] or 0 for name in TOTALS] for row in rows], float)
    return np.where(first[:, :1] > DAY_S, first, 0) if rows else np.zeros((0, len(TOTALS)))


class _OneMonth:
    """Of one luminaire. `before` and `after` are its running totals."""

    def __init__(
        self, db: Db, row: Row, month: Span, before: list[float], after: list[float]
    ) -> None:
        self._db, self._row, self._before, self._after = db, row, before, after
        self._rated_kw = (row["rated_w"] or 0) / 1000
        self._yearly_h = (row["hours_per_year"] or DUSK_TO_DAWN_H) / YEAR_DAYS  # a day, on average
        installed, retired = self._in_service()
        self._month = month.within(Span(installed, retired))
        watched_from = np.inf if row["first_day"] is None else row["first_day"]
        is_watched = self._month.days > 0 and watched_from < self._month.end
        self.use = Use(luminaires=self._month.days > 0, monitored=is_watched)
        if watched_from - installed > COMMISSIONING_DAYS:
            hours = self._month.within(Span(installed, watched_from)).days * self._yearly_h
            self.use.unmonitored_h, self.use.estimated_kwh = hours, hours * self._rated_kw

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

    def count(self, has_missed_days: bool, darknesses: Iterable[Darkness]) -> None:
        it, steps = (
            self.use,
            (max(0, b - a) for a, b in zip(self._before, self._after, strict=True)),
        )
        on_s, dark_s, unseen_s, it.measured_kwh, estimated_kwh = steps
        it.lit_h, it.dark_h, it.unseen_h = (
            x / 3600 for x in (on_s - dark_s - unseen_s, dark_s, unseen_s)
        )
        # Days from before database 3 have hours and no energy.
        has_energy = self._after[3] + self._after[4] > 0 or dark_s
        it.estimated_kwh += estimated_kwh if has_energy else on_s / 3600 * self._rated_kw
        if not (has_missed_days or darknesses):
            return
        days = use.days_around(self._db, self._row["id"], self._month.whole_days)
        silences = list(_silences(days, self._month.end, self._usual_h(days)))
        it.silent_h = sum(span.within(self._month).days * per_day_h for span, per_day_h in silences)
        it.missing_kwh = it.silent_h * self._rated_kw
        for each in darknesses:
            if each.is_false_alarm:
                self._take_as_lit(each.span)
            elif days:
                self._add_uncounted_darkness(each.span.within(self._month), days, silences)

    def _usual_h(self, days: list[HeardDay]) -> float:
        """On a day of use: in this month, if it has enough of them."""
        steps = [b.lit_s - a.lit_s for a, b in pairwise(days) if b.day == a.day + 1]
        steps = [each for each in steps if each > 0]
        return median(steps) / 3600 if len(steps) >= _FEWEST_DAYS else self._yearly_h

    def _take_as_lit(self, span: Span) -> None:
        """A crew has found the lamp sound, so the sensor was wrong."""
        first, last = int(span.start), int(span.end)
        days = use.days_around(self._db, self._row["id"], range(first, last + 1))
        edges_s = [_by(days, day).dark_s for day in (first - 1, last)]
        wrong_h = float(np.ptp(np.clip(edges_s, self._before[1], self._after[1]))) / 3600
        wrong_h = min(wrong_h, self.use.dark_h)
        self.use.dark_h -= wrong_h
        self.use.lit_h += wrong_h

    def _add_uncounted_darkness(
        self, span: Span, days: list[HeardDay], silences: list[tuple[Span, float]]
    ) -> None:
        """A dead lamp may take its node with it, or look switched off to a meter."""
        counted_until = next(x.day for x in days if x.lit_s >= _by(days, int(span.end)).lit_s)
        dead, days_off = span.within(Span(counted_until + 1, np.inf)), _days_off(days)
        if not dead.whole_days:
            return
        days_on = dead.days - sum(day % 7 in days_off for day in dead.whole_days)
        silent_h = sum(each.within(dead).days * per_day_h for each, per_day_h in silences)
        self.use.dark_h += self._usual_h(days) * days_on
        self.use.silent_h = max(0, self.use.silent_h - silent_h)


def _by(days: list[HeardDay], day: int) -> HeardDay:
    """The totals by the end of this day."""
    return next((each for each in reversed(days) if each.day <= day), HeardDay(day, 0, 0))


def _days_off(days: list[HeardDay]) -> set[int]:
    """The days of the week on which it never reports."""
    is_regular = len(days) >= _TWO_WEEKS // 2 and days[-1].day - days[0].day >= _TWO_WEEKS
    return set(range(7)) - {each.day % 7 for each in days} if is_regular else set()


def _silences(days: list[HeardDay], end: float, usual_h: float) -> Iterator[tuple[Span, float]]:
    """Each run of days without a report, and the hours a day that its counters fall short by."""
    days_off = _days_off(days)
    is_open = bool(days) and days[-1].day < int(end)
    ending = [HeardDay(int(end), days[-1].lit_s, 0)] if is_open else []
    for number, (last, then) in enumerate(pairwise([*days, *ending])):
        missed = sum(day % 7 not in days_off for day in range(last.day + 1, then.day))
        # The days on either side may be cut short too.
        on_last_h = (last.lit_s - days[number - 1].lit_s) / 3600 if number else usual_h
        counted_h = min(on_last_h, usual_h) + (then.lit_s - last.lit_s) / 3600
        stop = end if then in ending else then.day + 1
        short_h = usual_h * (1 + missed + stop - then.day) - counted_h
        if missed and short_h > usual_h * missed / 2:
            span = Span(
                last.day + min(1, on_last_h / usual_h), end if then in ending else then.day + 0.5
            )
            yield span, short_h / span.days
