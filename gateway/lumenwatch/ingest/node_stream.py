"""One node's messages: each report is stored once, and what is missing is noted."""

import math

from lumenwatch.ingest import timestamps
from lumenwatch.ingest.batch import Batch
from lumenwatch.ingest.evaluation import Evaluation, model_of
from lumenwatch.ingest.timeline import ASK_AFTER_S, Timeline
from lumenwatch.messages import Info, Report
from lumenwatch.sources.ledger import KeptLedger
from lumenwatch.sources.reporter import RememberingAgeing
from lumenwatch.store import (
    checkpoints,
    commands,
    gaps,
    kept_ledgers,
    latest,
    ledgers,
    luminaires,
    node_keys,
    profile_history,
    queues,
    reports,
)
from lumenwatch.store.database import as_json
from lumenwatch.store.latest import Newest
from lumenwatch.store.ledgers import Ledger
from lumenwatch.store.reports import Clock

Name = tuple[str, str]  # site and node

_MOST_UNHEARD = 100_000  # reports; an `info` that tells of more is wrong


class NodeStream:
    __slots__ = (
        "_added",
        "_batch",
        "_behind",
        "_has_reported",
        "_may_have_type",
        "_newest",
        "_timeline",
        "evaluation",
        "id",
        "name",
        "online",
    )

    def __init__(self, batch: Batch, name: Name) -> None:
        db = batch.db
        self._batch, self.name = batch, name
        self.id = luminaires.find_or_add(db, *name, is_heard=True)
        profile_json, self.online, self._has_reported, doubtful = latest.standing(db, self.id)
        self.evaluation = Evaluation(db, self.id, profile_json)
        self._timeline = Timeline(batch, self.id, name, self.evaluation, doubtful)
        # The rules' stored state may lag the stored reports.
        self._behind = not (self.ledgers and self.evaluation.resumes(self.ledgers[-1]))
        self._may_have_type = not self._has_reported  # in the inventory; later, a queue says so
        self._added = 0
        self._newest: Report | None = None  # if this batch brought it in order

    @property
    def ledgers(self) -> list[Ledger]:
        return self._timeline.ledgers

    def ageing(self) -> RememberingAgeing | None:
        """By its type, for a report that is about to be taken. None if it has no type."""
        if self._may_have_type:
            self.take_inventory_type()
        return self.evaluation.model.ageing

    def last_received(self) -> float:
        """When its last report came."""
        received = luminaires.fleet_row(self._batch.db, self.id)["received"]
        return self._batch.now if self._added else received or 0

    def take_report(self, report: Report) -> None:
        batch, timeline = self._batch, self._timeline
        if (ageing := self.ageing()) and not ageing.knows_lumens:
            report.lumen_pct = None  # a node has worked it out from a stand-in
        clock = timestamps.clock_of(report, batch.now)
        ledger = timeline.ledger(report.ledger, report.time if clock is Clock.GOOD else None)
        to_place = clock is not Clock.GOOD or report.boot <= ledger.last_guessed_boot + 1
        if to_place:
            batch.write_reports()
            clock = timestamps.checked_clock(batch.db, ledger.id, report, batch.now)
        if not self._admit(ledger, report.seq):
            batch.counts["duplicate"] += 1
            return
        node_time = timeline.place(ledger, report, clock) if to_place else None
        time = report.time
        assert time is not None
        batch.reports.append(reports.row(report, ledger.id, int(batch.now), clock, node_time))
        self._added += 1

        in_order = ledger is timeline.ledgers[-1] and report.seq == ledger.last_seq
        plain = in_order and not (self._behind or timeline.doubtful)
        if plain and self.evaluation.follows(report, time, batch.now):
            self.evaluation.observe(report, time, ledger.id)
            self._newest = report
        else:
            self._behind = True
            timeline.add(ledger, report.seq)

    def take_info(self, info: Info, profile_json: str | None) -> None:
        db = self._batch.db
        luminaires.save_info(db, self.id, info)
        node_keys.save_code(db, self.id, info)
        if profile_json is not None and profile_json != luminaires.announced_json(db, self.id):
            self._change_profile(profile_json, info)
        if info.last_seq:
            self._skip_to(self._timeline.ledger(info.ledger, None), info.last_seq)
        self._end_if_superseded(info.ledger)

    def take_inventory_type(self) -> None:
        """It is judged by that until its node announces a profile."""
        self._may_have_type = False
        if profile_json := luminaires.new_inventory_type(self._batch.db, self.id):
            self._change_profile(profile_json, None)

    def _change_profile(self, profile_json: str, info: Info | None) -> None:
        """The first one holds for the past too, and so does a node's first for its own ledger.
        Any other holds from the next report. Without `info` it is the inventory's."""
        db, now, had_none = self._batch.db, self._batch.now, self.evaluation.model.ageing is None
        announced = info.ledger if info else None
        is_first = had_none or (info is not None and not luminaires.announced_json(db, self.id))
        self._batch.write_reports()
        luminaires.set_profile(db, self.id, profile_json, by_inventory=info is None)
        self.evaluation.model, self._behind = model_of(profile_json), True
        for ledger in self.ledgers:
            if had_none or (is_first and ledger.name == announced):
                profile_history.use_current(db, ledger.id)
            elif ledger.name == announced or ledger is self.ledgers[-1]:
                profile_history.use_current(db, ledger.id, self._next_seq(ledger, info), int(now))
        if had_none:
            self._age_kept_ledger()
        if is_first and self.evaluation.rule_state.seq:
            self.evaluation.rejudge_from(checkpoints.FIRST, now)

    def _age_kept_ledger(self) -> None:
        """Without a type, the gateway could count only its hours."""
        db, ageing = self._batch.db, self.evaluation.model.ageing
        if ageing and (packed := kept_ledgers.load(db, self.id)):
            kept = KeptLedger.unpacked(packed)
            for ledger in (x for x in self.ledgers if x.name == kept.reporter.ledger):
                stored = reports.between(db, ledger.id, ledger.name, 1, ledger.last_seq)
                reports.save_ageing(db, ledger.id, list(kept.life.age_anew(stored, ageing)))
            kept_ledgers.save(db, [(self.id, kept.packed(), kept.due)])

    def _next_seq(self, ledger: Ledger, info: Info | None) -> int:
        newest = reports.last_in(self._batch.db, ledger.id, ledger.name)
        heard = newest.seq if newest else 0
        made = info.last_seq if info and ledger.name == info.ledger else ledger.last_seq
        return 1 + (made if heard < made <= heard + _MOST_UNHEARD else heard)

    def _end_if_superseded(self, name: str) -> None:
        """After a run without storage a node resumes the last ledger that it could store."""
        batch = self._batch
        superseded = any(each.name == name for each in self.ledgers[:-1])
        if superseded and self.ledgers[-1].started <= batch.now:  # else a new one would be too
            commands.end_ledger(batch.db, self.id, name, batch.now)

    def take_status(self, online: bool) -> None:
        db = self._batch.db
        self.online = online
        luminaires.set_online(db, self.id, online)
        if online and self.ledgers and gaps.wanted(db, self.ledgers[-1].id, 0, 1):
            ledgers.ask_at(db, self.ledgers[-1].id, self._batch.now + ASK_AFTER_S)

    def _admit(self, ledger: Ledger, seq: int) -> bool:
        """False for a duplicate."""
        if seq <= ledger.last_seq:
            return gaps.fill(self._batch.db, ledger.id, seq)
        if seq > ledger.last_seq + 1:
            self._skip_to(ledger, seq - 1)
        ledger.last_seq = seq
        if self.online is False:  # its last will was stale
            self.take_status(True)
        return True

    def _skip_to(self, ledger: Ledger, seq: int) -> None:
        batch, first_seq = self._batch, ledger.last_seq + 1
        if seq >= first_seq:
            ledgers.skip_to(
                batch.db, ledger, seq, batch.now + batch.gap_wait_s, batch.now + ASK_AFTER_S
            )
            if ledger is not self.ledgers[-1]:
                gaps.lose(batch.db, ledger.id, first_seq)

    def look_again(self) -> None:
        self._behind = True

    def rejudge(self, most: float = math.inf) -> None:
        if self._timeline.revise_times():
            most = math.inf  # the rules cannot go on meanwhile from where they stand
        self.evaluation.rejudge(self.ledgers, self._batch.now, most)
        self._behind = True

    def finish_batch(self) -> Newest | None:
        """Once the batch's reports are written: judges what can be, and returns the newest
        figures, unless there is no report to show."""
        newest, self._newest = self._newest, None
        ledger = self._timeline.ledgers[-1] if newest else None
        if self._behind:
            self._catch_up()
            ledger, newest = self._newest_stored()
        added, self._added = self._added, 0
        if added and not self._has_reported:  # its condition is no longer `waiting`
            self._has_reported = True
            queues.STATES.add(self._batch.db, [self.id])
        if newest is None or ledger is None:
            if added:  # all that it has are left out
                latest.count_reports(self._batch.db, self.id, added)
            return None
        received = int(self._batch.now) if added > 0 else None
        faults = as_json(newest.faults)
        figures = ledger.id, newest.seq, newest.time, received, *self.evaluation.wear(newest)
        return Newest(added, *figures, faults, self._timeline.doubtful, self.id)

    def _catch_up(self) -> None:
        batch, timeline = self._batch, self._timeline
        if timeline.screen() and self.evaluation.rule_state.seq:
            self.rejudge()  # to go on from where the rules stand would count a ledger twice
        elif self.ledgers:  # its last gap may have closed
            checkpoints.hasten(batch.db, self.id, timeline.rejudge_at(self.ledgers[-1]))
            self.evaluation.catch_up(self.ledgers, batch.now, [])
        self._behind = False

    def _newest_stored(self) -> tuple[Ledger | None, Report | None]:
        for ledger in reversed(self.ledgers):
            if report := reports.last_in(self._batch.db, ledger.id, ledger.name):
                return ledger, report
        return None, None
