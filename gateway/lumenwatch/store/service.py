"""The service record. Entries are never deleted, only marked as undone."""

from collections.abc import Iterable

from msgspec.structs import astuple

from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.rules import Action, LimitState, Service, Totals
from lumenwatch.rules.service import ServiceRecord
from lumenwatch.store import judging, luminaires, particulars
from lumenwatch.store.database import Db, Row, scalar, select, transaction

_EARLIEST = 631_152_000  # 1990: before any LED luminaire
CLOCK_SLACK_S = 300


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
    """Adds an entry and returns its id. It takes effect when the luminaire is next judged."""
    if time > now + CLOCK_SLACK_S:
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
        if action == "replace_luminaire":
            new = particulars.take_out(db, luminaire_id, entry_id)
            luminaires.describe(db, luminaire_id, new, is_edit=False)
        judging.note_change(db, luminaire_id, time, urgent=True)
    return int(entry_id)


def undo(db: Db, luminaire_id: int, entry_id: int, *, author: str, now: float) -> None:
    with transaction(db):
        found = select(
            db, "SELECT * FROM service WHERE id = ? AND luminaire_id = ?", (entry_id, luminaire_id)
        )
        if not found:
            raise NotFoundError(f"this luminaire has no service entry {entry_id}")
        if found[0]["undone"] is None:
            if found[0]["action"] == "replace_luminaire":
                restored = particulars.put_back(db, luminaire_id, entry_id)
                luminaires.describe(db, luminaire_id, restored, is_edit=False)
            db.execute(
                "UPDATE service SET undone = ?, undone_by = ? WHERE id = ?",
                (int(now), author, entry_id),
            )
            judging.note_change(db, luminaire_id, found[0]["time"], urgent=True)


def history(db: Db, luminaire_id: int) -> list[Row]:
    """Oldest first, undone entries included."""
    query = "SELECT * FROM service WHERE luminaire_id = ? ORDER BY time, id"
    return select(db, query, (luminaire_id,))


def version(db: Db, luminaire_id: int) -> str:
    """Of its record, as an entity tag. It changes with each entry and each undoing."""
    query = "SELECT count(*) + count(undone) FROM service WHERE luminaire_id = ?"
    return f'"record-{scalar(db, query, (luminaire_id,))}"'


def entries_in_force(db: Db, luminaire_id: int) -> list[Row]:
    return [row for row in history(db, luminaire_id) if row["undone"] is None]


def in_force(db: Db, luminaire_id: int, states: Iterable[LimitState] = ()) -> ServiceRecord:
    def entry(row: Row) -> Service:
        counters = (row[name] or 0 for name in Totals.__struct_fields__)
        totals = None if row["powered_s"] is None else Totals(*counters)
        stated = bool(row["relearn"]), row["operating_h"]
        return Service(row["id"], row["action"], row["time"], totals, *stated)

    return ServiceRecord([entry(row) for row in entries_in_force(db, luminaire_id)], states)


def save_times_and_totals(db: Db, entries: Iterable[Service]) -> bool:
    """As judging has worked them out. True if any has changed."""
    columns = ", ".join(("time", *Totals.__struct_fields__))
    values = "?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9"
    changed = db.executemany(
        f"UPDATE service SET ({columns}) = ({values})"
        f" WHERE id = ?1 AND ({columns}) IS NOT ({values})",
        [(entry.id, entry.time, *astuple(entry.totals)) for entry in entries if entry.totals],
    )
    return changed.rowcount > 0
