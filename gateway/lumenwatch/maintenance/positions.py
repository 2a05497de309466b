"""The positions in an inventory, as degrees of WGS 84. One that cannot be read is noted."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from statistics import median
from typing import TYPE_CHECKING, Any

from lumenwatch.errors import InputError
from lumenwatch.files import Column, Header, Row, Table, aliases, units
from lumenwatch.maintenance.plausibility import Position
from lumenwatch.maintenance.points import WGS84, Point, degrees_in, point_in

if TYPE_CHECKING:
    from pyproj import CRS

_SITE_SPAN_DEG = 3  # x and y that spread further are metres on a floor plan
_AREA_MARGIN_DEG = 3
_ALONE = r"(?<![^\W\d_])[{}](?![^\W\d_])"
_LATITUDE = re.compile(
    r"lat|breit|breed|szer|шир|πλάτ|enlem|lev|[纬緯]|위도|" + _ALONE.format("yns")
)
_LONGITUDE = re.compile(
    r"lon|lng|l[äae]ng|dłu|μήκ|д[оа][лв]г|boylam|pit|[经經経]|경도|" + _ALONE.format("xew")
)


def _axis(name: str, names: str) -> Column:
    spellings = "{0} coord, {0} coordinate, coord {0}, coordinate {0}, point {0}, {0} koordinate"
    return Column(name, aliases(f"{spellings.format(name)}, {names}"), forgiving=True)


COLUMNS = (
    Column(
        "lat",
        aliases("latitude, breitengrad, широта, 纬度"),
        units=units.LATITUDE,
        small=True,
        forgiving=True,
    ),
    Column(
        "lon",
        aliases("longitude, lng, long, längengrad, долгота, 经度"),
        units=units.LONGITUDE,
        small=True,
        forgiving=True,
    ),
    Column(
        "geometry",
        aliases(
            "the geom, geom, wkt, wkb geometry, wkb, geo shape, geo point 2d, shape, point, "
            "coordinates, location, координаты"
        ),
        "text",
        incidental=True,
    ),
    _axis("x", "easting, east, rechtswert"),
    _axis("y", "northing, north, hochwert"),
)
NAMES = {column.name for column in COLUMNS}


def coordinate_system(code: str) -> "CRS":
    from pyproj import CRS, network
    from pyproj.exceptions import CRSError

    network.set_network_enabled(False)  # type: ignore[attr-defined]
    with suppress(CRSError, UnicodeError):
        found = CRS.from_user_input(int(code) if code.isdecimal() else code)
        if found.is_projected or found.is_geographic:
            return found
    raise InputError(f"--crs: {code!r:.60} is not a coordinate system; write it as EPSG:3857")


def by_values(table: Table) -> dict[str, str]:
    """For `--column`: the columns whose values are positions, if no header is known as one."""
    if table.found.keys() >= {"lat", "lon"} or table.found.keys() >= {"x", "y"}:
        return {}
    for header in [*filter(None, [table.found.get("geometry")]), *table.others]:
        cells = table.sample(header)
        if 2 * sum(bool(point_in(cell)) for cell in cells) > len(cells):
            return {} if header not in table.others else {"geometry": str(header.position + 1)}
    known = {table.found[name] for name in ("lat", "lon") if name in table.found}
    free = [x for x in table.headers if x in known or x in table.others or not x.text]
    axes = {x: degrees for x in free if (degrees := _as_degrees(table.sample(x)))}
    if len(axes) != 2:
        return {}
    hints = {x: _hint(x, table.sample(x)[0]) for x in axes}
    if not any(hints.values()) and not all(_are_fine(table.sample(x)) for x in axes):
        return {}
    # Where nothing tells them apart, the latitude comes first, as in ISO 6709.
    lat, lon = sorted(axes, key=lambda x: (abs(axes[x]) > 90, hints[x]))
    return {"lat": str(lat.position + 1), "lon": str(lon.position + 1)}


def _are_fine(cells: list[str]) -> bool:
    """To the metre. Heights and powers have no more than zeros so far behind the mark."""
    return 2 * sum(bool(re.search(r"[.,]\d{4,}[1-9]", cell)) for cell in cells) > len(cells)


def _as_degrees(cells: list[str]) -> float | None:
    """Their median, if they are fine enough to tell poles apart, and lie close together."""
    values = [x for x in map(_fine_degrees, cells) if 0 < abs(x) <= 180]
    if 2 * len(values) <= len(cells) or len(set(values)) < min(2, len(values)):
        return None
    middle = median(values)
    return middle if median(abs(each - middle) for each in values) < _SITE_SPAN_DEG else None


def _fine_degrees(cell: str) -> float:
    if re.fullmatch(r"[+-]?\d{1,3}[.,]\d{4,}", cell):
        return float(cell.replace(",", "."))
    return degrees_in(cell)


def _hint(header: Header, cell: str) -> int:
    """1 if it looks like a longitude, and −1 if like a latitude."""
    says = f"{header.text} {cell}".casefold()
    return bool(_LONGITUDE.search(says)) - bool(_LATITUDE.search(says))


def _side_columns(table: Table) -> dict[str, int]:
    """A GPS receiver writes N or S after the latitude, and E or W after the longitude."""
    found = {}
    for name, sides in ("lat", {"N", "S"}), ("lon", {"E", "W"}):
        at = table.found[name].position + 1 if name in table.found else len(table.headers)
        if at < len(table.headers) and set() < set(table.sample(table.headers[at])) <= sides:
            found[name] = at
    return found if len(found) == 2 else {}


class Positions:
    """Takes every row first: whether x and y are degrees shows only in the whole column."""

    def __init__(self, table: Table, crs: str | None) -> None:
        self._table, self._crs = table, crs
        self._sides = _side_columns(table)
        self._points: dict[int, Point] = {}  # by line
        self._is_geographic = crs is not None and coordinate_system(crs).is_geographic

    def add(self, row: Row) -> None:
        """The first that can be read of lat and lon, the geometry, and x and y."""
        line, values = row.line, dict(row.values)
        for name in values.keys() & {"lat", "lon", "x", "y"}:
            if math.isnan(values[name]):
                values[name] = degrees_in(row.cells[self._table.found[name].position])
        for name, at in self._sides.items():
            if name in values and row.cells[at].strip() in ("S", "W"):
                values[name] = -abs(values[name])
        found = self._lat_lon(values), self._geometry(values), _pair(values, "x", "y")
        if point := next(
            (each for each in found if isinstance(each, Point) and any(each[:2])), None
        ):
            self._points[line] = point
        elif cause := next((each for each in found if isinstance(each, str)), None):
            self._table.note(f"the position was not read: {cause}", line)
        elif any(found):
            self._table.note("0, 0 was taken as no position", line)

    def _lat_lon(self, values: Mapping[str, Any]) -> Point | str | None:
        point = _pair(values, "lon", "lat")
        if isinstance(point, Point) and _are_degrees(point) and not self._is_geographic:
            return point._replace(crs=WGS84)
        return point

    def _geometry(self, values: Mapping[str, Any]) -> Point | str | None:
        if "geometry" not in values:
            return None
        return point_in(values["geometry"]) or f"{self._table.found['geometry']} holds no point"

    def by_line(self) -> dict[int, Position]:
        by_crs: dict[str | None, dict[int, Point]] = defaultdict(dict)
        for line, point in self._points.items():
            by_crs[point.crs or self._crs][line] = point
        found: dict[int, Position] = {}
        for crs, points in by_crs.items():
            found |= self._unstated(points) if crs is None else self._transformed(points, crs)
        if not found:
            advice = "; name their columns, as in --column lat=HEADER --column lon=HEADER"
            self._table.note("no positions were read" + ("" if self._points else advice))
        return found

    def _unstated(self, points: dict[int, Point]) -> dict[int, Position]:
        degrees = {line: (p.y, p.x) for line, p in points.items() if _are_degrees(p)}
        if 2 * len(degrees) <= len(points) or self._is_floor_plan(list(degrees.values())):
            degrees = {}
        for line in sorted(points.keys() - degrees.keys()):
            advice = "name their coordinate system with --crs, such as --crs EPSG:3857"
            self._table.note(f"the position was not read: it is not in degrees; {advice}", line)
        return degrees

    def _is_floor_plan(self, positions: list[Position]) -> bool:
        def spread(axis: tuple[float, ...]) -> float:
            return sorted(axis)[len(axis) * 3 // 4] - sorted(axis)[len(axis) // 4]

        is_x_y = "x" in self._table.found and "geometry" not in self._table.found
        return is_x_y and max(map(spread, zip(*positions, strict=True))) > _SITE_SPAN_DEG

    def _transformed(self, points: dict[int, Point], code: str) -> dict[int, Position]:
        lons, lats, _ = zip(*points.values(), strict=True)
        area = None
        if code != WGS84:
            from pyproj import Transformer

            crs = _known(code)
            if crs is None:
                self._table.note(f"positions were not read: {code} is not a known system")
                return {}
            lons, lats = Transformer.from_crs(crs, WGS84, always_xy=True).transform(lons, lats)
            lons, lats = ([round(each, 8) for each in axis] for axis in (lons, lats))  # type: ignore[assignment]
            area = crs.area_of_use and crs.area_of_use.bounds
        found = {}
        for line, lon, lat in zip(points, lons, lats, strict=True):
            if _are_degrees(Point(lon, lat)) and (not area or _is_within(lon, lat, *area)):
                found[line] = lat, lon
            else:
                self._table.note(
                    f"the position was not read: it is outside the area of {code}", line
                )
        return found


@cache
def _known(code: str) -> "CRS | None":
    try:
        return coordinate_system(code)
    except InputError:
        return None


def _pair(values: Mapping[str, Any], x: str, y: str) -> Point | str | None:
    if x not in values or y not in values:
        return f"{x} without {y}" if x in values else f"{y} without {x}" if y in values else None
    if math.isnan(values[x] + values[y]):
        return f"{x if math.isnan(values[x]) else y} is not a number"
    return Point(values[x], values[y])


def _are_degrees(point: Point) -> bool:
    return abs(point.x) <= 180 and abs(point.y) <= 90


def _is_within(
    lon: float, lat: float, west: float, south: float, east: float, north: float
) -> bool:
    margin, width = _AREA_MARGIN_DEG, (east - west) % 360 or 360
    return (
        south - margin <= lat <= north + margin
        and (lon - west + margin) % 360 <= width + 2 * margin
    )
