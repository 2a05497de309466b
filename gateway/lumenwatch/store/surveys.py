"""The lists that maintenance/survey.py works out. A site of "" is the whole fleet, and one with
spaces is several sites, for the users who are confined to just those."""

from lumenwatch.store.database import Db, load_values, save_values, scalar, transaction

_OF_LIST = "FROM survey WHERE site = ? AND list = ?"


def save(db: Db, site: str, name: str, made: int, items: list[str]) -> None:
    rows = ((site, name, position, made, item) for position, item in enumerate(items))
    with transaction(db):
        db.execute(f"DELETE {_OF_LIST}", (site, name))
        db.executemany("INSERT INTO survey VALUES (?, ?, ?, ?, ?)", rows)


def delete_others(db: Db, made: int) -> None:
    db.execute("DELETE FROM survey WHERE made != ?", (made,))


def set_outdated(db: Db, is_outdated: bool) -> None:
    save_values(db, survey_outdated=is_outdated)


def is_outdated(db: Db) -> bool:
    return bool(load_values(db, "survey_outdated")[0])


def made(db: Db, site: str, name: str) -> int:
    """0 if it has no items."""
    return scalar(db, f"SELECT max(made) {_OF_LIST}", (site, name))


def page(db: Db, site: str, name: str, offset: int, limit: int) -> tuple[list[str], int]:
    """Its items, and how many there are in all."""
    query = f"SELECT json {_OF_LIST} AND position >= ? ORDER BY position LIMIT ?"
    items = [item for (item,) in db.execute(query, (site, name, offset, limit))]
    return items, scalar(db, f"SELECT count(*) {_OF_LIST}", (site, name))
