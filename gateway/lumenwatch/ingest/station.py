"""One luminaire's inbox: each report is stored once, and what is missing is noted."""

import math
from collections import Counter
from itertools import pairwise
from typing import Any

import msgspec

from lumenwatch.ingest import ledgers, placing, screening
from lumenwatch.ingest.decode import RefusedError
from lumenwatch.ingest.judging import Judging, model_of
from lumenwatch.ingest.ledgers import Ledger
from lumenwatch.messages import Info, Report, topic
from lumenwatch.store import (
    Db,
    checkpoints,
    commands,
    gaps,
    luminaires,
    profile_history,
    reports,
    stamps,
    tally,
)
from lumenwatch.store.reports import Clock
from lumenwatch.store.stamps import Extent

_ASK_AFTER_S = 1  # a report that is only overtaken needs no request
_REJUDGED_PER_S = 2000  # of one luminaire's reports: a few hundredths of ingest's time
_NEW_LEDGERS_PER_HOUR = 20  # each stays in memory
_MOST_UNHEARD = 100_000  # reports; an `info` that tells of more is wrong


class Batch:
    """Rows that wait to be written together."""

    def __init__(self, db: Db, gap_wait_s: float) -> None:
        self.db, self.gap_wait_s = db, gap_wait_s
        self.now = 0.0
        self.reports: list[reports.Row] = []
        self.counts: Counter[str] = Counter()
        self._hour = 0.0
        self._new_ledgers: Counter[int] = Counter()  # in that hour, by luminaire

    def write_reports(self) -> None:
        if self.reports:
            reports.insert(self.db, self.reports)
            self.reports.clear()

    def allow_new_ledger(self, luminaire_id: int) -> None:
        """One that is refused and lasts is taken in the next hour, and its reports asked for."""
        if self._hour != self.now // 3600:
            self._hour, self._new_ledgers = self.now // 3600, Counter()
        if self._new_ledgers[luminaire_id] >= _NEW_LEDGERS_PER_HOUR:
            reason = f"the node has begun {_NEW_LEDGERS_PER_HOUR} other ledgers in this hour"
            raise RefusedError("impossible", reason)
        self._new_ledgers[luminaire_id] += 1


class Station:
    __slots__ = (
        "_added",
        "_batch",
        "_behind",
        "_doubtful",
        "_name",
        "_newest",
        "_unscreened",
        "id",
        "judging",
        "ledgers",
        "online",
    )

    def __init__(self, batch: Batch, site: str, node: str) -> None:
        db = batch.db
        self._batch, self._name = batch, (site, node)
        self.id = luminaires.find_or_add(db, site, node)
        self.ledgers = ledgers.load(db, self.id)
        self.judging = Judging(db, self.id)
        query = "SELECT online FROM luminaire WHERE id = ?"
        self.online: int | None = db.execute(query, (self.id,)).fetchone()[0]
        self._behind = True  # the stored monitor may lag the stored reports
        self._doubtful = True  # the next report is screened, however ordinary
        self._added = 0
        self._newest: Report | None = None  # if this batch brought it in order
        self._unscreened: list[tuple[int, int]] | None = None  # ledger ids and seqs

    def take_report(self, report: Report) -> None:
        batch = self._batch
        clock = placing.clock_of(report, batch.now)
        ledger = self._ledger(report.ledger, report.time if clock is Clock.GOOD else None)
        to_place = clock is not Clock.GOOD or report.boot <= ledger.last_guessed_boot + 1
        if to_place:
            batch.write_reports()
            clock = placing.checked_clock(batch.db, ledger.id, report, batch.now)
        if not self._admit(ledger, report.seq):
            batch.counts["duplicate"] += 1
            return
        node_time = self._place(ledger, report, clock) if to_place else None
        time = report.time
        assert time is not None
        batch.reports.append(reports.row(report, ledger.id, int(batch.now), clock, node_time))
        self._added += 1

        in_order = ledger is self.ledgers[-1] and report.seq == ledger.last_seq
        plain = in_order and not (self._behind or self._doubtful)
        if plain and self.judging.follows(report, time, batch.now):
            self.judging.observe(report, time, ledger.id)
            self._newest = report
        else:
            self._behind, self._unscreened = True, self._unscreened or []
            self._unscreened.append((ledger.id, report.seq))
            self._rejudge_if_judged(ledger, report.seq)

    def take_info(self, info: Info, profile_json: str | None) -> None:
        db = self._batch.db
        db.execute(
            "UPDATE luminaire SET firmware = ?, report_s = ?, simulated = ?, notices = ?"
            " WHERE id = ?",
            (info.firmware, info.report_s, info.simulated, reports.as_json(info.notices), self.id),
        )
        if profile_json is not None and profile_json != luminaires.profile_json(db, self.id):
            self._change_profile(info, profile_json)
        if info.last_seq:
            self._skip_to(self._ledger(info.ledger, None), info.last_seq)
        self._end_if_superseded(info.ledger)

    def _change_profile(self, info: Info, profile_json: str) -> None:
        """The first one holds for the past too. Any other holds from the node's next report."""
        batch, first = self._batch, self.judging.model.ageing is None
        batch.write_reports()
        luminaires.set_profile(batch.db, self.id, profile_json)
        self.judging.model, self._behind = model_of(profile_json), True
        for ledger in self.ledgers:
            if first:
                profile_history.use_current(batch.db, ledger.id)
            elif ledger.name == info.ledger or ledger is self.ledgers[-1]:
                profile_history.use_current(batch.db, ledger.id, self._next_seq(ledger, info))
        if first and self.judging.monitor.seq:
            self.judging.rejudge_from(checkpoints.FIRST, batch.now)

    def _next_seq(self, ledger: Ledger, info: Info) -> int:
        newest = reports.last_in(self._batch.db, ledger.id, ledger.name)
        heard = newest.seq if newest else 0
        made = info.last_seq if ledger.name == info.ledger else ledger.last_seq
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
        db.execute("UPDATE luminaire SET online = ? WHERE id = ?", (online, self.id))
        if online and self.ledgers and gaps.wanted(db, self.ledgers[-1].id, 0, 1):
            ask = "UPDATE ledger SET ask_at = ?, unanswered = 0 WHERE id = ?"
            db.execute(ask, (self._batch.now + _ASK_AFTER_S, self.ledgers[-1].id))

    def _ledger(self, name: str, time: int | None) -> Ledger:
        if self.ledgers and self.ledgers[-1].name == name:
            return self.ledgers[-1]
        batch = self._batch
        if ledgers.exists(batch.db, self.id, name):
            return next(each for each in reversed(self.ledgers) if each.name == name)
        batch.allow_new_ledger(self.id)
        ledger = ledgers.add(batch.db, self.id, name, time or int(batch.now))
        self.ledgers.append(ledger)
        self._sort_ledgers()
        return ledger

    def _sort_ledgers(self) -> None:
        batch, in_order = self._batch, ledgers.in_order(self.ledgers)
        for lately_newest in self.ledgers[-2:]:
            if lately_newest is not in_order[-1]:  # its journal is no more
                gaps.lose(batch.db, lately_newest.id)
        if in_order != self.ledgers:
            self.ledgers = in_order
            self.judging.rejudge_from(checkpoints.FIRST, batch.now)

    def _find_ledgers_order(self) -> None:
        batch, newest = self._batch, self.ledgers[-1]
        if ledgers.find_starts(batch.db, self.id, self.ledgers):
            self.judging.rejudge_from(checkpoints.FIRST, batch.now)
        if ledgers.in_order(self.ledgers) != self.ledgers:
            self._sort_ledgers()
        if self.ledgers[-1] is not newest:
            gaps.want_again(batch.db, self.ledgers[-1].id, batch.now + _ASK_AFTER_S)

    def _admit(self, ledger: Ledger, seq: int) -> bool:
        """False for a duplicate."""
        if seq <= ledger.last_seq:
            return gaps.fill(self._batch.db, ledger.id, seq)
        if seq > ledger.last_seq + 1:
            self._skip_to(ledger, seq - 1)
        ledger.last_seq = seq
        if self.online == 0:  # its last will was stale
            self.take_status(True)
        return True

    def _skip_to(self, ledger: Ledger, seq: int) -> None:
        batch, first_seq = self._batch, ledger.last_seq + 1
        if seq >= first_seq:
            ledgers.skip_to(
                batch.db, ledger, seq, batch.now + batch.gap_wait_s, batch.now + _ASK_AFTER_S
            )
            if ledger is not self.ledgers[-1]:
                gaps.lose(batch.db, ledger.id, first_seq)

    def _place(self, ledger: Ledger, report: Report, clock: Clock) -> int | None:
        """Returns the node's own date, if that has been replaced."""
        batch, node_time = self._batch, report.time if clock is Clock.WRONG else None
        if placing.place(batch.db, ledger.id, report, clock, batch.now):
            self._rejudge_before(ledger, report.seq)
        ledger.last_guessed_boot = placing.last_guessed_boot(batch.db, ledger.id)
        if clock is Clock.WRONG:
            batch.counts["wrong_clock"] += 1
        return node_time

    def _revise_times(self, ledger: Ledger) -> bool:
        if (seq := placing.revise(self._batch.db, ledger.id)) is not None:
            self._rejudge_before(ledger, seq)
            ledger.last_guessed_boot = placing.last_guessed_boot(self._batch.db, ledger.id)
        return seq is not None

    def _screen(self, unscreened: list[tuple[int, int]]) -> bool:
        """True while the next reports may yet change what was made of these."""
        odd = False
        for ledger, following in self._with_following():
            if seqs := [seq for ledger_id, seq in unscreened if ledger_id == ledger.id]:
                for span in screening.spans(seqs):
                    odd |= self._screen_span(ledger, span, following)
        if odd or len(self.ledgers) > 1 or not self.judging.monitor.seq:
            self._find_ledgers_order()
        touched = {ledger_id for ledger_id, _ in unscreened}
        for (ledger, following), (later, _) in pairwise(self._with_following()):
            if following and later.id in touched and following.reports <= screening.NEAR:
                end = screening.Span(ledger.last_seq, ledger.last_seq)
                odd |= self._screen_span(ledger, end, following)
        return odd

    def _with_following(self) -> list[tuple[Ledger, Extent | None]]:
        extents = stamps.extents(self._batch.db, self.id) if len(self.ledgers) > 1 else {}
        following = [extents.get(b.id) if a.id < b.id else None for a, b in pairwise(self.ledgers)]
        return list(zip(self.ledgers, [*following, None], strict=True))

    def _screen_span(self, ledger: Ledger, span: screening.Span, following: Extent | None) -> bool:
        batch = self._batch
        if not screening.looks_odd(batch.db, ledger, span, following):
            return False
        self._revise_times(ledger)
        changes = screening.screen(batch.db, self.id, ledger, span, following)
        if changes:
            self._rejudge_if_judged(ledger, changes[0].seq)
        for seq, fallen, redated in changes:
            batch.counts["wrong_clock"] += redated
            if fallen:
                payload = msgspec.json.encode(reports.one(batch.db, ledger.id, ledger.name, seq))
                report_topic = topic(*self._name, "report")
                tally.set_aside(batch.db, batch.now, report_topic, payload, "impossible", fallen)
        return True

    def _rejudge_if_judged(self, ledger: Ledger, seq: int) -> None:
        if self._is_judged(ledger, seq):
            self._rejudge_before(ledger, seq)

    def _is_judged(self, ledger: Ledger, seq: int) -> bool:
        """Whether the rules have already gone past this place."""
        monitor = self.judging.monitor
        if ledger.name == monitor.ledger:
            return seq <= monitor.seq
        later = self.ledgers[self.ledgers.index(ledger) + 1 :]
        return any(each.name == monitor.ledger for each in later)

    def _rejudge_before(self, ledger: Ledger, seq: int) -> None:
        batch = self._batch
        checkpoint_id = checkpoints.before_report(batch.db, self.id, ledger.id, seq)
        self.judging.rejudge_from(checkpoint_id, self._rejudge_at(ledger))

    def _rejudge_at(self, ledger: Ledger) -> float:
        """While more is to come, going back for each report would take quadratic time."""
        batch = self._batch
        wait_s = batch.gap_wait_s if gaps.wanted(batch.db, ledger.id, 0, 1) else _ASK_AFTER_S
        return batch.now + max(wait_s, self.judging.last_rejudged / _REJUDGED_PER_S)

    def look_again(self) -> None:
        self._behind = True

    def rejudge(self, most: float = math.inf) -> None:
        revised = [self._revise_times(ledger) for ledger in self.ledgers]
        if any(revised):
            self._find_ledgers_order()
            most = math.inf  # the rules cannot go on meanwhile from where they stand
        self.judging.rejudge(self.ledgers, self._batch.now, most)
        self._behind = True

    def settle(self) -> tuple[Any, ...] | None:
        """Once the batch's reports are written: judges what can be, and returns the values for
        `UPDATE_LATEST`, unless there is no report to show."""
        newest, self._newest = self._newest, None
        ledger = self.ledgers[-1] if self.ledgers else None
        if self._behind:
            self._catch_up()
            ledger, newest = self._newest_stored()
        added, self._added = self._added, 0
        if newest is None or ledger is None:
            if added:  # all that it has are left out
                reports.count_stored(self._batch.db, self.id, added)
            return None
        received = int(self._batch.now) if added > 0 else None
        faults = reports.as_json(newest.faults)
        wear = self.judging.wear(newest)
        return added, ledger.id, newest.seq, newest.time, received, *wear, faults, self.id

    def _catch_up(self) -> None:
        batch, order = self._batch, self.ledgers
        if self._unscreened:
            unscreened, self._unscreened = self._unscreened, None
            self._doubtful = self._screen(unscreened)
        if self.ledgers:  # its last gap may have closed
            checkpoints.hasten(batch.db, self.id, self._rejudge_at(self.ledgers[-1]))
        if self.ledgers is order or not self.judging.monitor.seq:
            self.judging.catch_up(self.ledgers, batch.now, [])
        else:  # to go on from where the rules stand would count a ledger twice
            self.rejudge()
        self._behind = False

    def _newest_stored(self) -> tuple[Ledger | None, Report | None]:
        for ledger in reversed(self.ledgers):
            if report := reports.last_in(self._batch.db, ledger.id, ledger.name):
                return ledger, report
        return None, None


UPDATE_LATEST = (
    "UPDATE latest SET reports_stored = reports_stored + ?, ledger_id = ?, seq = ?, time = ?,"
    " received = coalesce(?, received), lit_s = ?, capacitor_life_used_pct = ?,"
    " lumen_maintenance_pct = ?, faults = ? WHERE luminaire_id = ?"
)
