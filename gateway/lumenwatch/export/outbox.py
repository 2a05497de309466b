"""What InfluxDB has yet to be given, and how far the export has come.

A report whose time the gateway had to estimate is held back for a while, since the estimate
usually improves and a point cannot be moved. So two cursors follow `report.id`.
"""

from typing import NamedTuple

from lumenwatch.export import lines
from lumenwatch.store import Db

_REPORTS_AT_ONCE = 5000
_LUMINAIRES_AT_ONCE = 1000

_LINES_AND_TIMES = (
    f"SELECT group_concat({lines.REPORT}, char(10)),"
    " json_group_object(CAST(report.id AS TEXT), time) FILTER (WHERE clock)"
    f" FROM {lines.REPORTS}"
)


class Cursor(NamedTuple):
    cursor: int  # every report up to this id has been written
    timed: int  # and up to this one, those that came with a good time


class Batch(NamedTuple):
    lines: str
    estimates: str  # JSON: the times in these lines that may yet be revised, by report id


def place(db: Db) -> Cursor:
    query = "SELECT name, value FROM setting WHERE name IN ('export_cursor', 'export_cursor_timed')"
    values = dict(db.execute(query))
    return Cursor(values.get("export_cursor", 0), values.get("export_cursor_timed", 0))


def save_place(db: Db, reached: Cursor) -> None:
    db.execute(
        "REPLACE INTO setting VALUES ('export_cursor', ?), ('export_cursor_timed', ?)", reached
    )


def aim_at(db: Db, target: str) -> None:
    """Another server or bucket is given everything from the start. Call within a transaction."""
    query = "SELECT value FROM setting WHERE name = 'export_target'"
    if db.execute(query).fetchone() != (target,):
        db.execute("REPLACE INTO setting VALUES ('export_target', ?)", (target,))
        db.execute("DELETE FROM export_moved")
        save_place(db, Cursor(0, 0))


def waiting(db: Db) -> int:
    """How many reports have come since the last that the export has seen."""
    (newest,) = db.execute("SELECT coalesce(max(id), 0) FROM report").fetchone()
    return max(0, int(newest) - place(db).timed)


def new_reports(db: Db, start: Cursor, now: float, settle_s: float) -> tuple[list[Batch], Cursor]:
    timed = _batch_end(db, start.timed)
    end = min(timed, _batch_end(db, start.cursor))
    (cursor,) = db.execute(  # one received in the future tells of a clock that was put back
        "SELECT coalesce(min(id) - 1, :end) FROM report WHERE id > :cursor AND id <= :end"
        " AND clock AND abs(:now - received) < :settle_s",
        {"cursor": start.cursor, "end": end, "now": now, "settle_s": settle_s},
    ).fetchone()
    parcels = [
        _reports(db, "report.id > ? AND report.id <= ? AND NOT clock", start.timed, timed),
        _reports(db, "report.id > ? AND report.id <= ? AND clock", start.cursor, cursor),
    ]
    return parcels, Cursor(cursor, timed)


def moved_reports(db: Db) -> Batch | None:
    """Each at its new time, after a mark on the point at its old one."""
    first = f"SELECT * FROM export_moved ORDER BY report_id LIMIT {_REPORTS_AT_ONCE // 2}"
    marks, times = db.execute(
        f"SELECT group_concat({lines.SUPERSEDED} || char(10) || {lines.REPORT}, char(10)),"
        " json_group_object(CAST(report_id AS TEXT), time)"
        f" FROM ({first}) LEFT JOIN report ON report.id = report_id"  # which may have expired
        " LEFT JOIN ledger ON ledger.id = ledger_id"
        " LEFT JOIN luminaire ON luminaire.id = luminaire_id"
    ).fetchone()
    return None if times == "{}" else Batch(marks or "", times)


def note_written(db: Db, parcel: Batch) -> None:
    """Ingest may have revised a time while its line was on the way."""
    written = "SELECT CAST(key AS INTEGER) AS report_id, value AS written_time FROM json_each(?)"
    db.execute(
        f"DELETE FROM export_moved WHERE report_id IN (SELECT report_id FROM ({written}))",
        (parcel.estimates,),
    )
    db.execute(
        f"INSERT INTO export_moved SELECT report_id, written_time FROM ({written})"
        " JOIN report ON id = report_id WHERE time != written_time",
        (parcel.estimates,),
    )


def changed_luminaires(db: Db, after_change: int, now: float) -> tuple[str, int]:
    """Their lines, and the last change that these cover."""
    text, last_change = db.execute(
        f"SELECT group_concat({lines.LUMINAIRE}, char(10)), max(changed.id) FROM {lines.LUMINAIRES}"
        " JOIN (SELECT id, luminaire_id FROM luminaire_change WHERE id > :after ORDER BY id"
        " LIMIT :most) AS changed ON changed.luminaire_id = fleet.id",
        {"after": after_change, "most": _LUMINAIRES_AT_ONCE, "now_ms": int(now * 1000)},
    ).fetchone()
    return text or "", last_change or after_change


def _batch_end(db: Db, after_id: int) -> int:
    (end,) = db.execute(
        "SELECT max(id) FROM (SELECT id FROM report WHERE id > ? ORDER BY id LIMIT ?)",
        (after_id, _REPORTS_AT_ONCE),
    ).fetchone()
    return int(end or after_id)


def _reports(db: Db, condition: str, *values: int) -> Batch:
    text, times = db.execute(f"{_LINES_AND_TIMES} WHERE {condition}", values).fetchone()
    return Batch(text or "", times)
