"""Daily summaries. They are kept for ever."""

from collections.abc import Iterable

from msgspec.structs import astuple

from lumenwatch.rules import DAY_S, Day, Totals
from lumenwatch.rules.supply import BAD_SUPPLY_S
from lumenwatch.store import queues
from lumenwatch.store.database import Db

_COLUMNS = ", ".join(Day.__struct_fields__)
_SAVE = (
    f"REPLACE INTO day (luminaire_id, {_COLUMNS}) VALUES (?{', ?' * len(Day.__struct_fields__)})"
)


def load(db: Db, luminaire_id: int, first_day: int = 0) -> list[Day]:
    """Oldest first. The last may be unfinished."""
    query = f"SELECT {_COLUMNS} FROM day WHERE luminaire_id = ? AND day >= ? ORDER BY day"
    return [Day(*row) for row in db.execute(query, (luminaire_id, first_day))]


def totals_before(db: Db, luminaire_id: int, time: int) -> Totals:
    """At the end of the last day before this time's."""
    query = f"SELECT {_COLUMNS} FROM day WHERE luminaire_id = ? AND day < ? ORDER BY day DESC"
    row = db.execute(f"{query} LIMIT 1", (luminaire_id, time // DAY_S)).fetchone()
    return Totals() if row is None else Totals.of(Day(*row))


def save(db: Db, luminaire_id: int, summaries: Iterable[Day]) -> None:
    for day in summaries:
        # A bad supply is announced in the night that has it, not when the day is over.
        if day.bad_supply_s >= BAD_SUPPLY_S > _bad_supply_s(db, luminaire_id, day.day):
            queues.ALERTS.add(db, [luminaire_id])
        db.execute(_SAVE, (luminaire_id, *astuple(day)))


def _bad_supply_s(db: Db, luminaire_id: int, day: int) -> float:
    query = "SELECT total(bad_supply_s) FROM day WHERE luminaire_id = ? AND day = ?"
    return float(db.execute(query, (luminaire_id, day)).fetchone()[0])


def delete(db: Db, luminaire_id: int, first_day: int) -> None:
    """With the wear history that was folded from them."""
    values = luminaire_id, first_day
    db.execute("DELETE FROM day WHERE luminaire_id = ? AND day >= ?", values)
    db.execute("DELETE FROM digest WHERE luminaire_id = ? AND last_day >= ?", values)
