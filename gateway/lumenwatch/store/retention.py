"""Removing a luminaire's old reports.

They go by whole days, which are then never summarised again. Each ledger keeps its last old report,
from which the next one's steps are counted.
"""

from typing import NamedTuple

from lumenwatch.rules import DAY_S
from lumenwatch.store import judging
from lumenwatch.store.database import Db

# Old reports that have only just come are not old.
_FIRST_NOT_OLD = (
    "SELECT min((SELECT time FROM report WHERE ledger_id = ledger.id AND left_out IS NULL"
    " AND max(time, received) >= ? ORDER BY seq LIMIT 1)) FROM ledger WHERE luminaire_id = ?"
)
# The rules read the day before the newest too.
_DAY_BEFORE = "SELECT day FROM day WHERE luminaire_id = ? AND day <= ? ORDER BY day DESC LIMIT 1, 1"
_REPORTS = (
    "SELECT id, seq, left_out IS NULL AND time >= :start, left_out IS NULL,"
    " id <= :last_id AND received < :time"
    " AND NOT (:exporting AND id IN (SELECT report_id FROM export_moved))"
    " FROM report WHERE ledger_id = :ledger ORDER BY seq"
)
_EVERY = 2**63 - 1


class Cutoff(NamedTuple):
    time: int
    exported_id: int | None = None  # later reports have yet to reach InfluxDB


class Expired(NamedTuple):
    luminaire_id: int
    kept_from_day: int
    reports: list[tuple[int, int, int]]  # id, ledger and seq

    @property
    def rows(self) -> int:
        return len(self.reports)


def time_by_nodes(db: Db) -> int:
    """The latest time in the reports that came last."""
    query = "SELECT max(time) FROM (SELECT time FROM report ORDER BY id DESC LIMIT 100)"
    return int(db.execute(query).fetchone()[0] or 0)


def luminaires_after(db: Db, after_id: int, most: int) -> list[int]:
    query = "SELECT id FROM luminaire WHERE id > ? ORDER BY id LIMIT ?"
    return [each for (each,) in db.execute(query, (after_id, most))]


def find(db: Db, luminaire_id: int, cutoff: Cutoff, most_rows: int) -> Expired | None:
    """Only reads, so that the search holds up nobody."""
    judged = judging.load(db, luminaire_id)
    needed = db.execute(_DAY_BEFORE, (luminaire_id, judged.since // DAY_S)).fetchone()
    if needed is None:
        return None
    (not_old,) = db.execute(_FIRST_NOT_OLD, (cutoff.time, luminaire_id)).fetchone()
    day = min(needed[0], cutoff.time // DAY_S, (not_old or _EVERY) // DAY_S)
    found: list[tuple[int, int, int]] = []
    query = "SELECT id FROM ledger WHERE luminaire_id = ?"
    for (ledger_id,) in db.execute(query, (luminaire_id,)).fetchall():
        found += _reports_before(db, ledger_id, day * DAY_S, cutoff, most_rows - len(found))
    return Expired(luminaire_id, day, found) if found else None


def _reports_before(
    db: Db, ledger_id: int, start: int, cutoff: Cutoff, most: int
) -> list[tuple[int, int, int]]:
    exporting = cutoff.exported_id is not None
    limits = {"ledger": ledger_id, "start": start, "time": cutoff.time, "exporting": exporting}
    rows = db.execute(_REPORTS, limits | {"last_id": cutoff.exported_id if exporting else _EVERY})
    found, since_used = list[tuple[int, int, int]](), list[tuple[int, int, int]]()
    for report_id, seq, is_kept, is_used, may_go in rows:
        if is_kept or len(found) >= most:
            break
        if is_used:
            found, since_used = found + since_used, []
        since_used += [(report_id, ledger_id, seq)] * may_go
    rows.close()
    return found[:most]


def remove(db: Db, expired: Expired) -> bool:
    """Call within a transaction. False if those days now wait to be judged again."""
    if not judging.keep_from(db, expired.luminaire_id, expired.kept_from_day):
        return False
    last_seqs = {ledger_id: seq for _, ledger_id, seq in expired.reports}
    db.executemany(  # so that they are still duplicates if they come again
        "UPDATE ledger SET last_seq = max(last_seq, ?), sealed = 1 WHERE id = ?",
        [(seq, ledger_id) for ledger_id, seq in last_seqs.items()],
    )
    db.executemany("DELETE FROM report WHERE id = ?", [each[:1] for each in expired.reports])
    return True


def sealed_ledgers(db: Db, luminaire_id: int) -> set[int]:
    """Those whose first reports are gone. They keep their place in the order."""
    query = "SELECT id FROM ledger WHERE luminaire_id = ? AND sealed"
    return {ledger_id for (ledger_id,) in db.execute(query, (luminaire_id,))}
