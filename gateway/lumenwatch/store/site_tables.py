"""Which rows of which tables are a site's. They are found in the schema: a row belongs to a site
if it has that `site`, or refers to a row that belongs to it."""

from typing import NamedTuple

from lumenwatch.store.database import Db

# Every other table must belong to sites, so that a new one cannot be forgotten.
_OF_THE_GATEWAY = {
    *("setting", "profile", "set_aside", "counter", "notify_route", "export_moved", "pool_due"),
    *("user", "token", "session", "broker_login", "change", "bulk_change", "profile_change"),
    *("release", "rollout", "survey", "failing_service", "answer", "event", "webhook"),
}
# Triggers keep these in step with the luminaires, so they are neither moved nor deleted from.
_DERIVED = {
    *("listing", "rough", "tally", "tile", "visit", "report_count"),
    *("trigram", "trigram_data", "trigram_idx", "trigram_config"),
}
_KEYLESS_LINKS = {"ledger_id": "ledger"}


class Table(NamedTuple):
    name: str
    links: dict[str, str | None]  # each column, and the table that it refers to
    owned_by: str | None  # a column; None if it has `site`
    owner: "Table | None"

    def rows(self, schema: str) -> str:
        """`FROM` this, for the rows of `:site`."""
        if self.owner is None:
            return f"{schema}.{self.name} WHERE site = :site"
        owners = self.owner.rows(schema)
        return f"{schema}.{self.name} WHERE {self.owned_by} IN (SELECT id FROM {owners})"


def find(db: Db) -> list[Table]:
    """Owners first."""
    query = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"
    names = [name for (name,) in db.execute(f"{query} ORDER BY rowid")]
    left = {name: _links(db, name) for name in names if name not in _OF_THE_GATEWAY | _DERIVED}
    found: dict[str, Table] = {}
    while left:
        table = next(filter(None, (_owned(*each, found) for each in left.items())), None)
        if table is None:
            raise NotImplementedError(f"no site is known to own the table {next(iter(left))}")
        found[table.name] = table
        del left[table.name]
    _check_links(found)
    return list(found.values())


def _owned(name: str, links: dict[str, str | None], found: dict[str, Table]) -> Table | None:
    if "site" in links:
        return Table(name, links, None, None)
    owners = (Table(name, links, key, found[to]) for key, to in links.items() if to in found)
    return next(owners, None)


def _links(db: Db, table: str) -> dict[str, str | None]:
    query = """SELECT "from", "table" FROM pragma_foreign_key_list(?, 'main')"""
    keys = dict(db.execute(query, (table,)))
    return {
        column: keys.get(column, _KEYLESS_LINKS.get(column))
        for (column,) in db.execute("SELECT name FROM pragma_table_info(?, 'main')", (table,))
    }


def _check_links(tables: dict[str, Table]) -> None:
    """Ids change in a move, and so must all that refers to them."""
    for table in tables.values():
        for column, to in table.links.items():
            if (to or column.endswith("_id")) and to not in (*tables, "profile"):
                raise NotImplementedError(f"{table.name}.{column} cannot be renumbered")
