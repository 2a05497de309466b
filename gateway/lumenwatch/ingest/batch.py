"""What the node streams share within one transaction."""

from collections import Counter

from lumenwatch.messages import RefusedError
from lumenwatch.store import Db, latest, queues, reports

_NEW_LEDGERS_PER_HOUR = 20  # each stays in memory


class Batch:
    """Rows that wait to be written together."""

    def __init__(self, db: Db, gap_wait_s: float) -> None:
        self.db, self.gap_wait_s = db, gap_wait_s
        self.now = 0.0
        self.reports: list[reports.Row] = []
        self.newest: list[latest.Newest] = []
        self.to_judge: list[tuple[int, int]] = []  # luminaires, and their ranks in the queue
        self.counts: Counter[tuple[str, str]] = Counter()  # by site and name
        self._hour = 0.0
        self._new_ledgers: Counter[int] = Counter()  # in that hour, by luminaire

    def write_reports(self) -> None:
        if self.reports:
            reports.insert(self.db, self.reports)
            self.reports.clear()

    def write_newest(self) -> None:
        latest.save_newest(self.db, self.newest)
        queues.VERDICTS.add_ranked(self.db, self.to_judge)

    def clear(self) -> None:
        self.reports, self.newest, self.to_judge = [], [], []
        self.counts.clear()

    def allow_new_ledger(self, luminaire_id: int) -> None:
        """One that is refused and lasts is taken in the next hour, and its reports asked for."""
        if self._hour != self.now // 3600:
            self._hour, self._new_ledgers = self.now // 3600, Counter()
        if self._new_ledgers[luminaire_id] >= _NEW_LEDGERS_PER_HOUR:
            reason = f"the node has begun {_NEW_LEDGERS_PER_HOUR} other ledgers in this hour"
            raise RefusedError("impossible", reason)
        self._new_ledgers[luminaire_id] += 1
