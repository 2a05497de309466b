"""A connection that is confined to some sites, on which the other sites do not exist.

SQLite looks a name up among a connection's temporary views first. So each table is hidden behind
a view of its own name that has only these sites' rows, and a query needs no care to be confined.
Writing goes to the table itself, past triggers with the same condition. A table that is not known
to belong to sites is empty here. The few queries that must see all sites say `main.`.
"""

import re
import sqlite3
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from lumenwatch.errors import NotFoundError
from lumenwatch.store import database, site_tables
from lumenwatch.store.database import Db, as_json

Sites = tuple[str, ...] | None  # None for all

# These name no site or luminaire, and every site needs them.
_SHARED = {
    *("setting", "profile", "release", "tile_size"),
    *("pool_due", "export_moved", "failing_service"),
}
_BY_ID = "EXISTS (SELECT 1 FROM main.listing AS own WHERE own.id = {row}.id AND site IN {sites})"
_ALL_OURS = (
    "{row}.sites NOT NULL"
    " AND NOT EXISTS (SELECT 1 FROM json_each({row}.sites) WHERE value NOT IN {sites})"
)
_CONDITIONS = {
    **dict.fromkeys(("rough", "figure", "to_round"), _BY_ID),
    "broker_login": "substr({row}.name, 1, instr({row}.name, '/') - 1) IN {sites}",
    "survey": "({row}.site IN {sites} OR {row}.site = {key})",
}
# A roll-out that also reaches other sites is seen, without the words that could name them.
_ROLLOUTS = """
SELECT rowid, token, release, reverts, trial_s, created, author, state, wave,
    NOT ({ours}) AS shared, iif({ours}, scope, 'several sites') AS scope,
    iif(state = 'paused' OR substr(cause, 1, instr(cause, '/') - 1) IN {sites}, cause, NULL)
        AS cause
FROM main.rollout WHERE EXISTS (SELECT 1 FROM json_each(rollout.sites) WHERE value IN {sites})
"""

_WRITING = re.compile(r"\s*(?:(?:INSERT|UPDATE|REPLACE|DELETE)(?: OR \w+)?(?: INTO| FROM)?) (\w+)")
_WITH_INDEX = re.compile(r"(?<![\w.])(\w+) (INDEXED BY \w+|NOT INDEXED)")
_ELSEWHERE = "there is no such site"


class ConfinedDb(Db):
    sites: tuple[str, ...]

    def confine(self, sites: tuple[str, ...]) -> None:
        self.sites = sites
        self._values = {"sites": f"({', '.join(map(_quoted, sites))})", "key": _quoted(key(sites))}
        views = (f"CREATE TEMP VIEW {name} AS {self._rows(name)};" for name in _conditions(self))
        self.executescript(f"BEGIN; {''.join(views)} COMMIT;")

    def execute(self, sql: str, values: Any = (), /) -> sqlite3.Cursor:
        with _refusing():
            return super().execute(self._adapted(sql), values)

    def executemany(self, sql: str, values: Iterable[Any], /) -> sqlite3.Cursor:
        with _refusing():
            return super().executemany(self._adapted(sql), values)

    def _condition(self, table: str, row: str) -> str:
        return _conditions(self)[table].format(row=row, **self._values)

    def _rows(self, table: str, index: str = "") -> str:
        condition = self._condition(table, table)
        if table == "rollout":
            return _ROLLOUTS.format(ours=condition, **self._values)
        in_order = "rowid, " * (table == "bulk_change")  # it is listed by that, which a view lacks
        return f"SELECT {in_order}* FROM main.{table} {index} WHERE {condition}"

    def _adapted(self, sql: str) -> str:
        """A view has no index, and cannot be written. What this overlooks fails on the view."""
        if (writing := _WRITING.match(sql)) and writing[1] in _conditions(self):
            self._guard(writing[1])
            sql = f"{sql[: writing.start(1)]}main.{sql[writing.start(1) :]}"
        return _WITH_INDEX.sub(self._by_index, sql)

    def _by_index(self, hint: re.Match[str]) -> str:
        table, index = hint.groups()
        return table if index == "NOT INDEXED" else f"({self._rows(table, index)}) AS {table}"

    def _guard(self, table: str) -> None:
        """Other sites' rows are passed over, and no row can be given to one of those sites."""
        refuse = f"ABORT, '{_ELSEWHERE}'"
        for event, row, outcome in (
            ("BEFORE INSERT", "new", refuse),
            ("BEFORE UPDATE", "old", "IGNORE"),
            ("AFTER UPDATE", "new", refuse),
            ("BEFORE DELETE", "old", "IGNORE"),
        ):
            super().execute(
                f"CREATE TEMP TRIGGER IF NOT EXISTS '{event} {table}' {event} ON main.{table}"
                f" WHEN ({self._condition(table, row)}) IS NOT 1 BEGIN SELECT RAISE({outcome}); END"
            )


def connect(data: Path, sites: Sites) -> Db:
    if sites is None:
        return database.connect(data)
    db = database.connect(data, ConfinedDb)
    assert isinstance(db, ConfinedDb)
    db.confine(sites)
    return db


def sites_of(db: Db) -> Sites:
    return db.sites if isinstance(db, ConfinedDb) else None


def covers(sites: Sites, wanted: Collection[str]) -> bool:
    """Whether each wanted site is among these. An empty list wants all, as in the settings."""
    return sites is None or (bool(wanted) and set(wanted) <= set(sites))


def require(db: Db, site: str) -> None:
    if not covers(sites_of(db), [site]):
        raise NotFoundError(_ELSEWHERE)


def key(sites: Iterable[str] | None) -> str:
    """One text for these sites together. It is empty for all."""
    return " ".join(sorted(sites or ()))


def concerning(db: Db, sites: Iterable[str]) -> str | None:
    """The column `sites` of a row, which only those see who may see all of these sites."""
    return as_json(sorted(set(sites) or sites_of(db) or ()))


@contextmanager
def unconfined(db: Db) -> Iterator[Db]:
    """For work that must come out the same whoever has asked for it, such as a verdict."""
    if isinstance(db, ConfinedDb):
        with closing(database.connect(database.folder_of(db))) as whole:
            yield whole
    else:
        yield db


_known: dict[str, str] = {}  # the schema is the same for as long as the program runs


def _conditions(db: Db) -> dict[str, str]:
    """For each table and view, what makes a `{row}` of it one of the `{sites}`."""
    if not _known:
        owned = {table.name: _of_owner(table) for table in site_tables.find(db)}
        found = {name: owned.get(name) or _by_columns(own) for name, own in _columns(db).items()}
        _known.update({name: x for name, x in (found | _CONDITIONS).items() if name not in _SHARED})
    return _known


def _columns(db: Db) -> dict[str, list[str]]:
    query = (
        "SELECT owner.name, group_concat(info.name) FROM main.sqlite_schema AS owner,"
        " pragma_table_info(owner.name, 'main') AS info"
        " WHERE owner.type IN ('table', 'view') AND owner.name NOT GLOB 'sqlite_*' GROUP BY 1"
    )
    return {name: columns.split(",") for name, columns in db.execute(query)}


def _by_columns(columns: list[str]) -> str:
    return (
        "{row}.site IN {sites}" if "site" in columns else _ALL_OURS if "sites" in columns else "0"
    )


def _of_owner(table: site_tables.Table, row: str = "{row}") -> str:
    if table.owner is None:
        return f"{row}.site IN {{sites}}"
    name = f"its_{table.owner.name}"
    return (
        f"EXISTS (SELECT 1 FROM main.{table.owner.name} AS {name}"
        f" WHERE {name}.id = {row}.{table.owned_by} AND {_of_owner(table.owner, name)})"
    )


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except sqlite3.IntegrityError as error:
        if str(error) == _ELSEWHERE:
            raise NotFoundError(_ELSEWHERE) from None
        raise
