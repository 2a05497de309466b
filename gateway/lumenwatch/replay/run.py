"""Each row of a log becomes the report that a node would have sent."""

from collections import Counter
from functools import cached_property
from typing import Literal

import numpy as np

from lumenwatch.files import Progress
from lumenwatch.forecast import Forecast, Forecaster, WearHistory
from lumenwatch.forecast.mechanisms import Background
from lumenwatch.profile import Profile
from lumenwatch.replay.ledger import LogLedger
from lumenwatch.replay.log import Log
from lumenwatch.rules import DAY_S, Thresholds, Totals
from lumenwatch.rules import parameters as p
from lumenwatch.rules.columns import Column, Table, joined, previous, rows
from lumenwatch.rules.daily_summary import FULL_BAND, YEAR_DAYS, Misreading
from lumenwatch.rules.initial_values import Learner
from lumenwatch.rules.logbook import Logbook
from lumenwatch.rules.readings import FIELDS, Profiles, ProfileSpan
from lumenwatch.rules.service import ServiceRecord
from lumenwatch.rules.verdicts import Way
from lumenwatch.sources.holding import Readings
from lumenwatch_edge.readings import RANGES

Choice = Literal["auto", "field", "steady"]

_MOST_SAMPLES = 500
_REPORTS_AT_ONCE = 16_000
_NODE_SAMPLE_S = 10  # the rules need no more than a node samples
_FEWEST_DAYS = p.LEARNING_DAYS + p.CONFIRMING_DAYS


class Replay:
    def __init__(self, profile: Profile, way: Way, start_s: float = 0) -> None:
        """The warranty, if its limits are stricter, is taken to begin at `start_s`."""
        self.profile, self.thresholds = profile, Thresholds.of(profile)
        self._ledger = LogLedger(profile)
        self.ageing = self._ledger.ageing
        span = ProfileSpan(0, self.thresholds, self.ageing, None, Thresholds.in_warranty(profile))
        years = profile.service.warranty_years if span.in_warranty else None
        ends_s = start_s + (years or 0) * YEAR_DAYS * DAY_S
        self.background = Background(warranty_end_day=int(ends_s // DAY_S) if years else None)
        self.logbook = Logbook(Profiles.under_warranty([span], [(0, ends_s)] if years else []), way)
        self.start = self.end = 0
        self.moments = 0  # rows with times of their own
        self.gaps = 0
        self.lone_rows = 0  # with a gap on each side
        self.samples: list[tuple[int, Readings]] = []  # by time in ms, thinned out for charts
        self._sample_every, self._follows_gap = 1, True
        self._slot_ms = 1000 * max(1, min(_NODE_SAMPLE_S, self.thresholds.hold_s // 30))
        self._waiting: list[Table] = []  # reports that have yet to be judged
        self._reports = 0

    def play(self, block: Table) -> None:
        time_ms, is_off_after = block["time_ms"], block["power_off_after"]
        readings = dict.fromkeys(FIELDS, np.full(len(time_ms), np.nan)) | block
        follows_gap = np.append(self._follows_gap, is_off_after[:-1])
        self._sample(readings)
        readings["boot"] = self.gaps + np.cumsum(is_off_after) - is_off_after
        self._report(readings, self._ledger.advance(readings, block["held_ms"]), follows_gap)
        self.start = self.start if self.moments else int(time_ms[0] // 1000)
        self.end = int(time_ms[-1] + block["held_ms"][-1]) // 1000
        self.moments += len(time_ms)
        self.gaps += int(is_off_after.sum())
        self.lone_rows += int(np.sum(is_off_after & follows_gap))
        self._follows_gap = is_off_after[-1]

    def _report(self, readings: Table, counters: Table, follows_gap: Column) -> None:
        """The first row of each slot, with the counters as the slot ends."""
        slots = readings["time_ms"] // self._slot_ms
        first = np.flatnonzero(follows_gap | (slots != previous(slots)))
        reports = {name: readings[name][first].astype(float) for name in FIELDS}
        reports |= rows(counters, np.append(first[1:], len(slots)) - 1)
        reports |= dict.fromkeys(("ledger", "flags"), np.zeros(len(first)))
        reports["time"] = (readings["time_ms"][first] // 1000).astype(float)
        reports["seq"] = self._reports + np.arange(len(first), dtype=float)
        self._reports += len(first)
        waiting = sum(len(each["seq"]) for each in self._waiting)
        if waiting >= _REPORTS_AT_ONCE and self.logbook.way != "short":
            self._judge(has_ended=False)
        self._waiting.append(reports)

    def _sample(self, readings: Table) -> None:
        count = len(readings["time_ms"])
        while len(self.samples) + count / self._sample_every > _MOST_SAMPLES:
            self.samples, self._sample_every = self.samples[::2], 2 * self._sample_every
        for at in range(-self.moments % self._sample_every, count, self._sample_every):
            read = {x: float(readings[x][at]) for x in RANGES if not np.isnan(readings[x][at])}
            self.samples.append((int(readings["time_ms"][at]), read))

    def finish(self) -> None:
        self._judge(has_ended=True)
        self.thresholds = self.logbook.profiles.at(self.end).thresholds

    def _judge(self, *, has_ended: bool) -> None:
        self.logbook.add(joined(*self._waiting), has_ended=has_ended)
        self._waiting = []

    @property
    def totals(self) -> Totals:
        return Totals.of(self.logbook.days[-1])

    @property
    def is_steady(self) -> bool:
        return self.logbook.newest.is_steady

    @cached_property
    def initial(self) -> dict[str, float]:
        """At full output."""
        learnt = Learner(self.logbook.newest.samples, ServiceRecord([])).todays()
        return learnt.get(FULL_BAND, {}) | self.thresholds.declared

    @cached_property
    def screened(self) -> Counter[tuple[str, Misreading]]:
        """How many readings were not believed, by reading and reason."""
        counts = Counter[tuple[str, Misreading]]()
        for summary in self.logbook.summaries:
            counts.update({(name, reason): count for name, reason, count in summary.screened})
        return counts

    def daily(self, name: str) -> list[float]:
        """The values that the days have of one of `Day`'s."""
        return [x for day in self.logbook.days if (x := getattr(day, name)) is not None]

    @cached_property
    def wear_history(self) -> WearHistory:
        history = WearHistory()
        for day in self.logbook.days:
            history.add(day)
        return history

    def forecast(self) -> Forecast:
        reached = [state.criterion for state in self.logbook.limit_states]
        return Forecaster(self.profile).forecast(self.wear_history, reached, self.background)


def replay_log(
    log: Log, profile: Profile, choice: Choice = "auto", progress: Progress | None = None
) -> Replay:
    is_short = choice == "auto" and log.span_ms < _FEWEST_DAYS * DAY_S * 1000
    replay = Replay(profile, "short" if is_short else choice, log.start_ms / 1000)
    if replay.background.warranty_end_day:
        log.table.note("the warranty, with its stricter limits, was taken to begin with the log")
    for block in log.held_rows():
        replay.play(block)
        if progress:
            progress(min(1, replay.moments / log.rows))
    if not replay.moments:
        raise log.table.error("every reading is missing")
    replay.finish()
    if replay.lone_rows > max(2, replay.gaps / 2):
        log.table.note(
            f"{replay.lone_rows:,} rows stand alone between gaps, which count as power off; "
            "if the logger only slowed down, give its longest step with --step-s"
        )
    return replay
