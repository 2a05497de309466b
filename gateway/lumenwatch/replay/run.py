"""Each row of a log becomes the report that a node would have sent."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from lumenwatch.files import Progress
from lumenwatch.forecast import Forecast, Forecaster, WearHistory
from lumenwatch.messages import Report
from lumenwatch.profile import Profile
from lumenwatch.replay.log import Log
from lumenwatch.replay.timing import HeldRow, Readings
from lumenwatch.rules import Day, RuleState, Thresholds
from lumenwatch_edge.ageing import Ageing
from lumenwatch_edge.ledger import Ledger

_PROGRESS_ROWS = 4096
_MOST_SAMPLES = 500
_REMEMBERED_RATES = 4096
_WEAR = {"pulsation_rise_pp": max, "pf_drop_pct": max, "flux_pct": min, "colour_shift": max}
_WEAR |= {"tc_peak_c": max}


class _RememberingAgeing(Ageing):
    """A log comes back to the same readings, and a gateway has the memory that a node lacks."""

    def __init__(self, profile: dict[str, Any]) -> None:
        super().__init__(profile)
        remember, assess = lru_cache(_REMEMBERED_RATES), super().assess
        self.capacitor_life_h = remember(super().capacitor_life_h)  # type: ignore[method-assign]
        self._by_lm80 = remember(lambda ts_c, level, if_ma: assess(ts_c, level, {"if_ma": if_ma}))

    def assess(self, ts_c: float, level_pct: float, readings: Readings) -> tuple[float, bool]:
        if self._stress:  # which depends on more of the readings
            return super().assess(ts_c, level_pct, readings)
        return self._by_lm80(ts_c, level_pct, readings.get("if_ma"))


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
    _booted: int | None = None

    def play(self, row: HeldRow) -> None:
        time = row.time_ms // 1000
        if not self.moments:
            self.start = time
        follows_gap = self._booted is None
        self._report(time, row.readings)
        self.ledger.advance(row.held_ms, row.readings)
        if not self.moments % self._sample_every:
            self._sample(row)
        self.moments += 1
        self.end = (row.time_ms + row.held_ms) // 1000
        if row.power_off_after:
            self.gaps += 1
            self.lone_rows += follows_gap
            self._booted = None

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
        if self._booted is None:
            self._booted = time
        powered_s, lit_s, cap_ppb, reduced_s, estimated_s, untested_s, hot_s = self.ledger.counters
        # By position, as that is far quicker. No rule reads lumen_pct, which is slow to work out.
        report = Report(
            "replay", self.moments + 1, self.gaps, time - self._booted, time,
            powered_s, lit_s, cap_ppb, reduced_s, math.nan, estimated_s, untested_s, hot_s,
            **readings,
        )  # fmt: skip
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
    ledger = Ledger(_RememberingAgeing(profile.for_node()))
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
