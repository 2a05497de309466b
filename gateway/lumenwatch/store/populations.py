"""The planning rows and lives of many luminaires at once, for the fleet's statistics."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby, islice
from operator import itemgetter
from os.path import dirname
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Literal, NamedTuple

import numpy as np

from lumenwatch.forecast.results import CHANCE_DAYS
from lumenwatch.forecast.series import Array
from lumenwatch.rules import DAY_S, YEAR_DAYS
from lumenwatch.store.database import Db
from lumenwatch.store.forecasts import CHANCE_TYPE

Grouping = Literal["profile", "site", "batch", "fleet"]

# The statistics refuse absurd hours, and one luminaire's must not cost its group their figures.
_SHORTEST_H, _LONGEST_H = 1 / 3600, 1e7

_AT_ONCE = 10_000  # rows
_IN_MEMORY_BYTES = 4 << 20
_PAST_THE_LAST: tuple[tuple[int, str], Iterator[Any]] = (2, ""), iter(())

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
    """A group, in parts that wait in a file: a whole city's rows are not held in memory."""

    name: str | None
    file: IO[bytes]
    starts: list[int]

    def parts(self) -> Iterator[tuple[Units, Ended]]:
        for start in self.starts:
            self.file.seek(start)
            yield pickle.load(self.file)

    def total(self, columns: Callable[[Units, Ended], Iterable[Any]]) -> list[Any]:
        """The sum of each of these columns over all parts."""
        sums = ([column.sum(axis=0) for column in columns(*part)] for part in self.parts())
        return [sum(each) for each in zip(*sums, strict=True)]


def grouped(db: Db, by: Grouping, scope: Scope, today: int) -> Iterator[Population]:
    """By name; those without one come last. Each can be read until the next is asked for."""
    key, order = ("NULL", "") if by == "fleet" else (by, f"{by} NULLS LAST")
    units = (
        f"{key}, {_RUNNING_H}, criteria != '', retired,"
        " estimated OR coalesce(running_day < :today, 0), hours_per_year, warranty_day - :today,"
        " rated_life_h, maintainability, cost_per_claim, chance, driver_share, claim_chance,"
        f" {_UNWATCHED_H}, shared, sensed, chances"
    )
    lives = f"{key}, hours, failed_part IS NOT NULL, failed_part IS 'driver', sudden, unwatched_h"
    tables = "fleet JOIN life USING (luminaire_id)"
    unit_rows = select_in(db, scope, units, tables=_WATCHED, order=order, today=today)
    ended = groupby(select_in(db, scope, lives, tables=tables, order=order), _place)
    place, own_ended = next(ended, _PAST_THE_LAST)
    folder = dirname(db.execute("PRAGMA database_list").fetchone()[2])  # /tmp may be in memory
    for name, own in groupby(unit_rows, itemgetter(0)):
        while place < _place([name]):
            place, own_ended = next(ended, _PAST_THE_LAST)
        rows = own, (own_ended if place == _place([name]) else iter(()))
        with SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=folder) as file:
            starts = []
            while any(part := [list(islice(each, _AT_ONCE)) for each in rows]):
                starts.append(file.tell())
                pickle.dump(_arrays(*part), file, pickle.HIGHEST_PROTOCOL)
            yield Population(name, file, starts)


def _place(row: Sequence[Any]) -> tuple[int, str]:
    """Of its group, in their order."""
    return row[0] is None, row[0] or ""


def _arrays(unit_rows: list[Any], ended_rows: list[Any]) -> tuple[Units, Ended]:
    """Each row begins with its group's name."""
    packed = b"".join(row[-1] or _NO_CHANCES for row in unit_rows)
    chances = np.frombuffer(packed, CHANCE_TYPE).reshape(-1, len(CHANCE_DAYS))
    figures = _columns([row[1:-1] for row in unit_rows], len(Units._fields) - 1)
    units = Units._make((*figures, chances.astype(np.float32)))
    ended = Ended(*_columns([row[1:] for row in ended_rows], len(Ended._fields)))
    for hours in (units.running_h, units.hours_per_year, ended.hours):
        np.clip(hours, _SHORTEST_H, _LONGEST_H, out=hours, where=hours > 0)
    for lives, hours in ((units, units.running_h), (ended, ended.hours)):
        np.fmin(lives.unwatched_h, hours.clip(0), out=lives.unwatched_h)
    return units, ended


def temperatures(db: Db, scope: Scope, since_day: int) -> Iterator[Any]:
    """Of those that have reported since: an array of `zone` (a number), `id` and `tc_c` for each
    site, profile and level in steps of 10 %. A zone's luminaires follow each other."""
    columns = "site, profile, round(level_pct / 10), zone, id, tc_c"
    where = "tc_c IS NOT NULL AND day >= :since AND NOT retired"
    rows = select_in(db, scope, columns, where, order="1, 2, 3, 4", since=since_day)
    for _, alike in groupby(rows, itemgetter(0, 1, 2)):
        zones = enumerate(groupby(alike, itemgetter(3)))
        numbered = ((n, *row[4:]) for n, (_, zone) in zones for row in zone)
        yield np.fromiter(numbered, [("zone", np.int32), ("id", int), ("tc_c", float)])


def ageing_speeds(db: Db, scope: Scope) -> Iterator[tuple[str | None, list[str], Any]]:
    """Each profile, its batches ("" for none), and an array of each luminaire's `batch` (an index
    into those) and its `driver`'s and `module`'s speed."""
    columns = "profile, coalesce(batch, ''), driver_speed, module_speed"
    for profile, rows in groupby(select_in(db, scope, columns, order="1"), itemgetter(0)):
        batches: dict[str, int] = {}
        numbered = ((batches.setdefault(row[1], len(batches)), *row[2:]) for row in rows)
        speeds = np.fromiter(numbered, [("batch", np.int32), ("driver", float), ("module", float)])
        yield profile, list(batches), speeds


def select_in(
    db: Db,
    scope: Scope,
    columns: str,
    where: str = "true",
    tables: str = _PLANNED,
    order: str = "",
    **values: int,
) -> Iterable[Any]:
    given = {key: value for key, value in asdict(scope).items() if value}
    where = " AND ".join([where, *(f"{key} = :{key}" for key in given)])
    query = f"SELECT {columns} FROM {tables} WHERE {where} {order and 'ORDER BY'} {order}"
    return db.execute(query, given | values)


def _columns(rows: list[tuple[Any, ...]], count: int) -> Array:
    return np.array(rows, dtype=float).reshape(-1, count).T
