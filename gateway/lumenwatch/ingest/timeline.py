"""One luminaire's ledgers, and the marks and times of their reports. Nothing is deleted, and a
later report may lift a mark as well as set one."""

from itertools import pairwise
from math import inf

import msgspec

from lumenwatch.ingest import ledger_order, odd_reports, timestamps
from lumenwatch.ingest.batch import Batch
from lumenwatch.messages import Report, topic
from lumenwatch.rules import DAY_S
from lumenwatch.store import boots, commands, gaps, judging, ledgers, rejected, reports, stamps
from lumenwatch.store.ledgers import Ledger
from lumenwatch.store.reports import Clock
from lumenwatch.store.stamps import Stamp

ASK_AFTER_S = 1  # a report that is only overtaken needs no request

# One node's budget in a transaction, in reports. What is left waits in the table `unchecked`.
_CHECKED_AT_ONCE = 2000
_LONGEST_ODD_RUN = 1000
_NEAR = 2 * odd_reports.AGREEING


class Timeline:
    __slots__ = ("_batch", "_id", "_name", "ledgers")

    def __init__(self, batch: Batch, luminaire_id: int, name: tuple[str, str]) -> None:
        self._batch, self._id, self._name = batch, luminaire_id, name
        self.ledgers = ledgers.load(batch.db, luminaire_id)

    @property
    def may_have_stray(self) -> bool:
        """Whether the ledger that was heard of last is short, and has reports in use."""
        latest = max(self.ledgers, key=lambda each: each.id)
        is_short = len(self.ledgers) > 1 and latest.last_seq <= odd_reports.AGREEING
        return is_short and stamps.next_used(self._batch.db, latest.id, 0) is not None

    def ledger(self, name: str, time: int | None) -> Ledger:
        """A new one is placed by this time until its reports have been checked."""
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

    def is_another_report(self, ledger: Ledger, report: Report) -> bool:
        """Whether it differs from the stored report of its seq, as a mere repeat never does."""
        db = self._batch.db
        same = stamps.between(db, ledger.id, report.seq, report.seq, 1)
        if same and not (same[0].dated and report.time):
            return (same[0].uptime_s, same[0].powered_s) != (report.uptime_s, report.powered_s)
        newest = stamps.previous_used(db, ledger.id, gaps.END)
        # The newest may have come with a date far back, which every repeat would be later than.
        newest_s = max(newest.date, newest.time) if newest and newest.dated else inf
        is_later = (report.time or 0) > newest_s
        if same:
            return is_later and report.time != same[0].date
        return is_later and not gaps.holds(db, ledger.id, report.seq)  # retention has taken it

    def resume(self, old: Ledger, first: Report) -> None:
        """The new ledger takes the name, by which the node is asked for what is missing."""
        batch = self._batch
        batch.allow_new_ledger(self._id)
        if ledgers.was_resumed_since(batch.db, old.id, batch.now - DAY_S):
            # Two nodes have the same image. Told to leave its ledger, each begins one of its own.
            commands.end_ledger(batch.db, self._id, old.name, batch.now)
        is_dated = timestamps.clock_of(first, batch.now) is Clock.GOOD
        started = max(old.started + 1, first.time or 0 if is_dated else int(batch.now))
        self.ledgers.append(ledgers.resume(batch.db, self._id, old, started, first.seq))
        self._sort()

    def _sort(self) -> None:
        in_order = ledger_order.in_order(self.ledgers)
        for lately_newest in self.ledgers[-2:]:
            if lately_newest is not in_order[-1]:  # its journal is no more
                gaps.lose(self._batch.db, lately_newest.id)
        self.ledgers = in_order

    def place(self, ledger: Ledger, report: Report, clock: Clock) -> bool:
        """Gives the report a time. True if that moves stored ones, as `check` then does."""
        batch = self._batch
        moves_others = timestamps.place(batch.db, ledger.id, report, clock, batch.now)
        ledger.last_guessed_boot = boots.last_guessed(batch.db, ledger.id)
        batch.counts[self._name[0], "wrong_clock"] += clock is Clock.WRONG
        return moves_others

    def check(self) -> None:
        """Compares the unchecked reports with their neighbours, as far as the budget goes."""
        batch, by_id, room = self._batch, {each.id: each for each in self.ledgers}, _CHECKED_AT_ONCE
        if not (spans := stamps.unchecked(batch.db, self._id)):
            return
        for ledger_id, first_seq, last_seq in spans:
            if room > 0:
                room -= self._check(by_id[ledger_id], first_seq, last_seq, room)
        newest = self.ledgers[-1]
        if (stray_time := ledger_order.find_starts(batch.db, self._id, self.ledgers)) is not None:
            judging.note_change(batch.db, self._id, stray_time)
        if ledger_order.in_order(self.ledgers) != self.ledgers:
            self._sort()
        if self.ledgers[-1] is not newest:
            gaps.want_again(batch.db, self.ledgers[-1].id, batch.now + ASK_AFTER_S)

    def _check(self, ledger: Ledger, first_seq: int, last_seq: int, most: int) -> int:
        """Returns how many reports it read."""
        db = self._batch.db
        moved_from = timestamps.revise(db, ledger.id)
        ledger.last_guessed_boot = boots.last_guessed(db, ledger.id)
        new = stamps.between(db, ledger.id, first_seq, last_seq, most)
        done_seq = new[-1].seq if len(new) == most else last_seq
        stamps.note_checked(db, ledger.id, done_seq)
        times = [each.time for each in new] + moved_from
        seen = [*stamps.before(db, ledger.id, first_seq, _NEAR), *new]
        seen += stamps.after(db, ledger.id, done_seq, _NEAR)
        if last_seq == gaps.END or not _are_plain(seen):
            seen, marks = self._marks(ledger, first_seq, new, done_seq)
            times = [marks.get(x, (None, x.time))[1] for x in new if not marks.get(x, (None,))[0]]
            times += moved_from + self._save(ledger, marks, set(new))
        if times:
            judging.note_change(db, self._id, min(times))
        return len(seen) + _NEAR

    def _marks(
        self, ledger: Ledger, first_seq: int, new: list[Stamp], last_seq: int
    ) -> tuple[list[Stamp], dict[Stamp, tuple[str | None, int]]]:
        """The reports that it looked at, and what it makes of those that it could see around."""
        db = self._batch.db
        earlier = stamps.before(db, ledger.id, first_seq, _LONGEST_ODD_RUN)
        later = stamps.after(db, ledger.id, last_seq, 2 * _LONGEST_ODD_RUN)
        seen, is_cut = [*earlier, *new, *later], len(earlier) == _LONGEST_ODD_RUN
        trusted = stamps.last_trusted(db, ledger.id, seen[0].seq) if is_cut else None
        is_beginning = not (trusted or ledgers.is_sealed(db, ledger.id))
        marks = odd_reports.marked([trusted, *seen] if trusted else seen, is_beginning)
        decided = seen[: -_LONGEST_ODD_RUN if len(later) == 2 * _LONGEST_ODD_RUN else None]
        return seen, {each: marks[each] for each in decided}

    def _save(
        self, ledger: Ledger, marks: dict[Stamp, tuple[str | None, int]], new: set[Stamp]
    ) -> list[int]:
        """Returns the times that the changes concern."""
        batch, changed, times = self._batch, [], []
        for stamp, (reason, time) in marks.items():
            if (reason, time) == (
                stamp.left_out,
                stamp.time,
            ) or stamp.left_out == ledger_order.STRAY:
                continue
            changed.append(msgspec.structs.replace(stamp, left_out=reason, time=time))
            times += [time] * (not reason) + [stamp.time] * (not (stamp.left_out or stamp in new))
            if stamp.dated and not stamp.redated and time != stamp.time:
                batch.counts[self._name[0], "wrong_clock"] += 1
            if reason and reason.endswith(odd_reports.FALLEN) and not stamp.left_out:
                payload = msgspec.json.encode(
                    reports.one(batch.db, ledger.id, ledger.name, stamp.seq)
                )
                its_topic = topic(*self._name, "report")
                rejected.set_aside(batch.db, batch.now, its_topic, payload, "impossible", reason)
        stamps.save(batch.db, ledger.id, changed)
        return times


def _are_plain(near: list[Stamp]) -> bool:
    """A ledger's first few reports have too few neighbours to tell."""
    return (
        len(near) > _NEAR
        and not any(each.left_out or each.redated for each in near)
        and all(odd_reports.follows_plainly(*pair) for pair in pairwise(near))
    )
