"""Each row of a log becomes the report that a node would have sent."""

from dataclasses import dataclass, field
from typing import Any

from lumenwatch.files import Progress
from lumenwatch.forecast import Forecast, Forecaster, WearHistory
from lumenwatch.profile import Profile
from lumenwatch.replay.log import Log
from lumenwatch.replay.timing import HeldRow
from lumenwatch.rules import Day, RuleState, Thresholds
from lumenwatch.sources.reporter import RememberingAgeing, Reporter
from lumenwatch_edge.ledger import Ledger

_PROGRESS_ROWS = 4096
_MOST_SAMPLES = 500
_WEAR = {"pulsation_rise_pp": max, "pf_drop_pct": max, "flux_pct": min, "colour_shift": max}
_WEAR |= {"tc_peak_c": max}


@dataclass
class Replay:
    profile: Profile
    thresholds: Thresholds
    ledger: Ledger
    rule_state: RuleState = field(default_factory=RuleState)
    wear_history: WearHistory = field(default_factory=WearHistory)
    worst: dict[str, float] = field(default_factory=dict)  # of any day, by its name in `Day`
    start: int = 0
    end: int = 0
    moments: int = 0  # rows with times of their own
    gaps: int = 0
    bad_supply_s: int = 0
    nominal_mains_v: float | None = None
    lone_rows: int = 0  # with a gap on each side
    is_switched_by_light: bool = False  # nothing but the light told when it was off
    days: list[Day] = field(default_factory=list)
    samples: list[HeldRow] = field(default_factory=list)  # evenly thinned out, for charts
    _sample_every: int = 1
    _reporter: Reporter = field(default_factory=lambda: Reporter("replay"))
    _follows_gap: bool = True

    def play(self, row: HeldRow) -> None:
        time = row.time_ms // 1000
        if not self.moments:
            self.start = time
        follows_gap = self._follows_gap
        self._report(time, row.readings)
        self.ledger.advance(row.held_ms, row.readings)
        if not self.moments % self._sample_every:
            self._sample(row)
        self.moments += 1
        self.end = (row.time_ms + row.held_ms) // 1000
        if row.power_off_after:
            self.gaps += 1
            self.lone_rows += follows_gap
            self._follows_gap = True

    def _sample(self, row: HeldRow) -> None:
        self.samples.append(row)
        if len(self.samples) > _MOST_SAMPLES:
            self.samples, self._sample_every = self.samples[::2], 2 * self._sample_every

    def finish(self) -> None:
        """Switching off brings in the last row's ageing, and is no reading to judge."""
        self._report(self.end, {"level_pct": 0})
        if today := self.rule_state.today():
            self._fold(today)

    def forecast(self) -> Forecast:
        reached = [state.criterion for state in self.rule_state.limit_states]
        return Forecaster(self.profile).forecast(self.wear_history, reached)

    def _report(self, time: int, readings: dict[str, Any]) -> None:
        if self._follows_gap:
            self._reporter.restart(time)
            self._follows_gap = False
        report = self._reporter.report(time, self.ledger.counters, readings)
        self.rule_state.observe(report, time, self.thresholds)
        while self.rule_state.finished_days:
            self._fold(self.rule_state.finished_days.pop(0))

    def _fold(self, day: Day) -> None:
        self.wear_history.add(day)
        self.days.append(day)
        if day.bad_supply_s:
            self.bad_supply_s += day.bad_supply_s
            self.nominal_mains_v = day.nominal_mains_v
        for name, worse in _WEAR.items():
            if (value := getattr(day, name)) is not None:
                self.worst[name] = worse(value, self.worst.get(name, value))


def replay_log(log: Log, profile: Profile, progress: Progress | None = None) -> Replay:
    ledger = Ledger(RememberingAgeing(profile))
    replay = Replay(profile, Thresholds.of(profile), ledger)
    for row in log.held_rows():
        replay.play(row)
        if progress and not replay.moments % _PROGRESS_ROWS:
            progress(min(1, replay.moments / log.rows))
    if not replay.moments:
        raise log.table.error("every reading is missing")
    replay.finish()
    replay.is_switched_by_light = bool(log.off_spells)
    if replay.lone_rows > max(2, replay.gaps / 2):
        log.table.note(
            f"{replay.lone_rows:,} rows stand alone between gaps, which count as power off; "
            "if the logger only slowed down, give its longest step with --step-s"
        )
    return replay
