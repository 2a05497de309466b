"""Each row of a log becomes the report that a node would have sent."""

from collections import Counter
from functools import cached_property
from typing import Literal

import numpy as np

from lumenwatch.files import Progress
from lumenwatch.forecast import Forecast, Forecaster, WearHistory
from lumenwatch.profile import Profile
from lumenwatch.replay.log import Log
from lumenwatch.replay.timing import HeldRow
from lumenwatch.rules import DAY_S, Thresholds, Totals
from lumenwatch.rules import parameters as p
from lumenwatch.rules.daily_summary import FULL_BAND, Misreading
from lumenwatch.rules.initial_values import Learner
from lumenwatch.rules.logbook import Logbook
from lumenwatch.rules.readings import COUNTERS, FIELDS, Profiles, ProfileSpan
from lumenwatch.rules.service import ServiceRecord
from lumenwatch.rules.verdicts import Way
from lumenwatch.sources.reporter import RememberingAgeing
from lumenwatch_edge.ledger import Ledger

Choice = Literal["auto", "field", "steady"]

_PROGRESS_ROWS = 4096
_MOST_SAMPLES = 500
_REPORTS_AT_ONCE = 20_000
_NODE_SAMPLE_S = 10  # the rules need no more than a node samples
_FEWEST_DAYS = p.LEARNING_DAYS + p.CONFIRMING_DAYS


class Replay:
    def __init__(self, profile: Profile, way: Way, names: list[str]) -> None:
        self.profile, self.thresholds = profile, Thresholds.of(profile)
        self.ageing = RememberingAgeing(profile)
        self.logbook = Logbook(Profiles(ProfileSpan(0, self.thresholds, self.ageing)), way)
        self.start = self.end = 0
        self.moments = 0  # rows with times of their own
        self.gaps = 0
        self.lone_rows = 0  # with a gap on each side
        self.samples: list[HeldRow] = []  # evenly thinned out, for charts
        self._sample_every, self._follows_gap = 1, True
        self._ledger, self._names = Ledger(self.ageing), names
        self._slot_ms = 1000 * max(1, min(_NODE_SAMPLE_S, self.thresholds.hold_s // 30))
        # Not yet judged: each row, and its boot with the counters at the end of its hold.
        self._rows: list[HeldRow] = []
        self._counters: list[tuple[int, ...]] = []
        self._reports = 0

    def play(self, row: HeldRow) -> None:
        if not self.moments % self._sample_every:
            self._sample(row)
        self.moments += 1
        self._ledger.advance(row.held_ms, row.readings)
        counters, rows = (self.gaps, *self._ledger.counters), self._rows
        if rows and not self._follows_gap and row.time_ms - rows[-1].time_ms < self._slot_ms:
            self._counters[-1] = counters
        else:
            if len(rows) >= _REPORTS_AT_ONCE and self.logbook.way != "short":
                self._judge(has_ended=False)
            self._rows.append(row)
            self._counters.append(counters)
        self.end = (row.time_ms + row.held_ms) // 1000
        self.gaps += row.power_off_after
        self.lone_rows += row.power_off_after and self._follows_gap
        self._follows_gap = row.power_off_after

    def _sample(self, row: HeldRow) -> None:
        self.samples.append(row)
        self.start = self.samples[0].time_ms // 1000
        if len(self.samples) > _MOST_SAMPLES:
            self.samples, self._sample_every = self.samples[::2], 2 * self._sample_every

    def finish(self) -> None:
        self._judge(has_ended=True)

    def _judge(self, *, has_ended: bool) -> None:
        rows, count = self._rows, len(self._rows)
        table = dict.fromkeys(FIELDS, np.full(count, np.nan))
        table |= dict.fromkeys(("ledger", "flags"), np.zeros(count))
        table |= zip(("boot", *COUNTERS), np.array(self._counters, float).T, strict=True)
        table |= {x: np.array([row.readings.get(x) for row in rows], float) for x in self._names}
        table["time"] = np.array([row.time_ms // 1000 for row in rows], float)
        table["seq"] = self._reports + np.arange(count, dtype=float)
        self.logbook.add(table, has_ended=has_ended)
        self._rows, self._counters, self._reports = [], [], self._reports + count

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
        return Forecaster(self.profile).forecast(self.wear_history, reached)


def replay_log(
    log: Log, profile: Profile, choice: Choice = "auto", progress: Progress | None = None
) -> Replay:
    is_short = choice == "auto" and log.span_ms < _FEWEST_DAYS * DAY_S * 1000
    replay = Replay(profile, "short" if is_short else choice, [*{*log.readings, "level_pct"}])
    for row in log.held_rows():
        replay.play(row)
        if progress and not replay.moments % _PROGRESS_ROWS:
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
