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


def load(db: Db, luminaire_id: int, first_day: int = 0, last_day: int = 10**9) -> list[Day]:
    """Oldest first. The last may be unfinished."""
    query = f"SELECT {_COLUMNS} FROM day WHERE luminaire_id = ? AND day BETWEEN ? AND ?"
    rows = db.execute(f"{query} ORDER BY day", (luminaire_id, first_day, last_day))
    return [Day(*row) for row in rows]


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


def first_lit_h(db: Db, luminaire_id: int) -> tuple[int, float] | None:
    """Its first day, and the hours that it had been lit by the end of that."""
    query = "SELECT day, lit_s / 3600.0 FROM day WHERE luminaire_id = ? ORDER BY day LIMIT 1"
    return next(db.execute(query, (luminaire_id,)), None)


def tc_peaks(
    db: Db, luminaire_id: int, days: range, above_c: float | None
) -> tuple[float | None, int | None]:
    """The highest Tc in these days, and on how many it was above this. None where unknown."""
    query = "SELECT max(tc_peak_c), sum(tc_peak_c > ?) FROM day WHERE luminaire_id = ?"
    values = above_c, luminaire_id, days.start, days.stop
    return tuple(db.execute(f"{query} AND day >= ? AND day < ?", values).fetchone())


def days_without_tc(db: Db, luminaire_id: int) -> tuple[int, int]:
    """The number of its days without a Tc, and of all its days."""
    query = "SELECT count(*) - count(tc_peak_c), count(*) FROM day WHERE luminaire_id = ?"
    return tuple(db.execute(query, (luminaire_id,)).fetchone())
