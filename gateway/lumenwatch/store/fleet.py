"""Searching, counting and mapping the luminaires, in the `fleet` view."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import Field

from lumenwatch.rules import Criterion
from lumenwatch.store.database import Db, Row, rank, scalar, select

Condition = Literal["limit_state", "warning", "sensor_fault", "silent", "waiting", "ok", "retired"]
Text = Annotated[str | None, Field(max_length=200)]
SortKey = Literal[
    "condition",
    "node",
    "name",
    "zone",
    "last_report",
    "operating_h",
    "capacitor_life_used_pct",
    "lumen_maintenance_pct",
    "driver_used_pct",
    "flux_pct",
]

CONDITIONS: tuple[Condition, ...] = get_args(Condition)  # the most urgent first

Edges = tuple[float, float, float, float]  # south, west, north, east

_DEGREES = r"-?[0-9]{1,3}(\.[0-9]{1,9})?"
AREA = f"^({_DEGREES},){{3}}{_DEGREES}$"  # `Edges`, as a query has them

_NARROW_DEGREES = 0.05  # a wider view is read faster without the index of positions
_ON_MAP = "+lat IS NOT NULL AND lon IS NOT NULL AND NOT retired"
_OTHERS = "FROM luminaire WHERE site = ? AND id != ?"
_SORT_BY = {
    "condition": rank("condition", CONDITIONS),
    "node": "site",
    "name": "coalesce(name, node) COLLATE NOCASE",
    "last_report": "time",
    "operating_h": "lit_s",
    "driver_used_pct": "coalesce(driver_used_pct, capacitor_life_used_pct)",
    "flux_pct": "coalesce(flux_pct, lumen_maintenance_pct)",
}
_MATCHES = {
    "site": "site = :site",
    "zone": "zone = :zone",
    "circuit": "circuit = :circuit",
    "profile": "profile = :profile",
    "batch": "batch = :batch",
    "condition": "condition = :condition",
    "criterion": "instr(' ' || criteria || ' ', ' ' || :criterion || ' ')",
    "q": "(node LIKE :word OR name LIKE :word OR zone LIKE :word OR site LIKE :word) AND"
    " site || '/' || node || ' ' || coalesce(name, '') || ' ' || coalesce(zone, '') GLOB :q",
}
# Matches and urgent luminaires come first, so that their cells keep their places on the map.
_CELLS = f"""
SELECT min({rank("condition", CONDITIONS)}) AS urgency,
    min(site || '/' || node || '/' || coalesce(name, '')) AS first,
    count(*) AS luminaires, count(*) FILTER (WHERE {{matching}}) AS matches,
    sum(criteria != '') AS failed, avg(lat) AS lat, avg(lon) AS lon,
    min(lat) AS south, min(lon) AS west, max(lat) AS north, max(lon) AS east
FROM fleet WHERE {{in_view}}
GROUP BY CAST((lat - :south) / :cell_lat AS INTEGER) * 65536
    + CAST((lon - :west) / :cell_lon AS INTEGER)
ORDER BY matches = 0, urgency, luminaires DESC, south, west
"""


class Grid(NamedTuple):
    """Over a view of the map, in degrees."""

    south: float
    west: float
    north: float
    east: float
    cell_lat: float
    cell_lon: float

    def in_view(self) -> str:
        lat = "lat" if self.north - self.south < _NARROW_DEGREES else "+lat"
        return f"{lat} BETWEEN :south AND :north AND lon BETWEEN :west AND :east AND NOT retired"


class Extent(NamedTuple):
    luminaires: int
    edges: Edges


@dataclass
class Search:
    q: Annotated[Text, Field(description="In site/node, name or zone")] = None
    site: Text = None
    zone: Text = None
    circuit: Text = None
    profile: Text = None
    batch: Text = None
    condition: Condition | None = None
    criterion: Criterion | None = None
    sort: SortKey = "node"
    descending: bool = False

    def filters(self) -> dict[str, Any]:
        """Those that are given."""
        given = asdict(self).items()
        return {key: value for key, value in given if value and key not in ("sort", "descending")}

    def _where(self) -> tuple[str, dict[str, Any]]:
        values = {key: value for key, value in self.filters().items() if key in _MATCHES}
        where = " AND ".join(_MATCHES[key] for key in values) or "1"
        if self.q:
            values |= {"q": _in_any_case(self.q.strip()), "word": _longest_word(self.q.strip())}
        return where, values

    def _order(self) -> str:
        way = "DESC" if self.descending else "ASC"
        return f"{_SORT_BY.get(self.sort, self.sort)} {way} NULLS LAST, site, node {way}"

    def page(self, db: Db, offset: int, limit: int) -> tuple[list[Row], int]:
        """Its rows, and how many match in all."""
        where, values = self._where()
        if self.q:  # text is slow to search, so it is searched once
            query = f"SELECT json_group_array(id), count(*) FROM fleet WHERE {where}"
            values["ids"], total = db.execute(query, values).fetchone()
            where = "id IN (SELECT value FROM json_each(:ids))"
        else:
            matching = "luminaire" if where == "1" else f"fleet WHERE {where}"
            total = scalar(db, f"SELECT count(*) FROM {matching}", values)
            where += " AND id > 0"  # read from end to end, not to and fro in an index's order
        query = (  # only the ids are sorted, which takes a fraction of the time
            f"SELECT * FROM fleet WHERE id IN (SELECT id FROM fleet WHERE {where}"
            f" ORDER BY {self._order()} LIMIT :limit OFFSET :offset) ORDER BY {self._order()}"
        )
        return select(db, query, {**values, "limit": limit, "offset": offset}), total


@dataclass
class MapSearch(Search):
    """The dashboard's search, which the map can narrow to an area: south, west, north, east."""

    sort: SortKey = "condition"
    area: Annotated[str | None, Field(pattern=AREA)] = None

    def _where(self) -> tuple[str, dict[str, Any]]:
        where, values = super()._where()
        if self.area:
            where += " AND lat BETWEEN :s AND :n AND lon BETWEEN :w AND :e AND NOT retired"
            values |= zip("swne", edges_of(self.area), strict=True)
        return where, values

    def every_row(self, db: Db) -> Iterator[Row]:
        """One at a time: a whole city is not held in memory."""
        where, values = self._where()
        cursor = db.cursor()
        cursor.row_factory = Row
        return cursor.execute(f"SELECT * FROM fleet WHERE {where} ORDER BY {self._order()}", values)

    def within(self, area: str | None) -> Self:
        """Narrowed to those that the map shows in this area."""
        if area is None:
            return self
        pairs = list(zip(edges_of(area), edges_of(self.area or area), strict=True))
        edges = [*map(max, pairs[:2]), *map(min, pairs[2:])]
        return replace(self, area=",".join(f"{edge:.9f}" for edge in edges))

    def extent(self, db: Db) -> Extent:
        """Of the matches that can be mapped."""
        where, values = self._where()
        columns = "count(*), min(lat), min(lon), max(lat), max(lon)"
        found = db.execute(f"SELECT {columns} FROM fleet WHERE {where} AND {_ON_MAP}", values)
        count, south, west, north, east = found.fetchone()
        return Extent(count, (south, west, north, east))

    def cells(self, db: Db, grid: Grid) -> list[Row]:
        """Those that hold any luminaire, each with how many of them match."""
        where, values = self._where()
        query = _CELLS.format(matching=where, in_view=grid.in_view())
        return select(db, query, values | grid._asdict())


def edges_of(area: str) -> Edges:
    south, west, north, east = map(float, area.split(","))
    return south, west, north, east


def has_positions(db: Db) -> bool:
    query = "SELECT 1 FROM luminaire WHERE lat IS NOT NULL AND lon IS NOT NULL LIMIT 1"
    return bool(db.execute(query).fetchall())


def positions(db: Db, grid: Grid) -> list[tuple[float, float]]:
    query = f"SELECT round(lat, 6), round(lon, 6) FROM fleet WHERE {grid.in_view()}"
    return db.execute(query, grid._asdict()).fetchall()


def _longest_word(text: str) -> str:
    """A loose LIKE pattern. One column of every match fits it, so it rules most out quickly."""
    word = max(re.split("[ /]", text), key=len)
    return f"%{''.join(letter if letter.isascii() else '_' for letter in word)}%"


def _in_any_case(text: str) -> str:
    """A GLOB pattern, since LIKE knows the cases of ASCII letters only."""

    def either(letter: str) -> str:
        forms = {form for form in (letter, letter.lower(), letter.upper()) if len(form) == 1}
        return f"[{''.join(forms)}]" if len(forms) > 1 or letter in "*?[" else letter

    return f"*{''.join(map(either, text))}*"


class Size(NamedTuple):
    sites: list[str]
    luminaires: int
    simulated: int


def size(db: Db) -> Size:
    """What a page's heading needs, at a fraction of the cost of `counts`."""
    sites = [site for (site,) in db.execute("SELECT DISTINCT site FROM luminaire")]
    query = "SELECT count(*), coalesce(sum(simulated), 0) FROM luminaire"
    return Size(sites, *db.execute(query).fetchone())


def counts(db: Db) -> dict[str, Any]:
    """Call within a snapshot. Grouping means sorting, so each query groups as little as it can."""
    sites = dict(db.execute("SELECT site, count(*) FROM luminaire GROUP BY site"))
    conditions, criteria = Counter(dict.fromkeys(CONDITIONS, 0)), Counter[str]()
    query = "SELECT condition, criteria, count(*) FROM fleet WHERE condition != 'ok' GROUP BY 1, 2"
    for condition, names, count in db.execute(query):
        conditions[condition] += count
        criteria.update(dict.fromkeys(names.split(), count))
    conditions["ok"] = sum(sites.values()) - conditions.total()
    return {
        "luminaires": conditions.total(),
        "simulated": scalar(db, "SELECT count(*) FROM luminaire WHERE simulated"),
        "conditions": conditions,
        "limit_states": criteria,
        "sites": sites,
        "reports_stored": scalar(db, "SELECT sum(reports_stored) FROM latest"),
    }


def other_positions(db: Db, luminaire: Row, most: int) -> list[tuple[float, float]]:
    """Of some other luminaires at its site."""
    query = f"SELECT lat, lon {_OTHERS} AND +lat IS NOT NULL AND lon IS NOT NULL LIMIT ?"
    return db.execute(query, (luminaire["site"], luminaire["id"], most)).fetchall()


def has_neighbour(db: Db, luminaire: Row, position: tuple[float, float], degrees: float) -> bool:
    """Whether another luminaire of its site is within this many degrees of the position."""
    edges = [middle + side * degrees for middle in position for side in (-1, 1)]
    query = f"SELECT 1 {_OTHERS} AND lat BETWEEN ? AND ? AND lon BETWEEN ? AND ? LIMIT 1"
    return bool(db.execute(query, (luminaire["site"], luminaire["id"], *edges)).fetchall())


def operating_h(lit_s: int | None) -> float | None:
    """As the API and the `state` topic give them."""
    return None if lit_s is None else round(lit_s / 3600, 2)
