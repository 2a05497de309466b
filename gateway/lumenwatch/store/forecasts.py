"""What the forecast job keeps of each luminaire. All of it can be worked out again.

Table `digest` holds a `WearHistory`, `prospect` a `PlanningRow`, and `life` the ended lives.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from msgspec import json

from lumenwatch.forecast import Forecast, WearHistory
from lumenwatch.store import queues
from lumenwatch.store.database import Db, Row, select

CHANCE_TYPE = "<f2"


class PlanningRow(NamedTuple):
    """The little of a luminaire that the plan and the fleet's statistics need."""

    hours_per_year: float
    # The present life's hours are `running_h` plus the node's count, or, if `running_day` is
    # given, plus the calendar's since then. None: failed, retired, or its hours are unknown.
    running_h: float | None
    running_day: int | None
    estimated: bool  # some of its hours are by the calendar
    warranty_day: int | None
    rated_life_h: float | None
    maintainability: int | None
    cost_per_claim: float | None
    # No failure could be recorded in the present life's first `unwatched_h`, which ended on
    # `unwatched_day`. None: in none of its hours so far.
    unwatched_h: float | None
    unwatched_day: int | None
    is_first: bool = True  # the present life began with a new luminaire, and not with a repair

    day: int | None = None  # of the forecast; None, like the rest, without one
    due: str | None = None  # from when a limit state is more likely than not; None once in one
    chance: float | None = None  # of a limit state within a year
    chances: bytes | None = None  # the same after each of CHANCE_DAYS, as CHANCE_TYPE
    shared: float | None = None  # as in `FleetPrior`
    sensed: bool | None = None  # whether a sensor watches its driver's wear
    driver_share: float | None = None  # of `chance`
    claim_chance: float | None = None  # the same, while the warranty lasts
    tc_c: float | None = None  # in the last month, at the highest level
    level_pct: float | None = None
    later_driver_share: float | None = None  # of its chance within ten years
    aged_day: int | None = None  # without a forecast, `due` is by its age on this day


def load(db: Db, luminaire_id: int) -> Forecast:
    row = db.execute("SELECT json FROM forecast WHERE luminaire_id = ?", (luminaire_id,)).fetchone()
    return Forecast.none() if row is None else json.decode(row[0], type=Forecast)


def planning_row(db: Db, luminaire_id: int) -> Row:
    return select(db, "SELECT * FROM prospect WHERE luminaire_id = ?", (luminaire_id,))[0]


def aged_before(db: Db, day: int, most: int) -> list[int]:
    query = "SELECT luminaire_id FROM prospect WHERE aged_day < ? LIMIT ?"
    return [luminaire_id for (luminaire_id,) in db.execute(query, (day, most))]


def save(
    db: Db,
    luminaire_id: int,
    forecast_json: bytes,
    row: PlanningRow,
    lives: Iterable[tuple[Any, ...]],
) -> None:
    db.execute("REPLACE INTO forecast VALUES (?, ?)", (luminaire_id, forecast_json))
    into = f"prospect (luminaire_id, {', '.join(row._fields)})"
    db.execute(f"REPLACE INTO {into} VALUES (?{', ?' * len(row)})", (luminaire_id, *row))
    db.execute("DELETE FROM life WHERE luminaire_id = ?", (luminaire_id,))
    numbered = [(luminaire_id, number, *life) for number, life in enumerate(lives)]
    db.executemany("INSERT INTO life VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", numbered)
    queues.add_to_exports(db, [luminaire_id])


def delete(db: Db, luminaire_id: int) -> None:
    db.execute("DELETE FROM forecast WHERE luminaire_id = ?", (luminaire_id,))
    db.execute("DELETE FROM prospect WHERE luminaire_id = ?", (luminaire_id,))


def load_wear_history(db: Db, luminaire_id: int) -> WearHistory | None:
    row = db.execute("SELECT state FROM digest WHERE luminaire_id = ?", (luminaire_id,)).fetchone()
    return None if row is None else WearHistory.decode(row[0])


def save_wear_history(db: Db, luminaire_id: int, last_day: int, encoded: bytes) -> None:
    db.execute("REPLACE INTO digest VALUES (?, ?, ?)", (luminaire_id, last_day, encoded))
