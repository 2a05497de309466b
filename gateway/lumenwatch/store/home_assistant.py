"""The devices that Home Assistant has been told of, and which have news for it."""

from collections.abc import Iterable

from lumenwatch.store.database import Db, Row, scalar, select

Name = tuple[str, str]  # site and node


def note_announced(db: Db, names: Iterable[Name]) -> None:
    db.executemany(
        "INSERT INTO home_assistant_device VALUES (?, ?, 0)"
        " ON CONFLICT DO UPDATE SET removed = 0 WHERE removed",
        names,
    )


def note_removed(db: Db, names: Iterable[Name]) -> None:
    query = "UPDATE home_assistant_device SET removed = 1 WHERE site = ? AND node = ?"
    db.executemany(query, names)


def forget(db: Db, names: Iterable[Name]) -> None:
    db.executemany("DELETE FROM home_assistant_device WHERE site = ? AND node = ?", names)


def removed(db: Db, most: int) -> list[Name]:
    query = "SELECT site, node FROM home_assistant_device WHERE removed LIMIT ?"
    return db.execute(query, (most,)).fetchall()


def last_report_id(db: Db) -> int:
    return scalar(db, "SELECT coalesce(max(id), 0) FROM report")


def reported_between(db: Db, after_id: int, last_id: int) -> list[Row]:
    """The rows of `fleet` that these reports belong to."""
    query = (
        "SELECT * FROM fleet WHERE id IN (SELECT luminaire_id FROM report"
        " JOIN ledger ON ledger.id = ledger_id WHERE report.id > ? AND report.id <= ?)"
    )
    return select(db, query, (after_id, last_id))
