"""Moving a site, with all that is known of it, from one gateway's database to another's.

A commit is not atomic across databases in WAL mode. So one transaction copies the site and leaves
a receipt beside the copy, with a checksum of the source's rows. A second deletes those rows, and
only against that receipt.
"""

import hashlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.store import site_tables
from lumenwatch.store.database import DATABASE_NAME, Db, open_store, transaction
from lumenwatch.store.site_tables import Table

_RECEIPT = "'received site ' || :site"
_SAME_PROFILE = (
    "(SELECT id FROM main.profile WHERE json = (SELECT json FROM old.profile WHERE id = {}))"
)
# What a route has dealt with must not be sent again. A folder in transit has no routes.
_STILL_QUEUED = (
    " AND id > coalesce((SELECT max(announcement_id) FROM old.notify_route),"
    f" (SELECT 0 FROM old.setting WHERE name = {_RECEIPT}), id)"
)
# Reports are many, and change only by coming, going or being dated anew.
_SUMMED_AS = {"report": "count(*), max(id), total(time)"}


class Moved(NamedTuple):
    luminaires: int
    reports: int  # ever stored, those that retention has removed included


def move(site: str, source: Path, target: Path) -> Moved:
    """No gateway may be running on either. If it is interrupted, it can be run again."""
    with _attached(source, target) as db:
        moving = _Move(db, site, source, target)
        with transaction(db):
            moved = moving.copy_once()
        with transaction(db):
            moving.delete()
    return moved


def merge(site: str, source: Path, target: Path) -> None:
    """Copies a site's luminaires to a database that has others of that site."""
    with _attached(source, target) as db, transaction(db):
        _Move(db, site, source, target).copy()


@contextmanager
def _attached(source: Path, target: Path) -> Iterator[Db]:
    open_store(source).close()  # so that both have this version's schema
    with closing(open_store(target)) as db:
        db.execute("PRAGMA foreign_keys = OFF")  # parents and children move together
        db.execute("ATTACH ? AS old", (str(source / DATABASE_NAME),))
        db.execute("PRAGMA old.synchronous = FULL")
        yield db


class _Move:
    def __init__(self, db: Db, site: str, source: Path, target: Path) -> None:
        self._db, self._site, self._source, self._target = db, site, source, target
        self._tables = site_tables.find(db)
        self._values = {"site": site}

    def copy_once(self) -> Moved:
        leaving = self._size("old")
        if not leaving.luminaires:
            raise InputError(f"{self._source}: there is no site {self._site}")
        if not self._size("main").luminaires:
            self.copy()
            receipt = f"REPLACE INTO main.setting VALUES ({_RECEIPT}, :sum)"
            self._db.execute(receipt, self._values | {"sum": self._checksum()})
        return leaving

    def delete(self) -> None:
        receipt = self._one(f"SELECT max(value) FROM main.setting WHERE name = {_RECEIPT}")
        if receipt != self._checksum():
            cause = f"it already has a site {self._site}; move that away first"
            raise InputError(f"{self._target}: {cause}")
        for table in reversed(self._tables):
            self._db.execute(f"DELETE FROM {table.rows('old')}", self._values)
        self._db.execute(f"DELETE FROM old.setting WHERE name = {_RECEIPT}", self._values)

    def _one(self, query: str) -> Any:
        return self._db.execute(query, self._values).fetchone()[0]

    def _size(self, schema: str) -> Moved:
        query = f"SELECT count(*), coalesce(sum(reports_stored), 0) FROM {schema}.fleet"
        return Moved(*self._db.execute(f"{query} WHERE site = :site", self._values).fetchone())

    def _checksum(self) -> str:
        digest = hashlib.sha256()
        for table in self._tables:
            query = f"SELECT {_SUMMED_AS.get(table.name, '*')} FROM {table.rows('old')}"
            for row in self._db.execute(query, self._values):
                digest.update(repr((table.name, row)).encode())
        return digest.hexdigest()

    def copy(self) -> None:
        db, tables = self._db, self._tables
        parents = {to for table in tables for to in table.links.values()}
        shifts = {table.name: self._shift(table) for table in tables if table.name in parents}
        db.execute(
            "INSERT OR IGNORE INTO main.profile (name, json)"
            " SELECT name, json FROM old.profile ORDER BY id"
        )
        for table in tables:
            self._copy_table(table, shifts)

    def _shift(self, table: Table) -> int:
        """What to add to the site's ids, so that they follow those in use and keep their order."""
        in_use = self._one(f"SELECT coalesce(max(id), 0) FROM main.{table.name}")
        first = self._one(f"SELECT coalesce(min(id), 1) FROM {table.rows('old')}")
        return int(in_use + 1 - first)

    def _copy_table(self, table: Table, shifts: dict[str, int]) -> None:
        """It replaces the rows that a trigger has made for the site, and must replace no other."""
        others = self._of_other_sites(table)
        self._db.execute(_copy_statement(table, shifts), self._values)
        if self._of_other_sites(table) != others:
            cause = f"its table {table.name} clashes with that of {self._source}; nothing was moved"
            raise InputError(f"{self._target}: {cause}")

    def _of_other_sites(self, table: Table) -> int:
        everyone = f"SELECT count(*) FROM main.{table.name}"
        return int(self._one(f"SELECT ({everyone}) - count(*) FROM {table.rows('main')}"))


def _copy_statement(table: Table, shifts: dict[str, int]) -> str:
    values = {column: _moved_value(column, to, shifts) for column, to in table.links.items()}
    if table.name in shifts:
        values["id"] += f" + {shifts[table.name]}"
    else:
        values.pop("id", None)  # nothing refers to it
    names = ", ".join(f'"{column}"' for column in values)
    return (
        f"REPLACE INTO main.{table.name} ({names}) SELECT {', '.join(values.values())}"
        f" FROM {table.rows('old')}"
        + _STILL_QUEUED * (table.name == "announcement")
        + " ORDER BY id" * ("id" in table.links)
    )


def _moved_value(column: str, refers_to: str | None, shifts: dict[str, int]) -> str:
    if refers_to == "profile":
        return _SAME_PROFILE.format(column)
    return f'"{column}" + {shifts[refers_to]}' if refers_to else f'"{column}"'
