"""A luminaire's days and verdicts in memory, for reports that come in order and are not stored."""

import numpy as np

from lumenwatch.rules.assessment import (
    EARLIER_DAYS,
    Assessment,
    Past,
    assess,
    first_day_to_read,
    first_renewed_day,
)
from lumenwatch.rules.columns import Table, joined
from lumenwatch.rules.criteria import LimitState
from lumenwatch.rules.daily_summary import DAY_S, Day, Summary
from lumenwatch.rules.readings import Profiles, table_of
from lumenwatch.rules.service import Service
from lumenwatch.rules.standing import JudgedSpan
from lumenwatch.rules.verdicts import Way


class Logbook:
    def __init__(self, profiles: Profiles, way: Way = "auto") -> None:
        self.profiles, self.way = profiles, way
        self.entries: list[Service] = []  # add each after the last report before it
        self.days: list[Day] = []
        self.summaries: list[Summary] = []
        self.newest = Assessment([], [], [], [], {}, {}, False, {}, [])
        self._reports = table_of([])  # only those that are still needed

    @property
    def limit_states(self) -> list[LimitState]:
        return self.newest.limit_states

    def add(self, reports: Table, *, has_ended: bool = False) -> None:
        since = self._reports["time"][-1] + 1 if len(self._reports["time"]) else 0
        first_day, reports = first_renewed_day(since), joined(self._reports, reports)
        while self.days and self.days[-1].day >= first_day:
            del self.days[-1], self.summaries[-1]
        earlier = self.days[-EARLIER_DAYS:], self.summaries[-EARLIER_DAYS:]
        past = Past(*earlier, self.newest.samples, self.limit_states)
        self.newest = assess(
            reports,
            first_day,
            past,
            self.entries,
            self.profiles,
            JudgedSpan(since),
            self.way,
            has_ended,
        )
        self.days += self.newest.days
        self.summaries += self.newest.summaries
        self._reports = self._still_needed(reports)

    def _still_needed(self, reports: Table) -> Table:
        if not len(reports["time"]):
            return reports
        first_day = first_renewed_day(reports["time"][-1] + 1)
        earlier = [day for day in self.days[-EARLIER_DAYS - 2 :] if day.day < first_day]
        needed = first_day_to_read(
            Past(earlier[-EARLIER_DAYS:], self.summaries), first_day, self.profiles
        )
        first = max(0, int(np.searchsorted(reports["time"], needed * DAY_S)) - 1)
        return {name: column[first:].copy() for name, column in reports.items()}
