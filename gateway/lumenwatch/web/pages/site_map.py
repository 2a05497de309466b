"""The map, from coordinates alone. It has a bounded number of marks, however large the fleet."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import cos, floor, hypot, log10, radians
from statistics import fmean
from typing import NamedTuple, Self

from lumenwatch.store import Db
from lumenwatch.store.fleet import CONDITIONS, Condition, MapSearch

WIDTH, HEIGHT = 640, 440

_MARGIN = 32
_MOST_APART = 400  # more luminaires than this are gathered into coarse cells
_FINE_CELL, _COARSE_CELL = 4, 36
_SMALLEST_SPAN_M = 60
_METRES_PER_DEGREE = 111_320
_MOST_LABELS = 12
_LETTER_WIDTH, _LINE_HEIGHT, _LONGEST_LABEL = 8, 15, 24


class Mark(NamedTuple):
    """One luminaire, or several under the name and condition of the most urgent."""

    x: float
    y: float
    luminaires: int
    condition: Condition
    site: str
    node: str
    name: str | None
    zone: str | None
    failed: int
    area: str  # as `MapSearch` takes it


class MapLabel(NamedTuple):
    x: float
    y: float
    text: str

    def covers(self, x: float, y: float) -> bool:
        half_width = (len(self.text) + 1) / 2 * _LETTER_WIDTH
        return abs(x - self.x) < half_width and abs(y - self.y) < _LINE_HEIGHT

    def fits(self) -> bool:
        is_within = 0 < self.x < WIDTH and _LINE_HEIGHT < self.y < HEIGHT - _MARGIN
        return is_within and not (self.covers(0, self.y) or self.covers(WIDTH, self.y))


@dataclass(frozen=True)
class _View:
    """An equirectangular projection about the middle of what is shown."""

    top: float
    left: float
    lat_per_unit: float
    lon_per_unit: float

    @classmethod
    def around(cls, south: float, west: float, north: float, east: float) -> Self:
        lat, lon = (south + north) / 2, (west + east) / 2
        shrink = max(cos(radians(lat)), 0.01)
        step = max(
            max(north - south, _SMALLEST_SPAN_M / _METRES_PER_DEGREE) / (HEIGHT - 2 * _MARGIN),
            (east - west) * shrink / (WIDTH - 2 * _MARGIN),
        )
        return cls(lat + step * HEIGHT / 2, lon - step / shrink * WIDTH / 2, step, step / shrink)

    def point(self, lat: float, lon: float) -> tuple[float, float]:
        x, y = (lon - self.left) / self.lon_per_unit, (self.top - lat) / self.lat_per_unit
        return round(x, 1), round(y, 1)

    def area(self, x: float, y: float, size: float) -> str:
        north, west = self.top - y * self.lat_per_unit, self.left + x * self.lon_per_unit
        edges = north - size * self.lat_per_unit, west, north, west + size * self.lon_per_unit
        return ",".join(f"{edge:.9f}" for edge in edges)

    def scale(self) -> tuple[float, float]:
        """A round distance in metres, and its length on the map."""
        unit_m = self.lat_per_unit * _METRES_PER_DEGREE
        most_m = unit_m * WIDTH / 5
        decade_m = 10.0 ** floor(log10(most_m))
        metres = max(n * decade_m for n in (1, 2, 5) if n * decade_m <= most_m)
        return metres, round(metres / unit_m, 1)


@dataclass(frozen=True)
class SiteMap:
    marks: list[Mark]  # the most urgent last, so that they are drawn on top
    labels: list[MapLabel]
    scale_m: float
    scale_length: float
    luminaires: int
    width: int = WIDTH
    height: int = HEIGHT


def site_map(db: Db, search: MapSearch) -> SiteMap | None:
    """None if nothing that matches has coordinates."""
    count, *edges = search.extent(db)
    if not count:
        return None
    view, cell = _View.around(*edges), _FINE_CELL if count <= _MOST_APART else _COARSE_CELL
    rows = search.cells(db, view.top, view.left, cell * view.lat_per_unit, cell * view.lon_per_unit)
    marks = [
        Mark(
            *view.point(row["lat"], row["lon"]),
            row["count"],
            CONDITIONS[row["urgency"]],
            **{key: row[key] for key in ("site", "node", "name", "zone", "failed")},
            area=view.area(row["across"] * cell, row["down"] * cell, cell),
        )
        for row in rows
    ]
    return SiteMap(marks, _labels(marks), *view.scale(), count)


def _labels(marks: list[Mark]) -> list[MapLabel]:
    """Of the sites, or of the zones of a single site, each in a free place near its middle."""
    has_sites = len({mark.site for mark in marks}) > 1
    groups = defaultdict(list)
    for mark in marks:
        if name := mark.site if has_sites else mark.zone:
            groups[name].append(mark)
    labels: list[MapLabel] = []
    taken = [(mark.x, mark.y) for mark in marks]
    for name in sorted(groups) if len(groups) <= _MOST_LABELS else []:
        places = _places(name[:_LONGEST_LABEL], groups[name])
        free = (each for each in places if each.fits() and not any(each.covers(*p) for p in taken))
        if label := next(free, None):
            labels.append(label)
            reach = len(label.text) * _LETTER_WIDTH // 2
            taken += [(label.x + dx, label.y) for dx in range(-reach, reach + 1, _LETTER_WIDTH)]
    return labels


def _places(text: str, marks: list[Mark]) -> Iterator[MapLabel]:
    middle_x, middle_y = fmean(mark.x for mark in marks), fmean(mark.y for mark in marks)
    nearest = min(marks, key=lambda mark: hypot(mark.x - middle_x, mark.y - middle_y))
    steps = product(range(-80, 81, 20), range(-40, 41, 10))
    for dx, dy in sorted(steps, key=lambda step: hypot(step[0] / 2, step[1])):
        yield MapLabel(round(nearest.x + dx), round(nearest.y + dy), text)
