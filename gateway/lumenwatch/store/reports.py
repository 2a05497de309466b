"""Raw reports."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

from msgspec import json
from msgspec.structs import astuple

from lumenwatch.messages import Report
from lumenwatch.store.database import Db, as_json, scalar, select

_PAGE = 2000
_LASTING_REPORTS = 5
_FIELDS = Report.__struct_fields__[1:]  # the ledger is stored by its id
# -1 stands for an unknown lumen_pct: to drop its NOT NULL would mean copying every report.
LUMEN_PCT, _STORED_LUMEN_PCT = "nullif(lumen_pct, -1)", "coalesce(?, -1)"
_COLUMNS = ", ".join(LUMEN_PCT if name == "lumen_pct" else name for name in _FIELDS)
_INSERT = (
    f"INSERT INTO report (received, clock, node_time, ledger_id, {', '.join(_FIELDS)}) VALUES "
)
_PLACES = ", ".join(_STORED_LUMEN_PCT if name == "lumen_pct" else "?" for name in _FIELDS)
_VALUES = f"(?, ?, ?, ?, {_PLACES})"
_ROWS_AT_ONCE = 25  # each statement reads and writes the table's highest id


class Clock(IntEnum):
    GOOD = 0
    UNSET = 1
    WRONG = 2


Row = tuple[Any, ...]


def row(report: Report, ledger_id: int, received: int, clock: Clock, node_time: int | None) -> Row:
    flags, faults = as_json(report.flicker_flags), as_json(report.faults)
    return (received, int(clock), node_time, ledger_id, *astuple(report)[1:-2], flags, faults)


def insert(db: Db, rows: Sequence[Row]) -> None:
    whole = len(rows) - len(rows) % _ROWS_AT_ONCE
    runs = (rows[start : start + _ROWS_AT_ONCE] for start in range(0, whole, _ROWS_AT_ONCE))
    if whole:
        statement = _INSERT + ", ".join([_VALUES] * _ROWS_AT_ONCE)
        db.executemany(statement, (list(chain.from_iterable(run)) for run in runs))
    db.executemany(_INSERT + _VALUES, rows[whole:])


def save_ageing(db: Db, ledger_id: int, recounted: Sequence[Report]) -> None:
    """Only of reports that the gateway has made itself."""
    counters = "cap_used_ppb", "reduced_s", "out_of_range_s", "over_tc_s", "lumen_pct"
    values = attrgetter(*counters, "seq")
    db.executemany(
        f"UPDATE report SET ({', '.join(counters)}) = (?, ?, ?, ?, {_STORED_LUMEN_PCT})"
        " WHERE seq = ? AND ledger_id = ?",
        [(*values(report), ledger_id) for report in recounted],
    )


def between(db: Db, ledger_id: int, ledger: str, first_seq: int, last_seq: int) -> Iterator[Report]:
    """In order, but for those left out. Read by pages, so the caller may write meanwhile."""
    query = (
        f"SELECT {_COLUMNS} FROM report WHERE ledger_id = ? AND seq BETWEEN ? AND ?"
        f" AND left_out IS NULL ORDER BY seq LIMIT {_PAGE}"
    )
    while True:
        page = db.execute(query, (ledger_id, first_seq, last_seq)).fetchall()
        yield from (_report(ledger, each) for each in page)
        if len(page) < _PAGE:
            return
        first_seq = page[-1][0] + 1


def place_of_newest(db: Db, luminaire_id: int) -> tuple[int, str, int] | None:
    """Its ledger's id and name, and its seq."""
    found: tuple[int, str, int] | None = db.execute(
        "SELECT ledger_id, name, seq FROM latest JOIN ledger ON ledger.id = ledger_id"
        " WHERE latest.luminaire_id = ?",
        (luminaire_id,),
    ).fetchone()
    return found


def newest(db: Db, luminaire_id: int) -> Report | None:
    found = place_of_newest(db, luminaire_id)
    if found is None:
        return None
    ledger_id, ledger, seq = found
    return next(between(db, ledger_id, ledger, seq, seq), None)


def last_in(db: Db, ledger_id: int, ledger: str) -> Report | None:
    found = db.execute(
        f"SELECT {_COLUMNS} FROM report WHERE ledger_id = ? AND left_out IS NULL"
        " ORDER BY seq DESC LIMIT 1",
        (ledger_id,),
    ).fetchone()
    return None if found is None else _report(ledger, found)


def one(db: Db, ledger_id: int, ledger: str, seq: int) -> Report:
    query = f"SELECT {_COLUMNS} FROM report WHERE ledger_id = ? AND seq = ?"
    return _report(ledger, db.execute(query, (ledger_id, seq)).fetchone())


def recent_faults(
    db: Db, luminaire_id: int, span_s: float, fewest: int
) -> tuple[list[tuple[int, dict[str, str]]], bool]:
    """Time and faults, newest first, over `span_s` with power; and whether there was so long."""
    rows = db.execute(
        "SELECT powered_s, time, faults FROM report WHERE left_out IS NULL"
        " AND ledger_id = (SELECT ledger_id FROM latest WHERE luminaire_id = ?) ORDER BY seq DESC",
        (luminaire_id,),
    )
    recent, newest_s = [], None
    for powered_s, time, faults in rows:
        newest_s = newest_s or powered_s
        recent.append((time, json.decode(faults or "{}")))
        if newest_s - powered_s >= span_s and len(recent) >= fewest:
            rows.close()
            return recent, True
    return recent, False


class LeftOut(NamedTuple):
    received: int  # of the first of them
    reason: str


def lately_left_out(db: Db, luminaire_id: int) -> LeftOut | None:
    """None unless its last reports all are: more than are held while they wait to be borne out."""
    rows = db.execute(
        "SELECT received, left_out FROM ledger JOIN report ON report.id IN (SELECT id FROM report"
        " WHERE ledger_id = ledger.id ORDER BY seq DESC LIMIT ?1) WHERE luminaire_id = ?2"
        " ORDER BY report.id DESC LIMIT ?1",
        (_LASTING_REPORTS, luminaire_id),
    ).fetchall()
    is_lasting = len(rows) == _LASTING_REPORTS and all(reason for _, reason in rows)
    return LeftOut(rows[-1][0], rows[0][1]) if is_lasting else None


def lit_counts(db: Db, luminaire_id: int, since: int) -> list[tuple[int, int]]:
    """Time and `lit_s` of the present ledger's reports, newest first."""
    query = (
        "SELECT time, lit_s FROM report WHERE left_out IS NULL AND time >= ?"
        " AND ledger_id = (SELECT ledger_id FROM latest WHERE luminaire_id = ?) ORDER BY seq DESC"
    )
    return db.execute(query, (since, luminaire_id)).fetchall()


def _report(ledger: str, stored: Row) -> Report:
    flags, faults = stored[-2:]
    values = (*stored[:-2], flags and json.decode(flags), faults and json.decode(faults))
    return Report(ledger, *values)


def page(db: Db, luminaire_id: int, offset: int, limit: int) -> tuple[list[dict[str, Any]], int]:
    """Newest first, with those left out, and how many are kept."""
    source = "FROM ledger JOIN report ON ledger_id = ledger.id WHERE luminaire_id = ?"
    order = "ORDER BY started DESC, ledger.id DESC, seq DESC"
    query = f"SELECT name AS ledger, {LUMEN_PCT} AS lumen_pct, report.* {source} {order}"
    rows = [
        dict(row) | {key: json.decode(row[key] or "null") for key in ("flicker_flags", "faults")}
        for row in select(db, f"{query} LIMIT ? OFFSET ?", (luminaire_id, limit, offset))
    ]
    return rows, scalar(db, f"SELECT count(*) {source}", (luminaire_id,))


def last_id(db: Db) -> int:
    return scalar(db, "SELECT max(id) FROM report")


def last_received(db: Db) -> int | None:
    return scalar(db, "SELECT (SELECT received FROM report ORDER BY id DESC LIMIT 1)") or None
