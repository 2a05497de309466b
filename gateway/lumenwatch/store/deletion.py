"""Deleting luminaires. Only a name is kept, by which ingest and the jobs forget each of them."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lumenwatch.store import alerts, luminaires, particulars, pools, site_tables
from lumenwatch.store.database import Db, Row, scalar, select, select_one, transaction
from lumenwatch.store.luminaires import Asset

_TRANSACTION_S = 0.2
_IS_GONE = "NOT EXISTS (SELECT 1 FROM luminaire WHERE (site, node) = (gone.site, gone.node))"
_REPORTS = "SELECT report.id FROM ledger JOIN report ON ledger_id = ledger.id WHERE luminaire_id"
_BEFORE_THE_ROWS = (
    "REPLACE INTO deleted_luminaire (site, node, simulated, profile_id, ledger, last_seq)"
    " SELECT site, node, fleet.simulated, iif(firmware IS NULL, earlier.profile_id,"
    " iif(online IS 0 OR typed_by_inventory, NULL, fleet.profile_id)),"
    " coalesce((SELECT name FROM ledger WHERE id = ledger_id), earlier.ledger),"
    " coalesce(seq, earlier.last_seq)"
    " FROM fleet LEFT JOIN deleted_luminaire AS earlier USING (site, node) WHERE fleet.id = :id",
    # Its id is not used again, or a job could save what it has worked out under the wrong name.
    "INSERT INTO setting VALUES ('highest_deleted_id', :id)"
    " ON CONFLICT DO UPDATE SET value = max(value, :id)",
    f"DELETE FROM export_moved WHERE report_id IN ({_REPORTS} = :id)",
)
_OWN_WINDOWS = "DELETE FROM maintenance_window WHERE site = ? AND node = ?"
_UNUSED_TYPES = (
    "DELETE FROM site_profile WHERE site = ? AND NOT EXISTS"
    " (SELECT 1 FROM fleet WHERE fleet.site = site_profile.site AND profile = site_profile.name)"
)
# What people have entered, and a simulator has not. It outlasts a luminaire's simulated history.
_ENTERED = ("node_key", "imported_asset")


class Deleted(NamedTuple):
    id: int
    site: str
    node: str


def delete(db: Db, luminaire_ids: Sequence[int], *, keep_entered: bool = False) -> None:
    """Each is deleted whole. Between transactions, a running gateway has as long again to write."""
    statements, left, sites = list(_statements(db)), list(luminaire_ids), set[str]()
    while left:
        with transaction(db):
            began = time.monotonic()
            while left and time.monotonic() < began + _TRANSACTION_S:
                delete_one = _delete_history if keep_entered else _delete_one
                sites.update(delete_one(db, left.pop(), statements))
        time.sleep(_TRANSACTION_S if left else 0)
    with transaction(db):
        db.executemany(_UNUSED_TYPES, zip(sites))
        for site in sites:
            alerts.delete_those_about_nobody(db, site)


def _delete_one(db: Db, luminaire_id: int, statements: list[str]) -> list[str]:
    """Returns its site, unless it had gone already."""
    names = db.execute("SELECT site, node FROM luminaire WHERE id = ?", (luminaire_id,)).fetchall()
    pools.save_evidence(db, luminaire_id, ())  # so that its neighbours' forecasts forget it
    alerts.close_before_deleting(db, luminaire_id)
    for statement in statements:
        db.execute(statement, {"id": luminaire_id})
    db.executemany(_OWN_WINDOWS, names)
    return [site for site, _ in names]


def _delete_history(db: Db, luminaire_id: int, statements: list[str]) -> list[str]:
    """One that was enrolled or imported is added again, and waits for its real node."""
    row = select_one(db, "SELECT * FROM luminaire WHERE id = ?", (luminaire_id,))
    query = "SELECT * FROM {} WHERE luminaire_id = ?"
    entered = [(x, each) for x in _ENTERED for each in select(db, query.format(x), (luminaire_id,))]
    if not (row and entered):
        return _delete_one(db, luminaire_id, statements)
    details = {key: row[key] for key in Asset._fields if key != "node"}
    details |= particulars.original(db, luminaire_id)._asdict()
    sites = _delete_one(db, luminaire_id, statements)
    new_id = luminaires.find_or_add(db, row["site"], row["node"])
    luminaires.describe(db, new_id, details)
    for table, kept in entered:
        values = dict(kept, luminaire_id=new_id)
        db.execute(f"INSERT INTO {table} VALUES (:{', :'.join(values)})", values)
    return sites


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


def of_node_unheard_since(db: Db, luminaire_id: int) -> Row | None:
    """Its `simulated` and `profile_json`, if a luminaire of this name was deleted, and its node has
    sent no `info` since."""
    query = (
        "SELECT gone.simulated, json AS profile_json FROM luminaire"
        " JOIN deleted_luminaire AS gone USING (site, node)"
        " LEFT JOIN profile ON profile.id = gone.profile_id"
        " WHERE luminaire.id = ? AND firmware IS NULL"
    )
    return select_one(db, query, (luminaire_id,))


def last_seq(db: Db, site: str, node: str, ledger: str) -> int:
    """Of this ledger, when its luminaire was deleted; 0 if it never was."""
    query = "SELECT max(last_seq) FROM deleted_luminaire WHERE (site, node, ledger) = (?, ?, ?)"
    return scalar(db, query, (site, node, ledger))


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
