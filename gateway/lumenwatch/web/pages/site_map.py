"""What the map draws in one view. It has a bounded number of marks, however large the fleet."""

from collections import defaultdict
from itertools import product
from math import ceil, cos, floor, hypot, radians

from pydantic import BaseModel

from lumenwatch.store import Db, Row, map_cells, snapshot
from lumenwatch.store.fleet import CONDITIONS, Condition, Edges, MapSearch
from lumenwatch.store.map_cells import Grid
from lumenwatch.web.pages import labels

CLOSEST_ZOOM = 21

_TILE_PX = 256  # the width of the world at zoom 0
_CELL_PX = 24
_APART_CELLS = 44 / _CELL_PX  # so that a finger hits one mark
_MOST_CELLS_ACROSS = 100
_MOST_DOTS = 3000
_LATITUDE_STEP = 5  # the grid keeps its shape while the map is panned within such a band


class Mark(BaseModel):
    """One luminaire, or several under the condition of the most urgent."""

    lat: float
    lon: float
    edges: Edges
    luminaires: int
    matches: int  # of the search
    failed: int
    condition: Condition
    label: str
    site: str
    node: str
    name: str | None

    @classmethod
    def of(cls, cells: list[Row]) -> "Mark":
        """At the place of the first cell."""
        first, condition = cells[0], CONDITIONS[min(cell["urgency"] for cell in cells)]
        south, west = (min(cell[edge] for cell in cells) for edge in ("south", "west"))
        north, east = (max(cell[edge] for cell in cells) for edge in ("north", "east"))
        site, node, name = first["first"].split("/", 2)
        return cls(
            **{
                key: sum(cell[key] for cell in cells) for key in ("luminaires", "matches", "failed")
            },
            lat=first["lat"],
            lon=first["lon"],
            edges=(south, west, north, east),
            condition=condition,
            label=labels.CONDITIONS[condition].name,
            site=site,
            node=node,
            name=name or None,
        )


class Drawing(BaseModel):
    marks: list[Mark]
    dots: list[tuple[float, float]]  # every luminaire, while they are few enough to show streets


def grid_for(view: Edges, zoom: float) -> Grid:
    """Its cells are square on the screen, and its edges lie on theirs."""
    south, west, north, east = view
    band = _LATITUDE_STEP * round((south + north) / 2 / _LATITUDE_STEP)
    cell_lon = 360 * _CELL_PX / (_TILE_PX * 2**zoom)
    cell_lat = cell_lon * max(cos(radians(band)), 0.05)
    across = max((east - west) / cell_lon, (north - south) / cell_lat)
    coarser = max(1, ceil(across / _MOST_CELLS_ACROSS))
    cell_lat, cell_lon = coarser * cell_lat, coarser * cell_lon
    low = floor(south / cell_lat) * cell_lat, floor(west / cell_lon) * cell_lon
    high = ceil(north / cell_lat) * cell_lat, ceil(east / cell_lon) * cell_lon
    return Grid(*low, *high, cell_lat, cell_lon)


def draw(db: Db, search: MapSearch, grid: Grid) -> Drawing:
    with snapshot(db):
        marks = [Mark.of(cells) for cells in _gathered(map_cells.cells(db, search, grid), grid)]
        is_worth_dots = len(marks) < sum(mark.luminaires for mark in marks) <= _MOST_DOTS
        return Drawing(marks=marks, dots=map_cells.positions(db, grid) if is_worth_dots else [])


def _gathered(cells: list[Row], grid: Grid) -> list[list[Row]]:
    """Each cell joins the nearest earlier one that is too close for both to have a mark."""
    groups: list[list[Row]] = []
    nearby = defaultdict[tuple[int, int], list[tuple[float, float, int]]](list)
    for cell in cells:
        x, y = (
            cell["lon"] / grid.cell_lon / _APART_CELLS,
            cell["lat"] / grid.cell_lat / _APART_CELLS,
        )
        around = product(range(floor(x) - 1, floor(x) + 2), range(floor(y) - 1, floor(y) + 2))
        others = ((hypot(x - x2, y - y2), n) for key in around for x2, y2, n in nearby[key])
        distance, number = min(others, default=(1, 0))
        if distance < 1:
            groups[number].append(cell)
        else:
            nearby[floor(x), floor(y)].append((x, y, len(groups)))
            groups.append([cell])
    return groups
