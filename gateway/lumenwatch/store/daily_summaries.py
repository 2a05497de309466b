"""Daily summaries. They are kept for ever."""

from collections.abc import Iterable, Sequence

from msgspec import json
from msgspec.structs import astuple

from lumenwatch.rules import DAY_S, Day, Totals
from lumenwatch.rules.daily_summary import Summary
from lumenwatch.rules.parameters import BAD_SUPPLY_S
from lumenwatch.store import queues
from lumenwatch.store.database import Db, scalar

_COLUMNS = ", ".join(Day.__struct_fields__)
_SAVE = (
    f"REPLACE INTO day (luminaire_id, {_COLUMNS}) VALUES (?{', ?' * len(Day.__struct_fields__)})"
)
_read_summary = json.Decoder(Summary).decode


def load(db: Db, luminaire_id: int, first_day: int = 0, last_day: int = 10**9) -> list[Day]:
    """Oldest first. The last may be unfinished."""
    query = f"SELECT {_COLUMNS} FROM day WHERE luminaire_id = ? AND day BETWEEN ? AND ?"
    rows = db.execute(f"{query} ORDER BY day", (luminaire_id, first_day, last_day))
    return [Day(*row) for row in rows]


def before(
    db: Db, luminaire_id: int, end_day: int, from_day: int, earlier: int
) -> tuple[list[Day], list[Summary]]:
    """Those before `end_day`: all from `from_day` on, and so many earlier ones."""
    query = (
        "SELECT day FROM day WHERE luminaire_id = ? AND day < ? ORDER BY day DESC LIMIT 1 OFFSET ?"
    )
    first = db.execute(query, (luminaire_id, min(from_day, end_day), earlier - 1)).fetchone()
    span = luminaire_id, first[0] if first else 0, end_day - 1
    query = "SELECT json FROM summary WHERE luminaire_id = ? AND day BETWEEN ? AND ? ORDER BY day"
    return load(db, *span), [_read_summary(text) for (text,) in db.execute(query, span)]


def renew(
    db: Db, luminaire_id: int, renewed: range, days: Sequence[Day], summaries: Sequence[Summary]
) -> bool:
    """Within `renewed`, these are now the only ones. True if more has changed than the last day."""
    first = min(renewed.start, days[0].day) if days else renewed.start
    stored = {day.day: day for day in load(db, luminaire_id, first, renewed.stop - 1)}
    last_day, changed = max(stored, default=-1), [x for x in days if x != stored.get(x.day)]
    gone = [day for day in stored.keys() - {x.day for x in days} if day in renewed]
    for table in ("day", "summary") if gone else ():
        query = f"DELETE FROM {table} WHERE luminaire_id = ? AND day = ?"
        db.executemany(query, [(luminaire_id, day) for day in gone])
    save(db, luminaire_id, changed)
    db.executemany(
        "INSERT INTO summary VALUES (?, ?, ?3)"
        " ON CONFLICT DO UPDATE SET json = ?3 WHERE json != ?3",
        [(luminaire_id, each.day, json.encode(each).decode()) for each in summaries],
    )
    if touched := [*gone, *(day.day for day in changed)]:
        forget_digest(db, luminaire_id, min(touched))
        query = "UPDATE latest SET open_day = (SELECT max(day) FROM day WHERE luminaire_id = ?1)"
        db.execute(f"{query} WHERE luminaire_id = ?1", (luminaire_id,))
    return touched not in ([], [last_day])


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


def forget_digest(db: Db, luminaire_id: int, first_day: int) -> None:
    """The wear history that was folded from days which have changed."""
    query = "DELETE FROM digest WHERE luminaire_id = ? AND last_day >= ?"
    db.execute(query, (luminaire_id, first_day))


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


def seconds_without_ts(db: Db, luminaire_id: int, days: range) -> int:
    """`estimated_s` also rises while only Ts is missing. This is its rise on such days."""
    query = (
        "SELECT sum(step_s) FROM (SELECT *, estimated_s - lag(estimated_s, 1, 0)"
        " OVER (ORDER BY day) AS step_s FROM day WHERE luminaire_id = ?)"
        " WHERE day >= ? AND day < ? AND tc_peak_c NOT NULL AND ts_c IS NULL"
    )
    return scalar(db, query, (luminaire_id, days.start, days.stop))


def days_without_tc(db: Db, luminaire_id: int) -> tuple[int, int]:
    """The number of its days without a Tc, and of all its days."""
    query = "SELECT count(*) - count(tc_peak_c), count(*) FROM day WHERE luminaire_id = ?"
    return tuple(db.execute(query, (luminaire_id,)).fetchone())
