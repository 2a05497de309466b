"""The service record. Entries are never deleted, only marked as undone."""

from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.rules import Action, Service
from lumenwatch.store import checkpoints, queues
from lumenwatch.store.database import Db, Row, select, transaction

_EARLIEST = 631_152_000  # 1990: before any LED luminaire
_CLOCK_SLACK_S = 300


def record(
    db: Db,
    luminaire_id: int,
    action: Action,
    time: int,
    *,
    author: str,
    now: float,
    note: str = "",
    operating_h: float | None = None,
    relearn: bool = False,
) -> int:
    """Adds an entry and returns its id. Ingest applies it within a moment."""
    if time > now + _CLOCK_SLACK_S:
        raise InputError("the date is in the future; record work once it is done")
    if time < _EARLIEST:
        raise InputError("the date is before 1990")
    if relearn and action != "no_fault_found":
        raise InputError(f"relearn: goes only with the action no_fault_found, not with {action}")
    with transaction(db):
        (entry_id,) = db.execute(
            "INSERT INTO service"
            " (luminaire_id, action, time, note, author, recorded, operating_h, relearn)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?) RETURNING id",
            (luminaire_id, action, time, note, author, int(now), operating_h, relearn),
        ).fetchone()
        _rejudge(db, luminaire_id, time)
    return int(entry_id)


def undo(db: Db, luminaire_id: int, entry_id: int, *, author: str, now: float) -> None:
    with transaction(db):
        found = select(
            db, "SELECT * FROM service WHERE id = ? AND luminaire_id = ?", (entry_id, luminaire_id)
        )
        if not found:
            raise NotFoundError(f"this luminaire has no service entry {entry_id}")
        if found[0]["undone"] is None:
            db.execute(
                "UPDATE service SET undone = ?, undone_by = ? WHERE id = ?",
                (int(now), author, entry_id),
            )
            _rejudge(db, luminaire_id, found[0]["time"])
            queues.add_to_forecasts_and_alerts(db, luminaire_id, urgent=True)


def _rejudge(db: Db, luminaire_id: int, time: int) -> None:
    checkpoints.ask_to_rejudge(db, luminaire_id, checkpoints.before_time(db, luminaire_id, time), 0)


def history(db: Db, luminaire_id: int) -> list[Row]:
    """Oldest first, undone entries included."""
    query = "SELECT * FROM service WHERE luminaire_id = ? ORDER BY time, id"
    return select(db, query, (luminaire_id,))


def entries_in_force(db: Db, luminaire_id: int) -> list[Row]:
    return [row for row in history(db, luminaire_id) if row["undone"] is None]


def in_force(db: Db, luminaire_id: int) -> list[Service]:
    return [
        Service(row["id"], row["action"], row["time"], relearn=bool(row["relearn"]))
        for row in entries_in_force(db, luminaire_id)
    ]


def save_totals(db: Db, luminaire_id: int, applied: list[Service]) -> None:
    """The rules fill these in, and only then can the jobs take an entry into account."""
    columns, values = "powered_s, lit_s, cap_used_ppb, reduced_s", "(?1, ?2, ?3, ?4)"
    changed = db.executemany(
        f"UPDATE service SET ({columns}) = {values} WHERE id = ?5 AND ({columns}) IS NOT {values}",
        [
            (totals.powered_s, totals.lit_s, totals.cap_used_ppb, totals.reduced_s, entry.id)
            for entry in applied
            if (totals := entry.totals)
        ],
    )
    if changed.rowcount > 0:
        queues.add_to_forecasts_and_alerts(db, luminaire_id, urgent=True)
