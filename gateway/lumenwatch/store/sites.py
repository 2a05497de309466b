"""Moving a site, with all that is known of it, from one gateway's database to another's.

The tables are found in the schema. A row belongs to a site if it has that `site`, or refers
to a row that belongs to it.
"""

from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.rules import Monitor
from lumenwatch.store.database import DATABASE_NAME, Db, open_store, transaction

_KEYLESS_LINKS = {"ledger_id": "ledger", "checkpoint_id": "checkpoint"}
_NOT_COPIED = ("announcement",)  # or every old alert would be sent to its recipients again
_HOLD_MONITORS = ("monitor", "checkpoint")  # in `state`, with service ids inside
_SAME_PROFILE = (
    "(SELECT id FROM main.profile WHERE json ="
    " (SELECT json FROM old.profile WHERE id = profile_id))"
)
_PROGRESS = (
    "SELECT node, reports_stored, (SELECT count(*) + count(undone) FROM {0}.service"
    " WHERE luminaire_id = fleet.id) FROM {0}.fleet WHERE site = ? ORDER BY node"
)


class Moved(NamedTuple):
    luminaires: int
    reports: int  # ever stored, those that retention has removed included


class _Table(NamedTuple):
    name: str
    columns: list[str]
    parents: dict[str, str]  # by column
    rows: str  # the condition that picks the site's rows in `old`


def move(site: str, source: Path, target: Path) -> Moved:
    """No gateway may be running on either. If it is interrupted, it can be run again."""
    open_store(source).close()  # so that both have this version's schema
    with closing(open_store(target)) as db:
        db.execute("PRAGMA foreign_keys = OFF")  # parents and children move together
        db.execute("ATTACH ? AS old", (str(source / DATABASE_NAME),))
        db.execute("PRAGMA old.synchronous = FULL")
        leaving, arrived = (_progress(db, schema, site) for schema in ("old", "main"))
        if not leaving:
            raise InputError(f"{source}: there is no site {site}")
        if arrived and arrived != leaving:
            raise InputError(f"{target}: it already has a site {site}; move that away first")
        tables = _tables(db)
        # Two transactions, copy first: a commit is not atomic across databases in WAL mode.
        if not arrived:
            _copy(db, tables, site)
        with transaction(db):
            for table in reversed(tables):
                db.execute(f"DELETE FROM old.{table.name} WHERE {table.rows}", {"site": site})
    return Moved(len(leaving), sum(reports for _, reports, _ in leaving))


def _progress(db: Db, schema: str, site: str) -> list[tuple[str, int, int]]:
    return db.execute(_PROGRESS.format(schema), (site,)).fetchall()


def _tables(db: Db) -> list[_Table]:
    """Owners first, as the schema has them."""
    query = "SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY rowid"
    links = {name: _links(db, name) for (name,) in db.execute(query).fetchall()}
    rows: dict[str, str] = {}
    for name, columns in links.items():
        if "site" in columns:
            rows[name] = "site = :site"
        for column, owner in columns.items():
            if owner in rows and name not in rows:
                rows[name] = f"{column} IN (SELECT id FROM old.{owner} WHERE {rows[owner]})"
    return [
        _Table(name, [*links[name]], {k: v for k, v in links[name].items() if v in rows}, condition)
        for name, condition in rows.items()
    ]


def _links(db: Db, table: str) -> dict[str, str]:
    """Each column, and the table that it may refer to."""
    keys = dict(db.execute('SELECT "from", "table" FROM pragma_foreign_key_list(?)', (table,)))
    return {
        column: keys.get(column, _KEYLESS_LINKS.get(column, ""))
        for (column,) in db.execute("SELECT name FROM pragma_table_info(?)", (table,))
    }


def _copy(db: Db, tables: list[_Table], site: str) -> None:
    parents = {parent for table in tables for parent in table.parents.values()}
    shifts = {table.name: _shift(db, table, site) for table in tables if table.name in parents}
    db.create_function("renumbered", 1, lambda state: renumbered(state, shifts["service"]))
    with transaction(db):
        db.execute("INSERT OR IGNORE INTO profile (name, json) SELECT name, json FROM old.profile")
        for table in tables:
            if table.name not in _NOT_COPIED:
                db.execute(_copy_statement(table, shifts), {"site": site})


def _shift(db: Db, table: _Table, site: str) -> int:
    """What to add to the site's ids, so that they follow those in use and keep their order."""
    query = (
        f"SELECT (SELECT coalesce(max(id), 0) FROM main.{table.name}) + 1 - coalesce(min(id), 1)"
        f" FROM old.{table.name} WHERE {table.rows}"
    )
    return int(db.execute(query, {"site": site}).fetchone()[0])


def _copy_statement(table: _Table, shifts: dict[str, int]) -> str:
    values = {column: f'"{column}"' for column in table.columns}
    for column, parent in table.parents.items():
        values[column] += f" + {shifts[parent]}"
    if table.name in shifts:
        values["id"] += f" + {shifts[table.name]}"
    else:
        values.pop("id", None)  # nothing refers to it
    if table.name == "luminaire":
        values["profile_id"] = _SAME_PROFILE
    if table.name in _HOLD_MONITORS:
        values["state"] = "renumbered(state)"
    names = ", ".join(f'"{column}"' for column in values)
    return (  # REPLACE, since triggers have made some of these rows already
        f"REPLACE INTO main.{table.name} ({names}) SELECT {', '.join(values.values())}"
        f" FROM old.{table.name} WHERE {table.rows}" + " ORDER BY id" * ("id" in table.columns)
    )


def renumbered(state: bytes, shift: int) -> bytes:
    monitor = Monitor.unpacked(state)
    for entry in monitor.services:
        entry.id += shift
    for limit_state in monitor.limit_states:
        if limit_state.closed_by is not None:
            limit_state.closed_by += shift
    return monitor.packed()
