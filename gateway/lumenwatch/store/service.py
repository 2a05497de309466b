"""The service record. Entries are never deleted, only marked as undone."""

from collections.abc import Iterable, Mapping

from msgspec.structs import astuple

from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.rules import Action, LimitState, Service, Totals
from lumenwatch.rules.service import ServiceRecord
from lumenwatch.store import events, judging, luminaires, particulars
from lumenwatch.store.database import Db, Row, scalar, select, transaction

_EARLIEST = 631_152_000  # 1990: before any LED luminaire
CLOCK_SLACK_S = 300

_ADD = """INSERT INTO service (
    luminaire_id, action, time, note, author, recorded, operating_h, relearn, work_order, cost
) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) RETURNING id"""
_WITH_NAMES = "FROM service CROSS JOIN luminaire ON luminaire.id = luminaire_id"
_ENTRIES = f"SELECT service.*, site, node {_WITH_NAMES}"
_MATCHES = {
    "site": "site = :site",
    "work_order": "work_order = :work_order",
    "since": "time >= :since",
    "until": "time < :until",
}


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
    work_order: str | None = None,
    cost: float | None = None,
) -> int:
    """Adds an entry and returns its id. It takes effect when the luminaire is next judged."""
    if time > now + CLOCK_SLACK_S:
        raise InputError("the date is in the future; record work once it is done")
    if time < _EARLIEST:
        raise InputError("the date is before 1990")
    if relearn and action != "no_fault_found":
        raise InputError(f"relearn: goes only with the action no_fault_found, not with {action}")
    with transaction(db):
        values = luminaire_id, action, time, note, author, int(now), operating_h, relearn
        (entry_id,) = db.execute(_ADD, (*values, work_order, cost)).fetchone()
        _add_event(db, "service.recorded", entry_id)
        if action == "replace_luminaire":
            day = luminaires.LuminaireRecord.of(db, luminaire_id).date_at(time)
            new = particulars.take_out(db, luminaire_id, entry_id, day)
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
            _add_event(db, "service.undone", entry_id)


def _add_event(db: Db, kind: str, entry_id: int) -> None:
    events.add(db, kind, *select(db, f"{_ENTRIES} WHERE service.id = ?", (entry_id,)))


def page(db: Db, filters: Mapping[str, object], offset: int, limit: int) -> tuple[list[Row], int]:
    """Of all luminaires, oldest first, and how many match. A limit of -1 is none."""
    where = " AND ".join(["WHERE true", *(x for key, x in _MATCHES.items() if filters.get(key))])
    query = f"{_ENTRIES} {where} ORDER BY time, service.id LIMIT {limit:d} OFFSET {offset:d}"
    return select(db, query, filters), scalar(db, f"SELECT count(*) {_WITH_NAMES} {where}", filters)


def history(db: Db, luminaire_id: int) -> list[Row]:
    """Oldest first, undone entries included."""
    query = f"{_ENTRIES} WHERE luminaire_id = ? ORDER BY time, service.id"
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
