"""Years of a luminaire's reports in moments: coarse steps through the node's own ledger."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from random import Random
from typing import Any, Self

from lumenwatch.messages import Report
from lumenwatch.profile import Profile
from lumenwatch.rules.daily_summary import DAY_S
from lumenwatch.sim.climate import HOUR_S, Climate
from lumenwatch.sim.duty import Duty
from lumenwatch.sim.luminaire import Luminaire
from lumenwatch.sim.schedule import Span, Timetable
from lumenwatch.sim.sensors import ALL_READINGS, Sensors
from lumenwatch.sim.unit_variation import UnitVariation
from lumenwatch_edge.life.ageing import Ageing
from lumenwatch_edge.life.ledger import Ledger
from lumenwatch_edge.life.schedule import Schedule as ReportSchedule

_FIRST_REPORT_S = 10  # after a change of level


class History:
    """A luminaire with its node. Between calls of `until`, damage or repair `luminaire`.

    On a duty, reports are timed as the agent times them. Otherwise they start afresh at each
    change of level, so that a coarse step misses none.
    """

    def __init__(
        self,
        profile: Profile,
        climate: Climate,
        installed: int,
        seed: int | str,
        *,
        schedule: Timetable | None = None,
        duty: Duty | None = None,
        spread: float = 2,
        fitted: Collection[str] = ALL_READINGS,
        glitch_share: float = 0.002,
        lux_drift_pct: float = 0,
        **variation: float,
    ) -> None:
        random = Random(seed)
        drawn = replace(UnitVariation.draw(random, spread), **variation)
        self.luminaire = Luminaire(profile, drawn, climate, installed, duty)
        self.sensors = Sensors(self.luminaire, random, fitted, glitch_share, lux_drift_pct)
        self.schedule = schedule or self.luminaire.duty.schedule
        self.ledger_id = f"{random.getrandbits(32):08x}"
        self._ledger = Ledger(Ageing(profile.for_node()))
        self._seq = self._boot = self._dropouts = 0
        self._booted = self._time = installed
        self._skipped_s: defaultdict[float, int] = defaultdict(int)  # by level
        self._phases = Random(f"{seed} phases") if duty else None
        self._grid: ReportSchedule | None = None

    @classmethod
    def on_duty(
        cls, duty: Duty, climate: Climate, installed: int, seed: int | str, **options: Any
    ) -> Self:
        fitted = [name for name in ALL_READINGS if name not in duty.lacks]
        options = {"fitted": fitted, **duty.variation, **options}
        return cls(duty.profile, climate, installed, seed, duty=duty, **options)

    def until(
        self, end: int, step_s: int = HOUR_S, every_nights: int = 1, worked_out_nights: int = 7
    ) -> Iterator[Report]:
        """Goes on to `end`. The nights between those reported count too, and are much quicker:
        one in `worked_out_nights` is worked out, and stands for the others."""
        for span in self.schedule.spans(self.luminaire.climate, self._time):
            if span.start >= end:
                return
            if span.end > end:
                span = span._replace(end=end)
            next_night = span.night + 1
            is_worked_out = next_night % every_nights == 0 or next_night % worked_out_nights == 0
            if span.night % every_nights == 0:
                yield from self._report_through(span, step_s)
            elif is_worked_out or end - span.end < DAY_S:
                self._begin(span)
                self._advance(span.end, span.level_pct, self._skipped_s.pop(span.level_pct, 0))
                self._boot_at(span.end)  # or the gateway would take the pause for a clock's leap
            else:
                self._boot_if_off(span)
                self._skipped_s[span.level_pct] += span.end - span.start
                self._time = span.end

    def origin(self) -> dict[str, Any]:
        """For an agent that carries this ledger on. If nothing was reported, it draws its own."""
        if not self._seq:
            return {}
        return {
            "ledger_id": self.ledger_id,
            "counters": self._ledger.counters,
            "seq": self._seq,
            "boot": self._boot,
        }

    def _begin(self, span: Span) -> None:
        if self.luminaire.time < self._time:
            self.luminaire.skip_to(self._time)
        if self._boot_if_off(span):
            self.luminaire.run(span.start, None)

    def _boot_if_off(self, span: Span) -> bool:
        was_off = span.start > self._time or not self._boot
        if was_off:
            self._boot_at(span.start)
        return was_off

    def _boot_at(self, time: int) -> None:
        self._boot += 1
        self._booted = self._time = time
        self._grid = None

    def _report_through(self, span: Span, step_s: int) -> Iterator[Report]:
        self._begin(span)
        for time in self._report_times(span, step_s):
            self._advance(time, span.level_pct)
            yield self._report()
        self._advance(span.end, span.level_pct)

    def _report_times(self, span: Span, step_s: int) -> Iterator[int]:
        if self._phases is None:
            yield from range(span.start + _FIRST_REPORT_S, span.end, step_s)
            return
        grid, start_ms, step_ms = self._grid, 1000 * span.start, 1000 * step_s
        if not grid or grid.report_ms != step_ms or grid.report_due_ms < start_ms:
            grid = self._grid = ReportSchedule(start_ms, step_ms)
        while (due_ms := grid.report_due_ms) < 1000 * span.end:
            grid.plan_report(due_ms, 1000 * self._phases.randrange(step_s) + 999)  # whole seconds
            yield due_ms // 1000

    def _advance(self, time: int, level_pct: float, skipped_s: int = 0) -> None:
        self.luminaire.run(time, level_pct, skipped_s)
        self._ledger.advance(1000 * (time - self._time + skipped_s), self.sensors.stresses())
        if level_pct and (per_h := self.luminaire.faults.dropouts_per_h):
            self._dropouts += int(time * per_h / HOUR_S) - int(self._time * per_h / HOUR_S)
        self._time = time

    def _report(self) -> Report:
        readings, faults = self.sensors.sample()
        ledger, dropouts = self._ledger, min(self._dropouts, 65_535)
        self._seq, self._dropouts = self._seq + 1, 0
        return Report(
            ledger=self.ledger_id,
            seq=self._seq,
            boot=self._boot,
            uptime_s=self._time - self._booted,
            time=self._time,
            powered_s=ledger.powered_s,
            lit_s=ledger.lit_s,
            cap_used_ppb=ledger.cap_used_ppb,
            reduced_s=ledger.reduced_s,
            lumen_pct=round(ledger.lumen_pct, 2),
            estimated_s=ledger.estimated_s,
            out_of_range_s=ledger.out_of_range_s,
            over_tc_s=ledger.over_tc_s,
            dropouts=dropouts,
            faults=faults or None,
            **readings,
        )
