"""One position as a cell holds it: WKT, hex WKB, GeoJSON, or a latitude and a longitude."""

import json
import math
import re
import struct
from contextlib import suppress
from typing import NamedTuple

from lumenwatch.files.features import wkt_of

WGS84 = "EPSG:4326"

_NUMBER = r"([-+]?\d{1,12}(?:\.\d{1,30})?(?:[eE][-+]?\d\d?)?)"
_WKT = re.compile(
    r"(?:SRID=(\d{1,6});)?(?:MULTI)?POINT ?[ZM]{0,2} ?"
    rf"\(\(? ?{_NUMBER} +{_NUMBER}[ \d.-]*\)\)?",
    re.IGNORECASE,
)
# Open-data portals write the pair in brackets, after the address.
_LAT_LON = re.compile(rf"(?:.*\(|\(?) ?{_NUMBER}, ?{_NUMBER} ?\)?", re.DOTALL)
_HEX = re.compile(r"(?:\\x|0x)?((?:[0-9a-f]{2}){21,50})", re.IGNORECASE)
_HAS_SRID = 0x20000000

# Degrees, with or without minutes and seconds: 31 10.5, 31°10'30" or 31:10:30.
_PART = r"\d{1,3}(?:[.,]\d{1,15})?"
_ANGLE = rf"{_PART}(?:[°º˚'′’: ]{{1,2}}{_PART}){{0,2}}[°º˚'′’\"″”]{{0,2}}"
_SIDE = "[NSEW]"  # not O, which is west in Spanish and east in German
_ONE_ANGLE = re.compile(rf"({_SIDE}|[+-])? ?({_ANGLE}) ?({_SIDE})?")
_TWO_ANGLES = [
    re.compile(rf"({each})[,;/ ]{{0,3}}({each})")
    for each in (rf"{_SIDE} ?{_ANGLE}", rf"{_ANGLE} ?{_SIDE}", rf"[+-]?(?=\d+°){_ANGLE}")
]
_RUSSIAN_SIDES = {"С": "N", "Ю": "S", "В": "E", "З": "W"}


class Point(NamedTuple):
    x: float
    y: float
    crs: str | None = None  # if its cell or its columns say


def point_in(cell: str) -> Point | None:
    cell = cell[:1000]
    if cell.startswith("{"):
        with suppress(ValueError, TypeError, AttributeError, RecursionError):
            cell = wkt_of(json.loads(cell))
    if found := _WKT.fullmatch(cell):
        return Point(float(found[2]), float(found[3]), _epsg(int(found[1] or 0)))
    if found := _HEX.fullmatch(cell):
        return _point_in_wkb(bytes.fromhex(found[1]))
    if (found := _LAT_LON.fullmatch(cell)) and "." in found[1]:
        return Point(float(found[2]), float(found[1]), WGS84)
    return _point_in_angles(_plain(cell))


def degrees_in(cell: str) -> float:
    """Of an angle that has minutes, or a letter for its side. NaN if the cell holds none."""
    found = _ONE_ANGLE.fullmatch(_plain(cell))
    if not found or (found[1] and found[3]):
        return math.nan
    side, parts = found[1] or found[3] or "+", re.findall(_PART, found[2])
    degrees, *sixtieths = (float(each.replace(",", ".")) for each in parts)
    is_plain_number = not sixtieths and side in "+-"
    if (
        is_plain_number
        or any(x >= 60 for x in sixtieths)
        or not all(map(str.isdecimal, parts[:-1]))
    ):
        return math.nan
    degrees += sum(each / 60**place for place, each in enumerate(sixtieths, 1))
    return round(-degrees if side in "SW-" else degrees, 8)


def _plain(cell: str) -> str:
    text = " ".join(cell[:100].upper().split())
    return re.sub(r"([СЮВЗ])(?:\.? ?[ШД]\.?)?", lambda side: _RUSSIAN_SIDES[side[1]], text)


def _point_in_angles(text: str) -> Point | None:
    for form in _TWO_ANGLES:
        if found := form.fullmatch(text):
            lat, lon = sorted(found.groups(), key=lambda angle: bool(re.search("[EW]", angle)))
            x, y = degrees_in(lon), degrees_in(lat)
            return Point(x, y, WGS84) if math.isfinite(x + y) else None
    return None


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
