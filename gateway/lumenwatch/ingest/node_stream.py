"""One node's messages: each report is stored once, and what is missing is noted."""

from lumenwatch.ingest import odd_reports, timestamps
from lumenwatch.ingest.batch import Batch
from lumenwatch.ingest.timeline import ASK_AFTER_S, Timeline
from lumenwatch.messages import Info, Report
from lumenwatch.rules import DAY_S
from lumenwatch.sources.ledger import KEPT_PREFIX, KeptLedger
from lumenwatch.sources.reporter import RememberingAgeing, ageing_of
from lumenwatch.store import (
    commands,
    deletion,
    gaps,
    judging,
    kept_ledgers,
    latest,
    ledgers,
    luminaires,
    node_keys,
    profile_changes,
    profile_history,
    queues,
    reports,
    stamps,
)
from lumenwatch.store.database import as_json
from lumenwatch.store.latest import Newest
from lumenwatch.store.ledgers import Ledger
from lumenwatch.store.reports import Clock
from lumenwatch.store.stamps import Stamp

Name = tuple[str, str]  # site and node

_MOST_UNHEARD = 100_000  # reports; an `info` that tells of more is wrong


class NodeStream:
    __slots__ = (
        "_added",
        "_batch",
        "_has_reported",
        "_last",
        "_may_have_type",
        "_newest",
        "_rank",
        "_renumbered",
        "_thresholds",
        "_timeline",
        "_type",
        "_unchecked",
        "id",
        "name",
        "online",
    )

    def __init__(self, batch: Batch, name: Name) -> None:
        db = batch.db
        self._batch, self.name = batch, name
        self.id = luminaires.find_or_add(db, *name)
        profile_json, self.online, self._has_reported = latest.standing(db, self.id)
        self._use_profile(profile_json)
        self._may_have_type = not self._has_reported  # in the inventory; later, a queue says so
        self._timeline = Timeline(batch, self.id, name)
        self._last = self._last_if_plain()

        self._renumbered: tuple[Report, ...] = ()
        # Of the batch in hand.
        self._added = 0
        self._rank = queues.SPARE_TIME
        self._newest: Report | None = None  # if it followed plainly
        self._unchecked: dict[int, tuple[int, int]] | None = None  # first and last seq, by ledger

    def _use_profile(self, profile_json: str | None) -> None:
        self._type, self._thresholds = (
            ageing_of(profile_json),
            luminaires.thresholds_of(profile_json),
        )

    def _last_if_plain(self) -> Stamp | None:
        """The newest report, unless the next one may change what was made of it."""
        found = self.ledgers and stamps.before(self._batch.db, self.ledgers[-1].id, gaps.END, 1)
        last = found[0] if found else None
        is_plain = last and not (last.left_out or last.redated or self._timeline.may_have_stray)
        return last if is_plain else None

    @property
    def ledgers(self) -> list[Ledger]:
        return self._timeline.ledgers

    def ageing(self) -> RememberingAgeing | None:
        """By its type, for a report that is about to be taken. None if it has no type."""
        if self._may_have_type:
            self.take_inventory_type()
        return self._type

    def last_received(self) -> float:
        """When its last report came."""
        received = luminaires.fleet_row(self._batch.db, self.id)["received"]
        return self._batch.now if self._added else received or 0

    def take_report(self, report: Report) -> None:
        batch, timeline = self._batch, self._timeline
        if not self.ledgers and not report.ledger.startswith(KEPT_PREFIX):
            self._recall()
        if (ageing := self.ageing()) and not ageing.knows_lumens:
            report.lumen_pct = None  # a node has worked it out from a stand-in
        clock = timestamps.clock_of(report, batch.now)
        ledger = self._ledger(report.ledger, report.time if clock is Clock.GOOD else None)
        to_place = clock is not Clock.GOOD or report.boot <= ledger.last_guessed_boot + 1
        if report.seq <= ledger.last_seq and self._is_begun_again(ledger, report):
            return
        if to_place:
            batch.write_reports()
            clock = timestamps.checked_clock(batch.db, ledger.id, report, batch.now)
        if not self._admit(ledger, report.seq):
            batch.counts[self.name[0], "duplicate"] += 1
            return
        node_time = report.time if clock is Clock.WRONG else None
        moves_others = to_place and timeline.place(ledger, report, clock)
        batch.reports.append(reports.row(report, ledger.id, int(batch.now), clock, node_time))
        self._added += 1
        suspected = self._thresholds.suspected(report)
        if suspected and suspected not in latest.open_criteria(batch.db, self.id):
            self._rank = queues.URGENT

        last, stamp = self._last, odd_reports.stamp_of(report, int(batch.now), clock is Clock.GOOD)
        is_next = (
            ledger is timeline.ledgers[-1] and stamp.seq == ledger.last_seq and not moves_others
        )
        if not (
            last and is_next and odd_reports.follows_plainly(last, stamp) and stamp.time > last.time
        ):
            self._check_later(ledger, report.seq)
            return
        if stamp.time // DAY_S > last.time // DAY_S:  # that day can now vote
            self._rank = min(self._rank, queues.ROUTINE)
        self._last, self._newest = stamp, report

    def _recall(self) -> None:
        """A node that stayed connected while its luminaire was deleted sends no `info` again."""
        db = self._batch.db
        if gone := deletion.of_node_unheard_since(db, self.id):
            if gone["simulated"]:
                luminaires.set_simulated(db, self.id)
            if gone["profile_json"]:
                luminaires.set_profile(db, self.id, gone["profile_json"])
                self._use_profile(gone["profile_json"])

    def _is_begun_again(self, ledger: Ledger, report: Report) -> bool:
        """A node that is restored from an old flash image gives new reports used numbers. Once
        enough of them agree, they begin a ledger of their own. True if they have been taken."""
        self._batch.write_reports()
        if not self._timeline.is_another_report(ledger, report):
            return False
        earlier = [x for x in self._renumbered if x.ledger == report.ledger and x.seq < report.seq]
        self._renumbered = (*earlier, report)
        if len(earlier) < odd_reports.AGREEING:
            return False
        held, self._renumbered = self._renumbered, ()
        self.look_again()
        self._timeline.resume(ledger, held[0])
        for each in held:
            self.take_report(each)
        return True

    def _ledger(self, name: str, time: int | None) -> Ledger:
        if not self.ledgers or self.ledgers[-1].name != name:
            self.look_again()
        return self._timeline.ledger(name, time)

    def _check_later(self, ledger: Ledger, seq: int) -> None:
        spans = self._unchecked = self._unchecked or {}
        first_seq, last_seq = spans.get(ledger.id, (seq, seq))
        spans[ledger.id], self._last = (min(first_seq, seq), max(last_seq, seq)), None

    def take_info(self, info: Info, profile_json: str | None) -> None:
        db = self._batch.db
        luminaires.save_info(db, self.id, info)
        node_keys.save_code(db, self.id, info)
        commands.note_undone(db, self.id, info, self._batch.now)
        if profile_json is not None:
            profile_json = profile_changes.completed(db, self.id, profile_json)
            if profile_json != luminaires.announced_json(db, self.id):
                self._change_profile(profile_json, info)
        if info.last_seq:
            self._skip_to(self._ledger(info.ledger, None), info.last_seq)
        self._end_if_superseded(info.ledger)

    def take_inventory_type(self) -> None:
        """It is judged by that until its node announces a profile."""
        self._may_have_type = False
        if profile_json := luminaires.new_inventory_type(self._batch.db, self.id):
            self._change_profile(profile_json, None)

    def _change_profile(self, profile_json: str, info: Info | None) -> None:
        """The first one holds for the past too, and so does a node's first for its own ledger.
        Any other holds from the next report. Without `info` it is the inventory's."""
        db, now, had_none = self._batch.db, self._batch.now, self._type is None
        announced = info.ledger if info else None
        is_first = had_none or (info is not None and not luminaires.announced_json(db, self.id))
        self._batch.write_reports()
        luminaires.set_profile(db, self.id, profile_json, by_inventory=info is None)
        self._use_profile(profile_json)
        for ledger in self.ledgers:
            if had_none or (is_first and ledger.name == announced):
                profile_history.use_current(db, ledger.id)
            elif ledger.name == announced or ledger is self.ledgers[-1]:
                profile_history.use_current(db, ledger.id, self._next_seq(ledger, info), int(now))
        if had_none:
            self._age_kept_ledger()
        if is_first and (self._has_reported or self._added):
            judging.note_change(db, self.id, 0)

    def _age_kept_ledger(self) -> None:
        """Without a type, the gateway could count only its hours."""
        db, ageing = self._batch.db, self._type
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
        if first_seq == 1:  # what was deleted with the luminaire is not fetched again
            deleted_seq = deletion.last_seq(batch.db, *self.name, ledger.name)
            if 0 < deleted_seq <= seq:
                ledgers.begin_after(batch.db, ledger, deleted_seq)
                first_seq = deleted_seq + 1
        if seq >= first_seq:
            ledgers.skip_to(
                batch.db, ledger, seq, batch.now + batch.gap_wait_s, batch.now + ASK_AFTER_S
            )
            if ledger is not self.ledgers[-1]:
                gaps.lose(batch.db, ledger.id, first_seq)

    def look_again(self) -> None:
        """Has its stored reports compared with each other when the batch ends."""
        self._unchecked, self._last = self._unchecked or {}, None

    def finish_batch(self) -> None:
        """Call once the batch's reports are written."""
        batch, ledger, newest = self._batch, self._newest and self.ledgers[-1], self._newest
        if has_looked := self._unchecked is not None:
            for ledger_id, span in (self._unchecked or {}).items():
                stamps.note_unchecked(batch.db, ledger_id, *span)
            self._timeline.check()
            (ledger, newest), self._last = self._newest_stored(), self._last_if_plain()
            if self._added and (self._last is None or len(self.ledgers) > 1):
                queues.ALERTS.add(batch.db, [self.id])  # they may be left out, or another node's
        if newest and ledger:
            received, faults = int(batch.now) if self._added else None, as_json(newest.faults)
            place = ledger.id, newest.seq, newest.time
            batch.newest.append(Newest(self._added, *place, received, faults, self.id))
        elif self._added:  # all that it has are left out
            latest.count_reports(batch.db, self.id, self._added, int(batch.now))
        if self._added and not self._has_reported:  # its condition is no longer `waiting`
            self._has_reported = True
            queues.STATES.add(batch.db, [self.id])
        if self._added or (has_looked and newest):
            batch.to_judge.append(
                (self.id, min(self._rank, queues.ROUTINE) if has_looked else self._rank)
            )
        self._added, self._rank, self._newest, self._unchecked = 0, queues.SPARE_TIME, None, None

    def _newest_stored(self) -> tuple[Ledger | None, Report | None]:
        for ledger in reversed(self.ledgers):
            if report := reports.last_in(self._batch.db, ledger.id, ledger.name):
                return ledger, report
        return None, None
