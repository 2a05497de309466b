"""Running the rules over one luminaire's reports, in order, and storing what they find."""

from functools import lru_cache
from typing import NamedTuple

import msgspec

from lumenwatch.ingest import backdating
from lumenwatch.ingest.ledgers import Ledger
from lumenwatch.messages import Report, topic
from lumenwatch.rules import DAY_S, Service, Terms, Totals
from lumenwatch.store import Db, checkpoints, findings, gaps, luminaires, reports, service, tally
from lumenwatch_edge.ageing import Ageing

# After so many reports in a row with a fallen counter, it was the one before that was wrong.
_MOST_REFUSED_IN_A_ROW = 3


class Model(NamedTuple):
    terms: Terms
    ageing: Ageing | None


@lru_cache(maxsize=1024)
def model_of(profile_json: str | None) -> Model:
    if profile_json is None:
        return Model(Terms.of(None), None)
    profile = luminaires.parse_profile(profile_json)
    return Model(Terms.of(profile), Ageing(profile.for_node()))


class Judging:
    __slots__ = (
        "_db",
        "_id",
        "_name",
        "_refused_in_a_row",
        "_saved_states",
        "criteria",
        "last_rejudged",
        "model",
        "monitor",
        "unsaved",
    )

    def __init__(self, db: Db, luminaire_id: int, site: str, node: str) -> None:
        self._db, self._id, self._name = db, luminaire_id, (site, node)
        self.model = model_of(luminaires.profile_json(db, luminaire_id))
        self.monitor = findings.monitor(db, luminaire_id)
        self.unsaved = 0  # reports judged since the monitor was stored
        self.last_rejudged = 0  # reports, when the rules last went back
        self._refused_in_a_row = 0
        self._note_states()

    def follows(self, report: Report, time: int) -> bool:
        """Whether this report can be judged at once, with nothing to look up."""
        monitor = self.monitor
        return (
            report.seq == monitor.seq + 1
            and report.ledger == monitor.ledger
            and not self.serviced_after(time)
            and not _fallen(report, monitor.counters)
        )

    def serviced_after(self, time: int) -> bool:
        return bool(self.monitor.services) and time < self.monitor.services[-1].time

    def observe(self, report: Report, time: int, previous_ledger_id: int | None) -> None:
        self._checkpoint(time, previous_ledger_id)
        self._observe(report, time)

    def _checkpoint(self, time: int, ledger_id: int | None) -> None:
        if self.monitor.starts_day(time):
            self._save_finished_days()
            checkpoints.add(self._db, self._id, ledger_id, self.monitor, time)

    def _observe(self, report: Report, time: int) -> None:
        self.monitor.observe(report, time, self.model.terms)
        self.unsaved += 1
        self._refused_in_a_row = 0

    def catch_up(self, ledgers: list[Ledger], now: float, entries: list[Service]) -> int:
        """Judges the stored reports up to the first awaited gap, with these service entries in
        their places. Returns how many reports it refused."""
        monitor, refused = self.monitor, 0
        ids = {ledger.name: ledger.id for ledger in ledgers}
        start = next((i for i, each in enumerate(ledgers) if each.name == monitor.ledger), 0)
        for ledger in ledgers[start:]:
            judged = monitor.seq if ledger.name == monitor.ledger else 0
            stop = gaps.first_awaited(self._db, ledger.id, judged)
            for report in reports.between(self._db, ledger.id, ledger.name, judged + 1, stop - 1):
                assert report.time is not None  # stored reports have been placed
                if self._refuses(report, ledger, now):
                    refused += 1
                    continue
                self._checkpoint(report.time, ids.get(monitor.ledger))
                while entries and entries[0].time <= report.time:
                    self._apply(entries.pop(0))
                if self.serviced_after(report.time):  # made before the entry, and come after it
                    self.rejudge_from(checkpoints.before_time(self._db, self._id, report.time), now)
                self._observe(report, report.time)
            if stop != gaps.END:
                break
        for entry in entries:
            self._apply(entry)
        return refused

    def _refuses(self, report: Report, ledger: Ledger, now: float) -> bool:
        counter = report.ledger == self.monitor.ledger and _fallen(report, self.monitor.counters)
        if not counter or self._refused_in_a_row >= _MOST_REFUSED_IN_A_ROW:
            return False
        self._refused_in_a_row += 1
        db, key = self._db, (ledger.id, report.seq)
        reason = f"{counter} is lower than in report {self.monitor.seq} of the same ledger"
        payload = msgspec.json.encode(report)
        tally.set_aside(db, now, topic(*self._name, "report"), payload, "impossible", reason)
        db.execute("DELETE FROM report WHERE ledger_id = ? AND seq = ?", key)
        db.execute("UPDATE ledger SET last_seq = max(last_seq, ?) WHERE id = ?", key[::-1])
        gaps.add_lost(db, *key)
        return True

    def _apply(self, entry: Service) -> None:
        if entry.time // DAY_S < self.monitor.time // DAY_S:  # older than the raw reports
            backdating.apply(self._db, self._id, self.monitor, entry, self.model.terms)
        else:
            self.monitor.apply(entry)

    def rejudge_from(self, checkpoint_id: int, due: float) -> None:
        checkpoints.ask_to_rejudge(self._db, self._id, checkpoint_id, due)

    def rejudge(self, ledgers: list[Ledger], now: float) -> int:
        db = self._db
        if (earlier := checkpoints.rewind(db, self._id)) is not None:
            self.monitor = earlier
            findings.delete_days(db, self._id, earlier.open_day.day if earlier.open_day else 0)
        entries = {entry.id: entry for entry in service.in_force(db, self._id)}
        for applied in reversed(self.monitor.services[:]):
            # One that came before any report, or after the last, may yet have reports before it.
            if applied.id not in entries or applied.time > self.monitor.time:
                self.monitor.revoke(applied.id)
            else:
                del entries[applied.id]
        unsaved = self.unsaved
        refused = self.catch_up(ledgers, now, list(entries.values()))
        self.last_rejudged = self.unsaved - unsaved
        # A clock that stepped back across an entry must not ask for this again and again.
        db.execute("DELETE FROM rejudge WHERE luminaire_id = ?", (self._id,))
        db.execute("UPDATE latest SET revision = revision + 1 WHERE luminaire_id = ?", (self._id,))
        service.save_totals(db, self.monitor.services)
        self._saved_states = -1
        return refused

    @property
    def has_findings(self) -> bool:
        monitor = self.monitor
        return bool(monitor.finished_days) or len(monitor.limit_states) != self._saved_states

    def save(self) -> None:
        db, monitor = self._db, self.monitor
        self._save_finished_days()
        if today := monitor.today():
            findings.save_days(db, self._id, [today])
        if len(monitor.limit_states) != self._saved_states:
            findings.save_limit_states(db, self._id, monitor.limit_states)
            self._note_states()
        findings.save_monitor(db, self._id, monitor)
        db.execute(
            "UPDATE latest SET criteria = ?, retired = ?, saved_seq = ?, open_day = ?"
            " WHERE luminaire_id = ?",
            (self.criteria, monitor.retired, monitor.seq, today and today.day, self._id),
        )
        self.unsaved = 0

    def _save_finished_days(self) -> None:
        if self.monitor.finished_days:
            findings.save_days(self._db, self._id, self.monitor.finished_days)
            self.monitor.finished_days = []

    def _note_states(self) -> None:
        self._saved_states = len(self.monitor.limit_states)
        self.criteria = " ".join(state.criterion for state in self.monitor.judge.open_states())

    def wear(self, newest: Report) -> tuple[int, float, float]:
        """Lit seconds, capacitor life used and lumen maintenance, as of a report that may be
        ahead of the rules."""
        monitor = self.monitor
        before = monitor.earlier_ledgers if newest.ledger == monitor.ledger else monitor.totals
        driver = module = _NEW
        if monitor.services:
            driver, module = (
                monitor.totals_when_fitted("driver"),
                monitor.totals_when_fitted("module"),
            )
        used_ppb = max(0, before.cap_used_ppb + newest.cap_used_ppb - driver.cap_used_ppb)
        lumen_pct = newest.lumen_pct
        if (before.reduced_s or module.reduced_s) and self.model.ageing is not None:
            reduced_s = max(0, before.reduced_s + newest.reduced_s - module.reduced_s)
            lumen_pct = self.model.ageing.lumen_pct(reduced_s)
        return before.lit_s + newest.lit_s, used_ppb / 1e7, lumen_pct


_NEW = Totals()


def _fallen(report: Report, before: Totals) -> str | None:
    if report.powered_s < before.powered_s:
        return "powered_s"
    if report.lit_s < before.lit_s:
        return "lit_s"
    if report.cap_used_ppb < before.cap_used_ppb:
        return "cap_used_ppb"
    return "reduced_s" if report.reduced_s < before.reduced_s else None
