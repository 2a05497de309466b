"""The order and the times of one luminaire's reports. Where they change, the rules go back."""

from itertools import pairwise

import msgspec

from lumenwatch.ingest import ledger_order, screening, timestamps
from lumenwatch.ingest.batch import Batch
from lumenwatch.ingest.evaluation import Evaluation
from lumenwatch.ingest.screening import SeqRange
from lumenwatch.messages import Report, topic
from lumenwatch.store import boots, checkpoints, gaps, ledgers, rejected, reports, stamps
from lumenwatch.store.ledgers import Ledger
from lumenwatch.store.reports import Clock
from lumenwatch.store.stamps import Extent

ASK_AFTER_S = 1  # a report that is only overtaken needs no request

_REJUDGED_PER_S = 2000  # of one luminaire's reports: a few hundredths of ingest's time


class Timeline:
    __slots__ = ("_batch", "_evaluation", "_id", "_name", "_unscreened", "doubtful", "ledgers")

    def __init__(
        self,
        batch: Batch,
        luminaire_id: int,
        name: tuple[str, str],
        evaluation: Evaluation,
        doubtful: bool,
    ) -> None:
        self._batch, self._id, self._name, self._evaluation = batch, luminaire_id, name, evaluation
        self.ledgers = ledgers.load(batch.db, luminaire_id)
        self.doubtful = doubtful  # the next report may change what was made of the last ones
        self._unscreened: dict[int, list[int]] | None = None  # seqs, by ledger

    def ledger(self, name: str, time: int | None) -> Ledger:
        """A new one is placed by this time until its reports have been screened."""
        if self.ledgers and self.ledgers[-1].name == name:
            return self.ledgers[-1]
        batch = self._batch
        if ledgers.exists(batch.db, self._id, name):
            return next(each for each in reversed(self.ledgers) if each.name == name)
        batch.allow_new_ledger(self._id)
        ledger = ledgers.add(batch.db, self._id, name, time or int(batch.now))
        self.ledgers.append(ledger)
        self._sort()
        return ledger

    def _sort(self) -> None:
        batch, in_order = self._batch, ledger_order.in_order(self.ledgers)
        for lately_newest in self.ledgers[-2:]:
            if lately_newest is not in_order[-1]:  # its journal is no more
                gaps.lose(batch.db, lately_newest.id)
        if in_order != self.ledgers:
            self.ledgers = in_order
            self._evaluation.rejudge_from(checkpoints.FIRST, batch.now)

    def _find_order(self) -> bool:
        """True if it has changed."""
        batch, before = self._batch, self.ledgers
        if ledger_order.find_starts(batch.db, self._id, before):
            self._evaluation.rejudge_from(checkpoints.FIRST, batch.now)
        if ledger_order.in_order(before) == before:
            return False
        self._sort()
        if self.ledgers[-1] is not before[-1]:
            gaps.want_again(batch.db, self.ledgers[-1].id, batch.now + ASK_AFTER_S)
        return True

    def place(self, ledger: Ledger, report: Report, clock: Clock) -> int | None:
        """Gives the report a time. Returns the node's own date, if that has been replaced."""
        batch, node_time = self._batch, report.time if clock is Clock.WRONG else None
        if timestamps.place(batch.db, ledger.id, report, clock, batch.now):
            self._rejudge_before(ledger, report.seq)
        ledger.last_guessed_boot = boots.last_guessed(batch.db, ledger.id)
        if clock is Clock.WRONG:
            batch.counts["wrong_clock"] += 1
        return node_time

    def revise_times(self) -> bool:
        """Moves the reports whose guessed times have improved. True if there were any."""
        revised = [ledger for ledger in self.ledgers if self._revise(ledger)]
        if revised:
            self._find_order()
        return bool(revised)

    def _revise(self, ledger: Ledger) -> bool:
        if (seq := timestamps.revise(self._batch.db, ledger.id)) is not None:
            self._rejudge_before(ledger, seq)
            ledger.last_guessed_boot = boots.last_guessed(self._batch.db, ledger.id)
        return seq is not None

    def add(self, ledger: Ledger, seq: int) -> None:
        """Notes a report that could not be judged at once."""
        self._unscreened = self._unscreened or {}
        self._unscreened.setdefault(ledger.id, []).append(seq)
        self._rejudge_if_judged(ledger, seq)

    def screen(self) -> bool:
        """Call once those reports are written. True if the ledgers' order has changed."""
        new, self._unscreened = self._unscreened, None
        if new is None:
            return False
        self.doubtful = False
        for ledger, following in self._with_following():
            for span in screening.spans(new[ledger.id]) if ledger.id in new else ():
                self._screen(ledger, span, following)
        if len(self.ledgers) == 1 and self._evaluation.rule_state.seq and not self.doubtful:
            return False
        reordered = self._find_order()
        for (ledger, following), (later, _) in pairwise(self._with_following()):
            if following and later.id in new and following.reports <= screening.NEAR:
                self._screen(ledger, SeqRange(ledger.last_seq, ledger.last_seq), following)
        return reordered

    def _with_following(self) -> list[tuple[Ledger, Extent | None]]:
        """Only a ledger that was also heard later is sure to follow."""
        extents = stamps.extents(self._batch.db, self._id) if len(self.ledgers) > 1 else {}
        following = [extents.get(b.id) if a.id < b.id else None for a, b in pairwise(self.ledgers)]
        return list(zip(self.ledgers, [*following, None], strict=True))

    def _screen(self, ledger: Ledger, span: SeqRange, following: Extent | None) -> None:
        batch = self._batch
        if not screening.looks_odd(batch.db, ledger, span, following):
            return
        self.doubtful = True
        self._revise(ledger)
        if changes := screening.screen(batch.db, self._id, ledger, span, following):
            self._rejudge_if_judged(ledger, changes[0].seq)
        for seq, fallen, redated in changes:
            batch.counts["wrong_clock"] += redated
            if fallen:
                self._list_as_impossible(ledger, seq, fallen)

    def _list_as_impossible(self, ledger: Ledger, seq: int, reason: str) -> None:
        db, now = self._batch.db, self._batch.now
        payload = msgspec.json.encode(reports.one(db, ledger.id, ledger.name, seq))
        rejected.set_aside(db, now, topic(*self._name, "report"), payload, "impossible", reason)

    def _rejudge_if_judged(self, ledger: Ledger, seq: int) -> None:
        if self._is_judged(ledger, seq):
            self._rejudge_before(ledger, seq)

    def _is_judged(self, ledger: Ledger, seq: int) -> bool:
        """Whether the rules have already gone past this place."""
        rule_state = self._evaluation.rule_state
        if ledger.name == rule_state.ledger:
            return seq <= rule_state.seq
        later = self.ledgers[self.ledgers.index(ledger) + 1 :]
        return any(each.name == rule_state.ledger for each in later)

    def _rejudge_before(self, ledger: Ledger, seq: int) -> None:
        batch = self._batch
        checkpoint_id = checkpoints.before_report(batch.db, self._id, ledger.id, seq)
        self._evaluation.rejudge_from(checkpoint_id, self.rejudge_at(ledger))

    def rejudge_at(self, ledger: Ledger) -> float:
        """While more is to come, going back for each report would take quadratic time."""
        batch = self._batch
        wait_s = batch.gap_wait_s if gaps.wanted(batch.db, ledger.id, 0, 1) else ASK_AFTER_S
        return batch.now + max(wait_s, self._evaluation.last_rejudged / _REJUDGED_PER_S)
