"""Running the rules over one luminaire's reports, in order, and storing what they find."""

import math
from functools import lru_cache
from typing import NamedTuple

from msgspec import structs

from lumenwatch.ingest import backdating, screening
from lumenwatch.messages import Report
from lumenwatch.rules import DAY_S, LimitState, RuleState, Service, Thresholds, Totals
from lumenwatch.rules.recount import Recount
from lumenwatch.sources.ledger import KEPT_PREFIX
from lumenwatch.sources.reporter import RememberingAgeing
from lumenwatch.store import (
    Db,
    checkpoints,
    daily_summaries,
    gaps,
    latest,
    limit_states,
    luminaires,
    profile_history,
    reports,
    rule_states,
    service,
)
from lumenwatch.store.latest import Judged
from lumenwatch.store.ledgers import Ledger

_PAUSE_S = 1  # between the parts of a long history, for everybody else


class Model(NamedTuple):
    thresholds: Thresholds
    ageing: RememberingAgeing | None


@lru_cache(maxsize=1024)
def model_of(profile_json: str | None) -> Model:
    if profile_json is None:
        return Model(Thresholds.of(None), None)
    profile = luminaires.parse_profile(profile_json)
    return Model(Thresholds.of(profile), RememberingAgeing(profile))


def recount_of(counted_by: str | None, right: str | None) -> Recount | None:
    """None if these two profiles count alike."""
    old, new = model_of(counted_by).ageing, model_of(right).ageing
    if old is None or new is None or (old.driver, old.led) == (new.driver, new.led):
        return None
    return Recount(old, new)


class Evaluation:
    __slots__ = (
        "_db",
        "_id",
        "_inherited",
        "_packed",
        "_profile_from_seq",
        "_recount",
        "_saved_bad_supply",
        "_saved_states",
        "_thresholds",
        "criteria",
        "last_rejudged",
        "model",
        "rule_state",
        "unsaved",
    )

    def __init__(self, db: Db, luminaire_id: int, profile_json: str | None) -> None:
        self._db, self._id = db, luminaire_id
        self.model = model_of(profile_json)  # today's
        self._thresholds = self.model.thresholds  # of the report last judged
        self._recount: Recount | None = None  # if its profile has since been corrected
        self._profile_from_seq = gaps.END  # until the profile's history has been looked at
        self.rule_state = rule_states.load(db, luminaire_id)
        self._packed = b""  # in place of `rule_state`
        self._inherited: list[LimitState] = []  # yet to come, while the rules go back
        self.unsaved = 0  # reports judged since their state was stored
        self.last_rejudged = 0  # reports, when the rules last went back
        self._saved_bad_supply = False
        self._note_states()

    def pack(self) -> None:
        self._packed = bytes(memoryview(self.rule_state.packed()))  # without its spare room
        del self.rule_state

    def unpack(self) -> None:
        if self._packed:
            self.rule_state, self._packed = RuleState.unpacked(self._packed), b""

    def resumes(self, ledger: Ledger) -> bool:
        """Whether the stored state has judged all of this ledger. If so, it is ready to go on."""
        if (self.rule_state.ledger, self.rule_state.seq) != (ledger.name, ledger.last_seq):
            return False
        self._use_profile(profile_history.of_ledger(self._db, ledger.id), ledger.last_seq)
        return True

    def follows(self, report: Report, time: int, now: float) -> bool:
        """Whether this report can be judged at once, with nothing to look up."""
        rule_state = self.rule_state
        return (
            report.seq == rule_state.seq + 1
            and report.ledger == rule_state.ledger
            and not self.serviced_after(time)
            and rule_state.seq >= self._profile_from_seq
            and screening.is_ordinary(report, time, rule_state, now)
        )

    def serviced_after(self, time: int) -> bool:
        return bool(self.rule_state.services) and time < self.rule_state.services[-1].time

    def observe(self, report: Report, time: int, previous_ledger_id: int | None) -> None:
        self._checkpoint(time, previous_ledger_id)
        self._observe(report, time)

    def _checkpoint(self, time: int, ledger_id: int | None) -> None:
        if self.rule_state.starts_day(time):
            self._save_finished_days()
            checkpoints.add(self._db, self._id, ledger_id, self.rule_state, time)

    def _observe(self, report: Report, time: int) -> None:
        state = self.rule_state
        before = state.counters if report.ledger == state.ledger else _NEW
        state.observe(report, time, self._thresholds)
        if self._recount:
            readings = structs.asdict(report)
            state.earlier_ledgers += self._recount.difference(before, state.counters, readings)
        self.unsaved += 1

    def catch_up(
        self, ledgers: list[Ledger], now: float, entries: list[Service], most: float = math.inf
    ) -> bool:
        """Judges the stored reports up to the first awaited gap, with these service entries in
        their places. False if it stopped at a checkpoint, having judged `most`."""
        rule_state, enough = self.rule_state, self.unsaved + most
        ids = {ledger.name: ledger.id for ledger in ledgers}
        start = next((i for i, each in enumerate(ledgers) if each.name == rule_state.ledger), 0)
        for ledger in ledgers[start:]:
            judged = rule_state.seq if ledger.name == rule_state.ledger else 0
            history = profile_history.of_ledger(self._db, ledger.id)
            if ledger.name == rule_state.ledger:
                self._use_profile(history, judged)
            stop = gaps.first_awaited(self._db, ledger.id, judged)
            for report in reports.between(self._db, ledger.id, ledger.name, judged + 1, stop - 1):
                assert report.time is not None  # stored reports have been placed
                self._use_profile(history, report.seq)
                self._checkpoint(report.time, ids.get(rule_state.ledger))
                if self.unsaved >= enough and rule_state.starts_day(report.time):
                    return False
                while entries and entries[0].time <= report.time:
                    self._apply(entries.pop(0))
                if self.serviced_after(report.time):  # made before the entry, and come after it
                    self.rejudge_from(checkpoints.before_time(self._db, self._id, report.time), now)
                self._observe(report, report.time)
                while self._inherited and self._inherited[0].time <= report.time:
                    rule_state.evaluator.raise_once(self._inherited.pop(0))
            if stop != gaps.END:
                break
        for entry in entries:
            self._apply(entry)
        return True

    def _use_profile(self, history: profile_history.ProfileHistory, seq: int) -> None:
        profile, correction = history.at(seq)
        self._thresholds = model_of(profile).thresholds
        self._recount = recount_of(profile, correction) if correction else None
        self._profile_from_seq = history.first_seqs[-1]

    def _apply(self, entry: Service) -> None:
        if entry.time // DAY_S < self.rule_state.time // DAY_S:  # older than the raw reports
            backdating.apply(self._db, self._id, self.rule_state, entry, self._thresholds)
        else:
            self.rule_state.apply(entry)

    def rejudge_from(self, checkpoint_id: int, due: float) -> None:
        checkpoints.ask_to_rejudge(self._db, self._id, checkpoint_id, due)

    def rejudge(self, ledgers: list[Ledger], now: float, most: float) -> None:
        """After `most` reports it leaves the rest for later, and what was found before stands."""
        db, standing, unsaved = self._db, self.rule_state, self.unsaved
        if (earlier := checkpoints.rewind(db, self._id)) is None:
            most, days = math.inf, []
        else:
            self.rule_state, days = earlier, daily_summaries.load(db, self._id, _open_day(earlier))
            daily_summaries.delete(db, self._id, _open_day(earlier))
        self._inherited = limit_states.inherited(db, self._id, self.rule_state.time)
        finished = self.catch_up(ledgers, now, self._entries_to_apply(), most)
        self._inherited = []
        self.last_rejudged = self.unsaved - unsaved
        # A clock that stepped back across an entry must not ask for this again and again.
        checkpoints.finish_rejudging(db, self._id)
        if finished:
            self._publish()
        else:
            daily_summaries.save(
                db, self._id, (d for d in days if d.day >= _open_day(self.rule_state))
            )
            self.rejudge_from(checkpoints.newest_id(db, self._id), now + _PAUSE_S)
            self.rule_state, self.unsaved = standing, unsaved

    def _entries_to_apply(self) -> list[Service]:
        entries = {entry.id: entry for entry in service.in_force(self._db, self._id)}
        for applied in reversed(self.rule_state.services[:]):
            # One that came before any report, or after the last, may yet have reports before it.
            if applied.id not in entries or applied.time > self.rule_state.time:
                self.rule_state.revoke(applied.id)
            else:
                del entries[applied.id]
        return list(entries.values())

    def _publish(self) -> None:
        latest.note_past_changed(self._db, self._id)
        service.save_totals(self._db, self._id, self.rule_state.services)
        self._saved_states = -1

    @property
    def has_findings(self) -> bool:
        rule_state = self.rule_state
        return (
            bool(rule_state.finished_days)
            or len(rule_state.limit_states) != self._saved_states
            or rule_state.has_bad_supply > self._saved_bad_supply
        )

    def save(self) -> None:
        db, rule_state = self._db, self.rule_state
        self._save_finished_days()
        if today := rule_state.today():
            daily_summaries.save(db, self._id, [today])
        if len(rule_state.limit_states) != self._saved_states:
            limit_states.save(db, self._id, rule_state.limit_states)
            self._note_states()
        rule_states.save(db, self._id, rule_state)
        judged = Judged(
            self.criteria, rule_state.retired, rule_state.seq, today.day if today else None
        )
        latest.save_judged(db, self._id, judged)
        self._saved_bad_supply = rule_state.has_bad_supply
        self.unsaved = 0

    def _save_finished_days(self) -> None:
        if self.rule_state.finished_days:
            daily_summaries.save(self._db, self._id, self.rule_state.finished_days)
            self.rule_state.finished_days = []

    def _note_states(self) -> None:
        self._saved_states = len(self.rule_state.limit_states)
        self.criteria = " ".join(
            state.criterion for state in self.rule_state.evaluator.open_states()
        )

    def wear(self, newest: Report) -> tuple[int, float | None, float | None, float | None]:
        """Lit seconds, capacitor life used, lumen maintenance and energy. All but the last are as
        of a report that may be ahead of the rules."""
        rule_state = self.rule_state
        before = (
            rule_state.earlier_ledgers if newest.ledger == rule_state.ledger else rule_state.totals
        )
        driver = module = _NEW
        if rule_state.services:
            driver, module = (
                rule_state.totals_when_fitted("driver"),
                rule_state.totals_when_fitted("module"),
            )
        used_ppb = max(0, before.cap_used_ppb + newest.cap_used_ppb - driver.cap_used_ppb)
        lumen_pct = newest.lumen_pct
        ageing = self._recount.right if self._recount else self.model.ageing
        if (before.reduced_s or module.reduced_s or self._recount) and ageing is not None:
            reduced_s = max(0, before.reduced_s + newest.reduced_s - module.reduced_s)
            lumen_pct = ageing.lumen_pct(reduced_s)
        if self.model.ageing and not self.model.ageing.knows_lumens:
            lumen_pct = None
        is_aged = self.model.ageing or not newest.ledger.startswith(KEPT_PREFIX)
        used_pct = used_ppb / 1e7 if is_aged else None
        return before.lit_s + newest.lit_s, used_pct, lumen_pct, rule_state.energy.total_kwh()


_NEW = Totals()


def _open_day(rule_state: RuleState) -> int:
    return rule_state.open_day.day if rule_state.open_day else 0
