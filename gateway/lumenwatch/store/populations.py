"""The planning rows and lives of many luminaires at once, for the fleet's statistics."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from lumenwatch.forecast.results import CHANCE_DAYS
from lumenwatch.forecast.series import Array
from lumenwatch.rules import DAY_S, YEAR_DAYS
from lumenwatch.store.database import Db
from lumenwatch.store.forecasts import CHANCE_TYPE

Grouping = Literal["profile", "site", "batch", "fleet"]

# The statistics refuse absurd hours, and one luminaire's must not cost its group their figures.
_SHORTEST_H, _LONGEST_H = 1 / 3600, 1e7

_PLANNED = "fleet JOIN prospect USING (luminaire_id)"
# A site at which a failure has been reported by hand has been watched since, with nodes or without.
_WATCHED = f"""{_PLANNED} LEFT JOIN (
    SELECT site, min(time) / {DAY_S} AS watched_day FROM service
    JOIN luminaire ON luminaire.id = luminaire_id
    WHERE action = 'report_failure' AND undone IS NULL GROUP BY site
) USING (site)"""
_NO_CHANCES = np.full(len(CHANCE_DAYS), np.nan, CHANCE_TYPE).tobytes()
_RUNNING_H = f"""CASE WHEN criteria = '' AND NOT retired THEN running_h + coalesce(
    max(0, :today - running_day) * hours_per_year / {YEAR_DAYS}, lit_s / 3600.0) END"""
_UNWATCHED_H = f"""max(0, coalesce(unwatched_h, {_RUNNING_H}) - hours_per_year / {YEAR_DAYS}
    * coalesce(max(0, coalesce(unwatched_day, :today) - watched_day), 0))"""


@dataclass(frozen=True)
class Scope:
    site: str | None = None
    profile: str | None = None
    batch: str | None = None


class Units(NamedTuple):
    """One element for each luminaire, NaN where there is nothing; see `PlanningRow`."""

    running_h: Array  # of the present life
    failed: Array
    retired: Array
    estimated: Array
    hours_per_year: Array
    warranty_days: Array  # left
    rated_life_h: Array
    maintainability: Array
    cost_per_claim: Array
    chance: Array
    driver_share: Array
    claim_chance: Array
    unwatched_h: Array  # of `running_h`
    shared: Array
    sensed: Array
    chances: Array  # a row for each luminaire

    def only(self, chosen: Any) -> "Units":
        return Units(*(column[chosen] for column in self))


class Ended(NamedTuple):
    """One element for each life that has ended; see `Life`."""

    hours: Array
    failed: Array
    by_driver: Array
    sudden: Array
    unwatched_h: Array


class Population(NamedTuple):
    name: str | None
    unit_rows: list[tuple[Any, ...]]
    ended_rows: list[tuple[Any, ...]]

    def arrays(self) -> tuple[Units, Ended]:
        packed = b"".join(row[-1] or _NO_CHANCES for row in self.unit_rows)
        chances = np.frombuffer(packed, CHANCE_TYPE).reshape(-1, len(CHANCE_DAYS))
        figures = _columns([row[:-1] for row in self.unit_rows], len(Units._fields) - 1)
        units = Units._make((*figures, chances.astype(np.float32)))
        ended = Ended(*_columns(self.ended_rows, len(Ended._fields)))
        for hours in (units.running_h, units.hours_per_year, ended.hours):
            np.clip(hours, _SHORTEST_H, _LONGEST_H, out=hours, where=hours > 0)
        for lives, hours in ((units, units.running_h), (ended, ended.hours)):
            np.fmin(lives.unwatched_h, hours.clip(0), out=lives.unwatched_h)
        return units, ended


def grouped(db: Db, by: Grouping, scope: Scope, today: int) -> list[Population]:
    """By name; those without one come last."""
    key = "NULL" if by == "fleet" else by
    units = (
        f"{key}, {_RUNNING_H}, criteria != '', retired,"
        " estimated OR coalesce(running_day < :today, 0), hours_per_year, warranty_day - :today,"
        " rated_life_h, maintainability, cost_per_claim, chance, driver_share, claim_chance,"
        f" {_UNWATCHED_H}, shared, sensed, chances"
    )
    by_name = _by_name(select_in(db, scope, units, tables=_WATCHED, today=today))
    lives = f"{key}, hours, failed_part IS NOT NULL, failed_part IS 'driver', sudden, unwatched_h"
    ended = _by_name(select_in(db, scope, lives, tables="life JOIN fleet USING (luminaire_id)"))
    names = sorted(by_name, key=lambda name: (name is None, name))
    return [Population(name, by_name[name], ended[name]) for name in names]


def temperatures(db: Db, scope: Scope, since_day: int) -> Iterable[Any]:
    """Site, profile, level in steps of 10 %, zone, id and Tc of those that have reported since."""
    columns = "site, profile, round(level_pct / 10), zone, id, tc_c"
    where = "tc_c IS NOT NULL AND day >= :since AND NOT retired"
    return select_in(db, scope, columns, where, since=since_day)


def ageing_speeds(db: Db, scope: Scope) -> dict[str | None, list[tuple[Any, ...]]]:
    """By profile: each luminaire's batch ("" for none), and its driver's and module's speed."""
    columns = "profile, coalesce(batch, ''), driver_speed, module_speed"
    return _by_name(select_in(db, scope, columns))


def select_in(
    db: Db, scope: Scope, columns: str, where: str = "true", tables: str = _PLANNED, **values: int
) -> Iterable[Any]:
    given = {key: value for key, value in asdict(scope).items() if value}
    where = " AND ".join([where, *(f"{key} = :{key}" for key in given)])
    query = f"SELECT {columns} FROM {tables} WHERE {where}"
    return db.execute(query, given | values)


def _by_name(rows: Iterable[Any]) -> dict[str | None, list[tuple[Any, ...]]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[0]].append(row[1:])
    return groups


def _columns(rows: list[tuple[Any, ...]], count: int) -> Array:
    return np.array(rows, dtype=float).reshape(-1, count).T
