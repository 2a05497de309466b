"""What InfluxDB has yet to be given, and how far the export has come.

A report whose time the gateway had to estimate is held back for a while, since the estimate
usually improves and a point cannot be moved. So two cursors follow `report.id`.

SQLite writes the line protocol: fetching rows would wait for the interpreter's lock once for each.
Tags hold only ids, which need no escaping. Names and types are released: add, never change.
"""

from typing import NamedTuple

from lumenwatch.store.database import Db, load_values, save_values
from lumenwatch.store.reports import LUMEN_PCT
from lumenwatch_edge.readings import RANGES

_REPORTS_AT_ONCE = 5000
_LUMINAIRES_AT_ONCE = 1000

# SQL that writes a value as each type of field. Line protocol cannot hold a line break.
_FLOAT = "CAST({} AS REAL)"
_INTEGER = "CAST({} AS INTEGER) || 'i'"
_BOOLEAN = "CASE {} WHEN 1 THEN 'true' WHEN 0 THEN 'false' END"
_ONE_LINE = "replace(replace({}, char(10), ' '), char(13), ' ')"
_TEXT = rf"""'"' || replace(replace({_ONE_LINE}, '\', '\\'), '"', '\"') || '"'"""
_FORECAST = "json_extract(CAST(forecast.json AS TEXT), '$.outlooks.system.{}')"


def _fields(kind: str, *columns: str, **expressions: str) -> list[str]:
    """A null is left out."""
    values = {column: column for column in columns} | expressions
    return [f"coalesce(',{name}=' || {kind.format(x)}, '')" for name, x in values.items()]


def _line(series: str, first_field: str, time_ms: str, *fields: str) -> str:
    """The first field is never null, so no point is empty."""
    return " || ".join([series, "' '", first_field, *fields, "' '", f"({time_ms})"])


_SERIES = "'lumenwatch_report,ledger=' || ledger.name || ',node=' || node || ',site=' || site"
# Points at one instant are merged, so the milliseconds tell a second's reports apart.
_SUPERSEDED = _line(_SERIES, "'superseded=true'", "written_time * 1000 + seq % 1000")
_REPORT = _line(
    _SERIES,
    "'superseded=false'",
    "time * 1000 + seq % 1000",
    *_fields(_INTEGER, "seq", "boot", "uptime_s", "clock", "dropouts", "powered_s", "lit_s"),
    *_fields(_INTEGER, "cap_used_ppb", "reduced_s", "estimated_s", "out_of_range_s", "over_tc_s"),
    *_fields(_FLOAT, lumen_pct=LUMEN_PCT),
    *_fields(_FLOAT, *RANGES, "tc_peak_c", "ts_peak_c", "energy_kwh"),
    *_fields(_FLOAT, "percent_flicker", "flicker_index", "frequency_hz"),
    *_fields(_TEXT, "flicker_flags", "faults"),
)
_LUMINAIRE = _line(
    "'lumenwatch_luminaire,node=' || node || ',site=' || site",
    f"'condition=' || {_TEXT.format('condition')}",
    ":now_ms",
    # Text is always written, or InfluxDB's last() would go on finding what has been cleared.
    *_fields(_TEXT.format("coalesce({}, '')"), "name", "zone", "batch", "profile", "criteria"),
    *_fields(_INTEGER, at_limit="condition = 'limit_state'"),
    *_fields(_FLOAT, operating_h="round(lit_s / 3600.0, 2)"),
    *_fields(_FLOAT, "capacitor_life_used_pct", "lumen_maintenance_pct", "lat", "lon"),
    *_fields(_FLOAT, "energy_kwh"),
    *_fields(
        _FLOAT, **{f"remaining_{x}": _FORECAST.format(x) for x in ("p05_h", "p50_h", "p95_h")}
    ),
    *_fields(_BOOLEAN, beyond_horizon=_FORECAST.format("beyond_horizon")),
)


class Cursor(NamedTuple):
    written: int  # every report up to this id has been written
    timed: int  # and up to this one, those that came with a good time


class Batch(NamedTuple):
    lines: str
    estimates: str  # JSON: the times in these lines that may yet be revised, by report id


def load_cursor(db: Db) -> Cursor:
    return Cursor(*load_values(db, "export_cursor", "export_cursor_timed"))


def save_cursor(db: Db, reached: Cursor) -> None:
    save_values(db, export_cursor=reached.written, export_cursor_timed=reached.timed)


def set_target(db: Db, target: str) -> None:
    """Another server or bucket is given everything from the start. Call within a transaction."""
    if load_values(db, "export_target") != [target]:
        save_values(db, export_target=target)
        db.execute("DELETE FROM export_moved")
        save_cursor(db, Cursor(0, 0))


def waiting(db: Db) -> int:
    """How many reports have come since the last that the export has seen."""
    (newest,) = db.execute("SELECT coalesce(max(id), 0) FROM report").fetchone()
    return max(0, int(newest) - load_cursor(db).timed)


def new_reports(db: Db, start: Cursor, now: float, settle_s: float) -> tuple[list[Batch], Cursor]:
    timed = _batch_end(db, start.timed)
    end = min(timed, _batch_end(db, start.written))
    (cursor,) = db.execute(  # one received in the future tells of a clock that was put back
        "SELECT coalesce(min(id) - 1, :end) FROM report WHERE id > :cursor AND id <= :end"
        " AND clock AND abs(:now - received) < :settle_s",
        {"cursor": start.written, "end": end, "now": now, "settle_s": settle_s},
    ).fetchone()
    on_time = _reports(db, start.timed, timed, "NOT clock")
    return [on_time, _reports(db, start.written, cursor, "clock")], Cursor(cursor, timed)


def moved_reports(db: Db) -> Batch | None:
    """Each at its new time, after a mark on the point at its old one."""
    first = f"SELECT * FROM export_moved ORDER BY report_id LIMIT {_REPORTS_AT_ONCE // 2}"
    marks, times = db.execute(
        f"SELECT group_concat({_SUPERSEDED} || char(10) || {_REPORT}, char(10)),"
        " json_group_object(CAST(report_id AS TEXT), time)"
        f" FROM ({first}) LEFT JOIN report ON report.id = report_id"  # which may have expired
        " LEFT JOIN ledger ON ledger.id = ledger_id"
        " LEFT JOIN luminaire ON luminaire.id = luminaire_id"
    ).fetchone()
    return None if times == "{}" else Batch(marks or "", times)


def note_written(db: Db, batch: Batch) -> None:
    """Ingest may have revised a time while its line was on the way."""
    written = "SELECT CAST(key AS INTEGER) AS report_id, value AS written_time FROM json_each(?)"
    moved = f"({written}) JOIN report ON id = report_id WHERE time != written_time"
    forget = f"DELETE FROM export_moved WHERE report_id IN (SELECT report_id FROM ({written}))"
    for query in forget, f"INSERT INTO export_moved SELECT report_id, written_time FROM {moved}":
        db.execute(query, (batch.estimates,))


def changed_luminaires(db: Db, after_change: int, now: float) -> tuple[str, int]:
    """Their lines, and the last change that these cover."""
    text, last_change = db.execute(
        f"SELECT group_concat({_LUMINAIRE}, char(10)), max(changed.id)"
        " FROM fleet LEFT JOIN forecast ON forecast.luminaire_id = fleet.id"
        " JOIN (SELECT id, luminaire_id FROM luminaire_change WHERE id > :after ORDER BY id"
        " LIMIT :most) AS changed ON changed.luminaire_id = fleet.id",
        {"after": after_change, "most": _LUMINAIRES_AT_ONCE, "now_ms": int(now * 1000)},
    ).fetchone()
    return text or "", last_change or after_change


def _batch_end(db: Db, after_id: int) -> int:
    query = "SELECT max(id) FROM (SELECT id FROM report WHERE id > ? ORDER BY id LIMIT ?)"
    return int(db.execute(query, (after_id, _REPORTS_AT_ONCE)).fetchone()[0] or after_id)


def _reports(db: Db, after_id: int, last_id: int, clock: str) -> Batch:
    text, times = db.execute(
        f"SELECT group_concat({_REPORT}, char(10)),"
        " json_group_object(CAST(report.id AS TEXT), time) FILTER (WHERE clock) FROM report"
        " JOIN ledger ON ledger.id = ledger_id JOIN luminaire ON luminaire.id = luminaire_id"
        f" WHERE report.id > ? AND report.id <= ? AND {clock}",
        (after_id, last_id),
    ).fetchone()
    return Batch(text or "", times)
