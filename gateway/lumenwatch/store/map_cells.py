"""The luminaires in a view of the map, counted in the cells of a grid. Where they are many, they
are taken from the counts by tile, and each tile goes whole to the cell that has its middle."""

from typing import NamedTuple

from lumenwatch.store import scope
from lumenwatch.store.database import Db, Row, scalar, select
from lumenwatch.store.fleet import Search

_MOST_ONE_BY_ONE = 10_000

_IN_VIEW = "WHERE mapped AND lat BETWEEN :south AND :north AND lon BETWEEN :west AND :east"
_LABEL = "site || '/' || node || '/' || coalesce(name, '')"
# Matches and urgent luminaires come first, so that their cells keep their places on the map.
_ORDER = "ORDER BY matches = 0, urgency, luminaires DESC, south, west"
_BY_CELL = """
GROUP BY CAST(({lat} - :south) / :cell_lat AS INTEGER) * 65536
    + CAST(({lon} - :west) / :cell_lon AS INTEGER)
"""
_OF_LUMINAIRES = f"""
SELECT min(urgency) AS urgency, min({_LABEL}) AS first,
    count(*) AS luminaires, count(*) FILTER (WHERE {{where}}) AS matches,
    sum(urgency = 0) AS failed, avg(lat) AS lat, avg(lon) AS lon,
    min(lat) AS south, min(lon) AS west, max(lat) AS north, max(lon) AS east
FROM {{in_view}} {_BY_CELL.format(lat="lat", lon="lon")} {_ORDER}
"""
_TILES_IN_VIEW = """y BETWEEN CAST((:south + 90) * :size AS INTEGER) AND (:north + 90) * :size
    AND x BETWEEN CAST((:west + 180) * :size AS INTEGER) AND (:east + 180) * :size"""
_OF_TILES = f"""
WITH part AS (
    SELECT y, x, urgency, luminaires, lat_sum, lon_sum, id_sum,
        iif({{tile_matches}}, luminaires, 0) AS found
    FROM tile WHERE per_degree = :size AND {_TILES_IN_VIEW} {{other_matches}}
), cell AS (
    SELECT min(urgency) AS urgency, sum(id_sum) AS id_sum,
        sum(luminaires) AS luminaires, sum(found) AS matches,
        sum(iif(urgency = 0, luminaires, 0)) AS failed,
        total(lat_sum) / sum(luminaires) / 1e9 AS lat,
        total(lon_sum) / sum(luminaires) / 1e9 AS lon,
        1.0 * min(y) / :size - 90 AS south, 1.0 * min(x) / :size - 180 AS west,
        (max(y) + 1.0) / :size - 90 AS north, (max(x) + 1.0) / :size - 180 AS east
    FROM part {_BY_CELL.format(lat="(y + 0.5) / :size - 90", lon="(x + 0.5) / :size - 180")}
)
SELECT *, iif(luminaires = 1, (SELECT {_LABEL} FROM listing WHERE id = id_sum), '//') AS first
FROM cell {_ORDER}
"""
_MATCHES_BY_TILE = f"""UNION ALL
SELECT CAST((lat + 90) * :size AS INTEGER) AS y, CAST((lon + 180) * :size AS INTEGER) AS x,
    NULL, 0, 0, 0, 0, 1
FROM {{tables}} WHERE {{where}} AND +mapped AND {_TILES_IN_VIEW}"""


class Grid(NamedTuple):
    """Over a view of the map, in degrees."""

    south: float
    west: float
    north: float
    east: float
    cell_lat: float
    cell_lon: float


def cells(db: Db, search: Search, grid: Grid) -> list[Row]:
    """Those that hold any luminaire, each with how many of them match."""
    is_crowded = _is_crowded(db, grid)
    tables, where, values = search.matches(narrowed=is_crowded)
    values |= grid._asdict()
    if not is_crowded:
        return select(db, _OF_LUMINAIRES.format(where=where, in_view=_in_view(db)), values)
    if search.filters().keys() <= {"site", "condition"}:
        query = _OF_TILES.format(tile_matches=where, other_matches="")
    else:
        others = _MATCHES_BY_TILE.format(tables=tables, where=where)
        query = _OF_TILES.format(tile_matches="0", other_matches=others)
    return select(db, query, values | {"size": _tiles_per_degree(db, grid)})


def positions(db: Db, grid: Grid) -> list[tuple[float, float]]:
    query = f"SELECT round(lat, 6), round(lon, 6) FROM {_in_view(db)} ORDER BY id"
    return db.execute(query, grid._asdict()).fetchall()


def _in_view(db: Db) -> str:
    """A user's few luminaires are sooner found by their sites than among all others in view."""
    is_few = scope.sites_of(db) and Search().count(db) <= _MOST_ONE_BY_ONE
    return f"listing INDEXED BY listing_by_{'site' if is_few else 'lat'} {_IN_VIEW}"


def _is_crowded(db: Db, grid: Grid) -> bool:
    query = f"SELECT 1 FROM {_in_view(db)} LIMIT 1 OFFSET {_MOST_ONE_BY_ONE}"
    return bool(db.execute(query, grid._asdict()).fetchall())


def _tiles_per_degree(db: Db, grid: Grid) -> int:
    """Of the largest tiles that are no wider than a cell, or else of the smallest."""
    fitting = "min(per_degree) FILTER (WHERE per_degree * ? >= 1)"
    return scalar(
        db, f"SELECT coalesce({fitting}, max(per_degree)) FROM tile_size", [grid.cell_lon]
    )
