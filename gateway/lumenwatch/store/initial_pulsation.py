"""Initial pulsation by type and dimming level. Every query here is a range of an index."""

from typing import NamedTuple

from lumenwatch.store.database import Db


class Group(NamedTuple):
    """The luminaires whose pulsation can be compared."""

    type_key: int
    level_pct: int


def of(db: Db, luminaire_id: int) -> dict[Group, float]:
    query = (
        "SELECT type_key, level_pct, pulsation_pct FROM initial_pulsation WHERE luminaire_id = ?"
    )
    return {Group(*group): value for *group, value in db.execute(query, (luminaire_id,))}


def save(db: Db, luminaire_id: int, values: dict[Group, float]) -> None:
    db.execute("DELETE FROM initial_pulsation WHERE luminaire_id = ?", (luminaire_id,))
    db.executemany(
        "INSERT INTO initial_pulsation VALUES (?, ?, ?, ?)",
        [(luminaire_id, *group, value) for group, value in values.items()],
    )


def sample(db: Db, group: Group, most: int) -> list[float]:
    """Spread evenly over the group, and the same each time."""
    rows = db.execute(
        "SELECT pulsation_pct FROM initial_pulsation WHERE type_key = ? AND level_pct = ?"
        " ORDER BY shuffled LIMIT ?",
        (*group, most),
    )
    return [value for (value,) in rows]


def luminaires_between(db: Db, group: Group, low_pct: float, high_pct: float) -> list[int]:
    rows = db.execute(
        "SELECT luminaire_id FROM initial_pulsation WHERE type_key = ? AND level_pct = ?"
        " AND pulsation_pct BETWEEN ? AND ?",
        (*group, low_pct, high_pct),
    )
    return [luminaire_id for (luminaire_id,) in rows]
