"""The positions in an inventory, as degrees of WGS 84. One that cannot be read is noted."""

import json
import math
import re
import struct
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.files import Column, Table, aliases, units
from lumenwatch.files.geojson import wkt_of
from lumenwatch.maintenance.plausibility import Position

if TYPE_CHECKING:
    from pyproj import CRS

_WGS84 = "EPSG:4326"
_NUMBER = r"([-+]?\d{1,12}(?:\.\d{1,30})?(?:[eE][-+]?\d)?)"
_WKT = re.compile(
    r"(?:SRID=(\d{1,6});)?(?:MULTI)?POINT ?[ZM]{0,2} ?"
    rf"\(\(? ?{_NUMBER} +{_NUMBER}[ \d.-]*\)\)?",
    re.IGNORECASE,
)
# Open-data portals write the pair in brackets, after the address.
_LAT_LON = re.compile(rf"(?:.*\(|\(?) ?{_NUMBER}, ?{_NUMBER} ?\)?", re.DOTALL)
_HEX = re.compile(r"(?:\\x|0x)?((?:[0-9a-f]{2}){21,50})", re.IGNORECASE)
_HAS_SRID = 0x20000000
_SITE_SPAN_DEG = 3  # x and y that spread further are metres on a floor plan
_AREA_MARGIN_DEG = 3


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
            "coordinates, location"
        ),
        "text",
        incidental=True,
    ),
    _axis("x", "easting, east, rechtswert"),
    _axis("y", "northing, north, hochwert"),
)


class Point(NamedTuple):
    x: float
    y: float
    crs: str | None = None  # if its cell or its columns say


def coordinate_system(code: str) -> "CRS":
    from pyproj import CRS, network
    from pyproj.exceptions import CRSError

    network.set_network_enabled(False)  # type: ignore[attr-defined]
    with suppress(CRSError, UnicodeError):
        found = CRS.from_user_input(int(code) if code.isdecimal() else code)
        if found.is_projected or found.is_geographic:
            return found
    raise InputError(f"--crs: {code!r:.60} is not a coordinate system; write it as EPSG:3857")


class Positions:
    """Takes every row first: whether x and y are degrees shows only in the whole column."""

    def __init__(self, table: Table, crs: str | None) -> None:
        self._table, self._crs = table, crs
        self._points: dict[int, Point] = {}  # by line
        self._is_geographic = crs is not None and coordinate_system(crs).is_geographic

    def add(self, line: int, values: Mapping[str, Any]) -> None:
        """The first that can be read of lat and lon, the geometry, and x and y."""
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
            return point._replace(crs=_WGS84)
        return point

    def _geometry(self, values: Mapping[str, Any]) -> Point | str | None:
        if "geometry" not in values:
            return None
        return _point_in(values["geometry"]) or f"{self._table.found['geometry']} holds no point"

    def by_line(self) -> dict[int, Position]:
        by_crs: dict[str | None, dict[int, Point]] = defaultdict(dict)
        for line, point in self._points.items():
            by_crs[point.crs or self._crs][line] = point
        found: dict[int, Position] = {}
        for crs, points in by_crs.items():
            found |= self._unstated(points) if crs is None else self._transformed(points, crs)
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
        if code != _WGS84:
            from pyproj import Transformer

            crs = _known(code)
            if crs is None:
                self._table.note(f"positions were not read: {code} is not a known system")
                return {}
            lons, lats = Transformer.from_crs(crs, _WGS84, always_xy=True).transform(lons, lats)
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


def _point_in(cell: str) -> Point | None:
    """WKT, hex WKB, GeoJSON, or latitude and longitude with a comma."""
    cell = cell[:1000]
    if cell.startswith("{"):
        with suppress(ValueError, TypeError, AttributeError, RecursionError):
            cell = wkt_of(json.loads(cell))
    if found := _WKT.fullmatch(cell):
        return Point(float(found[2]), float(found[3]), _epsg(int(found[1] or 0)))
    if found := _HEX.fullmatch(cell):
        return _point_in_wkb(bytes.fromhex(found[1]))
    found = _LAT_LON.fullmatch(cell)
    return Point(float(found[2]), float(found[1]), _WGS84) if found and "." in found[1] else None


def _point_in_wkb(wkb: bytes) -> Point | None:
    """With PostGIS's flags, or with the ISO's thousands, for further dimensions."""
    order = "<" if wkb[0] else ">"
    (kind,) = struct.unpack_from(f"{order}I", wkb, 1)
    form = struct.Struct(order + ("Idd" if kind & _HAS_SRID else "dd"))
    if (kind & 0xFFFF) % 1000 != 1 or len(wkb) < 5 + form.size:
        return None
    *srid, x, y = form.unpack_from(wkb, 5)
    return Point(x, y, _epsg(sum(srid))) if math.isfinite(x + y) else None


def _epsg(srid: int) -> str | None:
    return f"EPSG:{srid}" if srid else None
