"""The planning rows and lives of many luminaires at once, for the fleet's statistics."""

import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from heapq import merge
from itertools import groupby, islice
from math import log
from operator import itemgetter
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Literal, NamedTuple

import numpy as np

from lumenwatch.forecast.results import CHANCE_DAYS
from lumenwatch.forecast.series import Array
from lumenwatch.rules import DAY_S, YEAR_DAYS
from lumenwatch.store.database import Db, folder_of
from lumenwatch.store.forecasts import CHANCE_TYPE

Grouping = Literal["profile", "site", "batch", "fleet"]

# The statistics refuse absurd hours, and one luminaire's must not cost its group their figures.
_SHORTEST_H, _LONGEST_H = 1 / 3600, 1e7

_AT_ONCE = 10_000  # rows
_IN_MEMORY_BYTES = 4 << 20
_PLANNED = "fleet JOIN prospect USING (luminaire_id)"
# A site at which a failure has been reported by hand has been watched since, with nodes or without.
_WATCHED = f"""LEFT JOIN (
    SELECT site, min(time) / {DAY_S} AS watched_day FROM service
    JOIN luminaire ON luminaire.id = luminaire_id
    WHERE action = 'report_failure' AND undone IS NULL GROUP BY site
) USING (site)"""
_LIVES = """(SELECT site, profile, hours_per_year, life.*
    FROM fleet JOIN prospect USING (luminaire_id) JOIN life USING (luminaire_id))"""
# A driver whose pulsation shows no trend has half its age ahead of it, or it would have risen by
# some three points. Ages and lives are logarithms.
_EVIDENCE = f"""(SELECT site, profile, part, pool, part_evidence.batch,
    iif(worn_out, age, max(age, coalesce(
        life, age + {log(1.5)} * (part = 'driver' AND sensed IS 1 AND in_service AND NOT age_sd)
    ))) AS log_life,
    worn_out OR (life IS NOT NULL AND NOT at_least) AS is_exact
    FROM {_PLANNED} JOIN part_evidence USING (luminaire_id))"""
_NO_CHANCES = np.full(len(CHANCE_DAYS), np.nan, CHANCE_TYPE).tobytes()
_RUNNING_H = f"""CASE WHEN criteria = '' AND NOT retired THEN running_h + coalesce(
    max(0, :today - running_day) * hours_per_year / {YEAR_DAYS}, lit_s / 3600.0) END"""
_UNWATCHED_H = f"""max(0, {{}} - hours_per_year / {YEAR_DAYS}
    * coalesce(max(0, coalesce(unwatched_day, :today) - watched_day), 0))"""

_UNITS = f"""{_RUNNING_H}, criteria != '', retired, estimated OR coalesce(running_day < :today, 0),
    hours_per_year, warranty_day - :today, rated_life_h, maintainability, cost_per_claim, chance,
    driver_share, claim_chance, {_UNWATCHED_H.format(f"coalesce(unwatched_h, {_RUNNING_H})")},
    shared, sensed, is_first, later_driver_share, chances"""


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
    is_first: Array
    later_driver_share: Array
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
    is_first: Array


class PartLives(NamedTuple):
    """So many parts of one batch, of which the same is known."""

    batch: str  # empty for spare parts, and where none is given
    log_life: float  # of its share of the rated life
    is_exact: bool  # it has worn out, or its trend tells when; or else it lasts at least so long
    parts: int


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
    units = f"{key}, {_UNITS}"
    lives = (
        f"{key}, hours, failed_part IS NOT NULL, failed_part IS 'driver', sudden,"
        f" {_UNWATCHED_H.format('unwatched_h')}, is_first"
    )
    sources = (
        select_in(db, scope, columns, tables=f"{tables} {_WATCHED}", order=order, today=today)
        for columns, tables in ((units, _PLANNED), (lives, _LIVES))
    )
    folder = str(folder_of(db))  # /tmp may be in memory
    for name, rows in groupby(merge(*sources, key=_place), itemgetter(0)):
        with SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=folder) as file:
            starts = []
            while part := list(islice(rows, _AT_ONCE)):
                starts.append(file.tell())
                pickle.dump(_arrays(part), file, pickle.HIGHEST_PROTOCOL)
            yield Population(name, file, starts)


def by_zone(
    db: Db, site: str, today: int
) -> Iterator[tuple[str | None, list[tuple[str | None, list[str], Units]]]]:
    """Each zone of a site, with the nodes and figures of each type's luminaires that work."""
    columns, tables = f"zone, profile, node, {_UNITS}", f"{_PLANNED} {_WATCHED}"
    where = "criteria = '' AND NOT retired"
    rows = select_in(db, Scope(site), columns, where, tables, "1, 2, 3", today=today)
    for zone, own in groupby(rows, itemgetter(0)):
        types = [(name, [row[2:] for row in alike]) for name, alike in groupby(own, itemgetter(1))]
        yield zone, [(name, [x[0] for x in alike], _arrays(alike)[0]) for name, alike in types]


def _place(row: Sequence[Any]) -> tuple[int, str]:
    """Of its group, in their order."""
    return row[0] is None, row[0] or ""


def _arrays(rows: list[Any]) -> tuple[Units, Ended]:
    """Each row is its group's name, and then the fields of one of the two."""
    unit_rows, ended_rows = (
        [row for row in rows if len(row) == 1 + len(kind._fields)] for kind in (Units, Ended)
    )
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


def part_lives(db: Db, scope: Scope) -> Iterator[tuple[str | None, str, list[PartLives]]]:
    """Each profile and part, with the lives of those that one data sheet rates."""
    rows = select_in(
        db,
        scope,
        "profile, part, pool, batch, log_life, is_exact",
        tables=_EVIDENCE,
        order="1, 2, 3",
    )
    for (profile, part, _), alike in groupby(rows, itemgetter(0, 1, 2)):
        counts = Counter(row[3:] for row in alike)
        yield profile, part, [PartLives._make((*known, count)) for known, count in counts.items()]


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
