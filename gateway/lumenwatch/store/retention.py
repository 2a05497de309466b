"""Removing a luminaire's old reports.

Its oldest checkpoint is the anchor: every report after it is kept, so the rules can always start
again there. Retention moves the anchor forward, and removes only what lies behind it.
"""

from typing import NamedTuple

from lumenwatch.store import checkpoints
from lumenwatch.store.database import Db

_CHECKPOINTS = (
    "SELECT checkpoint.id, checkpoint.ledger_id, checkpoint.seq,"
    " max(next_time, coalesce(received, 0))"  # old reports that have only just come are not old
    " FROM checkpoint LEFT JOIN report USING (ledger_id, seq)"
    " WHERE luminaire_id = ? ORDER BY checkpoint.id"
)
_LEDGERS_UP_TO = (
    "SELECT id FROM ledger WHERE luminaire_id = ?"
    " AND (started, id) <= (SELECT started, id FROM ledger WHERE id = ?)"
)
_REPORTS = (
    "SELECT id, ledger_id, seq FROM report WHERE ledger_id = :ledger AND seq <= :seq"
    " AND id <= :last_id AND received < :time"
    " AND (ledger_id, seq) IS NOT (SELECT ledger_id, seq FROM latest WHERE luminaire_id = :owner)"
    " AND NOT (:exporting AND id IN (SELECT report_id FROM export_moved))"
    " ORDER BY seq LIMIT :most"
)
_EVERY = 2**63 - 1


class Cutoff(NamedTuple):
    time: int
    exported_id: int | None = None  # later reports have yet to reach InfluxDB


class _Anchor(NamedTuple):
    id: int
    ledger_id: int | None
    seq: int


class Expired(NamedTuple):
    luminaire_id: int
    anchor_id: int
    checkpoint_ids: list[int]
    reports: list[tuple[int, int, int]]  # id, ledger and seq

    @property
    def rows(self) -> int:
        return len(self.checkpoint_ids) + len(self.reports)


def time_by_nodes(db: Db) -> int:
    """The latest time in the reports that came last."""
    query = "SELECT max(time) FROM (SELECT time FROM report ORDER BY id DESC LIMIT 100)"
    return int(db.execute(query).fetchone()[0] or 0)


def luminaires_after(db: Db, after_id: int, most: int) -> list[int]:
    query = "SELECT id FROM luminaire WHERE id > ? ORDER BY id LIMIT ?"
    return [each for (each,) in db.execute(query, (after_id, most))]


def find(db: Db, luminaire_id: int, cutoff: Cutoff, most_rows: int) -> Expired | None:
    """Only reads, so that the search holds up nobody."""
    old = _old_checkpoints(db, luminaire_id, cutoff.time, most_rows + 1)
    if not old:
        return None
    *passed, anchor = old
    reports = _reports_behind(db, luminaire_id, anchor, cutoff, most_rows - len(passed))
    expired = Expired(luminaire_id, anchor.id, [each.id for each in passed], reports)
    return expired if expired.rows else None


def remove(db: Db, expired: Expired) -> bool:
    """Call within a transaction. False if the rules have gone back since `find`, or want to."""
    query = "SELECT ledger_id FROM checkpoint WHERE id = ?"
    anchored = db.execute(query, (expired.anchor_id,)).fetchone()
    if not anchored or checkpoints.is_pending(db, expired.luminaire_id):
        return False
    db.executemany("DELETE FROM checkpoint WHERE id = ?", zip(expired.checkpoint_ids))
    last_seqs = {ledger_id: seq for _, ledger_id, seq in expired.reports}
    db.executemany(  # so that they are still duplicates if they come again
        "UPDATE ledger SET last_seq = max(last_seq, ?) WHERE id = ?",
        [(seq, ledger_id) for ledger_id, seq in last_seqs.items()],
    )
    db.executemany("UPDATE ledger SET sealed = 1 WHERE id = ?", zip({*last_seqs, anchored[0]}))
    db.executemany("DELETE FROM report WHERE id = ?", [each[:1] for each in expired.reports])
    return True


def sealed_ledgers(db: Db, luminaire_id: int) -> set[int]:
    """Those with history behind the anchor. They must keep their order."""
    query = "SELECT id FROM ledger WHERE luminaire_id = ? AND sealed"
    return {ledger_id for (ledger_id,) in db.execute(query, (luminaire_id,))}


def _old_checkpoints(db: Db, luminaire_id: int, cutoff: int, most: int) -> list[_Anchor]:
    old: list[_Anchor] = []
    rows = db.execute(_CHECKPOINTS, (luminaire_id,))
    for *anchor, time in rows:
        if time >= cutoff or len(old) == most:
            break
        old.append(_Anchor(*anchor))
    rows.close()
    return old


def _reports_behind(
    db: Db, luminaire_id: int, anchor: _Anchor, cutoff: Cutoff, most: int
) -> list[tuple[int, int, int]]:
    exporting = cutoff.exported_id is not None
    limits = {"owner": luminaire_id, "time": cutoff.time, "exporting": exporting}
    last_id = cutoff.exported_id if exporting else _EVERY
    found: list[tuple[int, int, int]] = []
    for (ledger_id,) in db.execute(_LEDGERS_UP_TO, (luminaire_id, anchor.ledger_id)).fetchall():
        seq = anchor.seq if ledger_id == anchor.ledger_id else _EVERY
        span = {"ledger": ledger_id, "seq": seq, "last_id": last_id, "most": most - len(found)}
        found += db.execute(_REPORTS, limits | span)
    return found
