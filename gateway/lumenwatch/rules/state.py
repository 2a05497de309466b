"""One luminaire's whole state, advanced by its reports in order and by its service record."""

from typing import Self

import msgspec
from msgspec import Struct, field

from lumenwatch.messages import Report
from lumenwatch.rules.criteria import LimitState
from lumenwatch.rules.daily_summary import DAY_S, Day, OpenDay, Totals
from lumenwatch.rules.energy import Energy
from lumenwatch.rules.evaluator import Evaluator
from lumenwatch.rules.operating_point import Settling
from lumenwatch.rules.service import Service, initial_values
from lumenwatch.rules.supply import BAD_SUPPLY_S
from lumenwatch.rules.thresholds import Thresholds


class RuleState(Struct):
    """Stored in the database: fields here and in its parts may be added, with defaults."""

    evaluator: Evaluator = field(default_factory=Evaluator, name="judge")  # as it is stored
    services: list[Service] = field(default_factory=list)  # applied, in time order
    finished_days: list[Day] = field(default_factory=list)  # until the caller takes them
    open_day: OpenDay | None = None

    ledger: str = ""
    seq: int = 0
    boot: int = -1
    counters: Totals = Totals()  # of this ledger
    earlier_ledgers: Totals = Totals()  # and any correction for a mistyped profile
    energy: Energy = field(default_factory=Energy)

    def observe(self, report: Report, time: int, thresholds: Thresholds) -> None:
        today = self.open_day
        if today is None or time // DAY_S > today.day:
            today = self._begin_day(time)
        self._advance(report, time, thresholds)
        today.reports += 1
        peak_c = report.tc_c if report.tc_peak_c is None else report.tc_peak_c
        if peak_c is not None and (today.tc_peak_c is None or peak_c > today.tc_peak_c):
            today.tc_peak_c = peak_c
        if not (self.services and self.retired):
            self.evaluator.observe(report, thresholds, today)

    def starts_day(self, time: int) -> bool:
        # A clock that steps back must not reopen a finished day.
        return self.open_day is None or time // DAY_S > self.open_day.day

    def _begin_day(self, time: int) -> OpenDay:
        if finished := self.today():
            self.finished_days.append(finished)
        self.open_day = OpenDay(time // DAY_S)
        return self.open_day

    def _advance(self, report: Report, time: int, thresholds: Thresholds) -> None:
        evaluator = self.evaluator
        if report.ledger != self.ledger:
            self.earlier_ledgers, self.counters = self.totals, Totals()
            self.ledger, self.boot = report.ledger, -1
            self.energy.begin_ledger()
        self.energy.add(report, self.counters, thresholds.power_w)
        if report.boot == self.boot and report.seq - self.seq <= 2:
            elapsed_s = report.powered_s - self.counters.powered_s
            evaluator.elapsed_s = elapsed_s if elapsed_s > 0 else 0
        else:  # what the lamp did meanwhile is unknown
            evaluator.elapsed_s, evaluator.settling = 0, Settling()
        evaluator.time, evaluator.lit_s = time, self.earlier_ledgers.lit_s + report.lit_s
        self.seq, self.boot, self.counters = report.seq, report.boot, Totals.of(report)

    def today(self) -> Day | None:
        if self.open_day is None:
            return None
        day = self.open_day.summary(self.totals)
        day.energy_kwh = self.energy.total_kwh()
        return day

    @property
    def has_bad_supply(self) -> bool:
        """For long enough today to be warned of."""
        day = self.open_day
        return day is not None and day.supply is not None and day.supply.bad_s >= BAD_SUPPLY_S

    @property
    def time(self) -> int:
        return self.evaluator.time

    @property
    def totals(self) -> Totals:
        return self.earlier_ledgers + self.counters

    @property
    def limit_states(self) -> list[LimitState]:
        """Oldest first, closed ones included."""
        return self.evaluator.limit_states

    @property
    def retired(self) -> bool:
        turns = [s.action for s in self.services if s.action in ("retire", "replace_luminaire")]
        return turns[-1:] == ["retire"]

    def fitted(self, part: str) -> Service | None:
        """The entry that fitted today's "driver" or "module"; None for the original."""
        return next((each for each in reversed(self.services) if part in each.effect.renews), None)

    def totals_when_fitted(self, part: str) -> Totals:
        entry = self.fitted(part)
        return entry.totals if entry and entry.totals else Totals()

    def age(self, part: str) -> Totals:
        return self.totals - self.totals_when_fitted(part)

    def apply(self, entry: Service) -> None:
        """Call between the last report before the entry and the first after it."""
        applied = Service(entry.id, entry.action, entry.time, entry.totals or self.totals)
        evaluator = self.evaluator
        if entry.relearn:
            false = [
                state.criterion for state in evaluator.open_states() if state.time <= entry.time
            ]
            applied.relearn, applied.relearns = True, initial_values(false)
        superseded = {q for s in self.services if s.time > entry.time for q in s.effect.relearns}
        self.services = sorted([*self.services, applied], key=lambda each: (each.time, each.id))
        effect = applied.effect
        applied.displaced = evaluator.restart(effect.closes, effect.relearns - superseded)
        self._note_relearnt()
        if effect.relearns and self.open_day:
            self.open_day.bands = []  # they describe the old part
        if entry.action == "report_failure":
            evaluator.raise_once(LimitState("reported", entry.time, entry.time))
        self._close_limit_states()

    def revoke(self, entry_id: int) -> None:
        """Undoes an entry whose later reports are no longer there to be judged again."""
        index = [each.id for each in self.services].index(entry_id)
        entry = self.services.pop(index)
        self._note_relearnt()
        for level, displaced in entry.displaced.items():
            for quantity, initial in displaced.items():
                self._restore(level, quantity, initial, self.services[index:])
        states = self.evaluator.limit_states
        if entry.action == "report_failure":
            states[:] = [s for s in states if (s.basis, s.time) != ("reported", entry.time)]
        for state in states:
            if state.closed_by == entry_id:
                state.closed_by, state.false_alarm = None, False
        self._close_limit_states()
        # A state that was raised again after the entry is now the same one as before it.
        first = {(s.criterion, s.closed_by): s for s in reversed(states)}
        states[:] = [s for s in states if first[s.criterion, s.closed_by] is s]

    def _restore(self, level: int, quantity: str, initial: float, later: list[Service]) -> None:
        successor = next((each for each in later if quantity in each.effect.relearns), None)
        if successor:
            successor.displaced.setdefault(level, {})[quantity] = initial
        else:
            self.evaluator.bands[level].forget(frozenset({quantity}))
            self.evaluator.bands[level].initial[quantity] = initial

    def _note_relearnt(self) -> None:
        """What an operator has had learned again stands in for the profile, until a new part."""
        relearnt: frozenset[str] = frozenset()
        for entry in self.services:
            relearnt = (relearnt - entry.effect.relearns) | entry.relearns
        self.evaluator.relearnt = relearnt

    def _close_limit_states(self) -> None:
        for state in self.evaluator.open_states():
            raised = state.time, self._reporting_entry(state)
            for entry in self.services:
                if (entry.time, entry.id) > raised and state.criterion in entry.effect.closes:
                    state.closed_by = entry.id
                    state.false_alarm = entry.action == "no_fault_found"
                    break

    def _reporting_entry(self, state: LimitState) -> int:
        """Entries of one second follow each other by their ids. -1 for a measured state."""
        if state.basis != "reported":
            return -1
        made = "report_failure", state.time
        return max((s.id for s in self.services if (s.action, s.time) == made), default=-1)

    def packed(self) -> bytes:
        return _encoder.encode(self)

    @classmethod
    def unpacked(cls, packed: bytes) -> Self:
        return msgspec.msgpack.decode(packed, type=cls)


_encoder = msgspec.msgpack.Encoder()
