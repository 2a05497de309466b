"""Deleting luminaires. Only a name is kept, by which ingest and the jobs forget each of them."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lumenwatch.store import site_tables
from lumenwatch.store.database import Db, scalar, transaction

_TRANSACTION_S = 0.2
_IS_GONE = "NOT EXISTS (SELECT 1 FROM luminaire WHERE (site, node) = (gone.site, gone.node))"
_REPORTS = "SELECT report.id FROM ledger JOIN report ON ledger_id = ledger.id WHERE luminaire_id"
_BEFORE_THE_ROWS = (
    "REPLACE INTO deleted_luminaire (site, node, simulated, profile_id)"
    " SELECT site, node, simulated, iif(online AND NOT typed_by_inventory, profile_id, NULL)"
    " FROM luminaire WHERE id = :id",
    # Its id is not used again, or a job could save what it has worked out under the wrong name.
    "INSERT INTO setting VALUES ('highest_deleted_id', :id)"
    " ON CONFLICT DO UPDATE SET value = max(value, :id)",
    f"DELETE FROM export_moved WHERE report_id IN ({_REPORTS} = :id)",
)
_OWN_WINDOWS = "DELETE FROM maintenance_window WHERE site = ? AND node = ?"
_ALERTS_ABOUT_NOBODY = """
SELECT id FROM alert WHERE luminaire_id IS NULL AND site = ?1 AND iif(
    luminaires IS NULL,
    NOT EXISTS (SELECT 1 FROM luminaire WHERE site = ?1),
    NOT EXISTS (SELECT 1 FROM alert AS member WHERE group_id = alert.id)
)"""
_LEFT_AT_A_SITE = (
    f"DELETE FROM announcement WHERE alert_id IN ({_ALERTS_ABOUT_NOBODY})",
    f"DELETE FROM alert WHERE id IN ({_ALERTS_ABOUT_NOBODY})",
    "DELETE FROM site_profile WHERE site = ? AND NOT EXISTS"
    " (SELECT 1 FROM fleet WHERE fleet.site = site_profile.site AND profile = site_profile.name)",
)


class Deleted(NamedTuple):
    id: int
    site: str
    node: str


def delete(db: Db, luminaire_ids: Sequence[int]) -> None:
    """Each is deleted whole. Between transactions, a running gateway has as long again to write."""
    statements, left, sites = list(_statements(db)), list(luminaire_ids), set[str]()
    while left:
        with transaction(db):
            began = time.monotonic()
            while left and time.monotonic() < began + _TRANSACTION_S:
                sites.update(_delete_one(db, left.pop(), statements))
        time.sleep(_TRANSACTION_S if left else 0)
    with transaction(db):
        for statement in _LEFT_AT_A_SITE:
            db.executemany(statement, zip(sites))


def _delete_one(db: Db, luminaire_id: int, statements: list[str]) -> list[str]:
    """Returns its site, unless it had gone already."""
    names = db.execute("SELECT site, node FROM luminaire WHERE id = ?", (luminaire_id,)).fetchall()
    for statement in statements:
        db.execute(statement, {"id": luminaire_id})
    db.executemany(_OWN_WINDOWS, names)
    return [site for site, _ in names]


def _statements(db: Db) -> Iterator[str]:
    """A luminaire's rows are found in the schema, so that a new table cannot be forgotten."""
    rows = {"luminaire": "luminaire WHERE id = :id"}
    for table in site_tables.find(db):
        links = {to: column for column, to in table.links.items() if to in rows}
        if owner := "luminaire" if "luminaire" in links else next(iter(links), None):
            owned = f"{links[owner]} IN (SELECT id FROM {rows[owner]})"
            rows[table.name] = f"{table.name} WHERE {owned}"
    yield "PRAGMA defer_foreign_keys = ON"
    yield from _BEFORE_THE_ROWS
    yield from (f"DELETE FROM {each}" for each in reversed(rows.values()))


def simulated(db: Db) -> list[int]:
    return [each for (each,) in db.execute("SELECT id FROM luminaire WHERE simulated")]


def last_id(db: Db) -> int:
    return scalar(db, "SELECT max(id) FROM deleted_luminaire")


def after(db: Db, deleted_id: int) -> list[Deleted]:
    """In order, those that have come back since included."""
    query = "SELECT id, site, node FROM deleted_luminaire WHERE id > ? ORDER BY id"
    return list(map(Deleted._make, db.execute(query, (deleted_id,))))


def still_gone(db: Db, after_id: int, most: int) -> list[Deleted]:
    return _gone(db, "id > ? ORDER BY id LIMIT ?", after_id, most)


def still_retained(db: Db, most: int) -> list[Deleted]:
    return _gone(db, "NOT cleared ORDER BY id LIMIT ?", most)


def _gone(db: Db, condition: str, *values: int) -> list[Deleted]:
    query = f"SELECT id, site, node FROM deleted_luminaire AS gone WHERE {_IS_GONE} AND {condition}"
    return list(map(Deleted._make, db.execute(query, values)))


def note_cleared(db: Db, deleted: list[Deleted]) -> None:
    query = "UPDATE deleted_luminaire SET cleared = 1 WHERE id = ?"
    db.executemany(query, [(each.id,) for each in deleted])


def is_left_over(db: Db, site: str, node: str, leaf: str) -> bool:
    """Whether a message would bring a deleted luminaire back, though its node may have stopped:
    a last will, a late answer, or an `info` that the broker still retains."""
    query = f"SELECT cleared FROM deleted_luminaire AS gone WHERE {_IS_GONE} AND site = ?"
    found = db.execute(f"{query} AND node = ?", (site, node)).fetchone()
    return found is not None and not (leaf == "info" and found[0])
