"""Map features as records: GeoJSON, the JSON of ArcGIS, OpenStreetMap, KML and shapefiles.

Each record has its position as WKT, in the field `geometry`.
"""

import codecs
import io
import re
import struct
import warnings
from collections.abc import Iterator, Mapping
from datetime import date
from html import unescape
from typing import Any
from xml.etree.ElementTree import Element

from lumenwatch.errors import InputError
from lumenwatch.files import encoding
from lumenwatch.files.cells import Numeral
from lumenwatch.files.records import Fields, cell
from lumenwatch.files.units import key

_ESRI_CODES = {102100: 3857}
_HTML_ROW = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)
_DEGREES = "SRID=4326;"


def is_map(document: Any) -> bool:
    """Whether a JSON document is one that `of_json` reads."""
    return isinstance(document, dict) and (
        document.get("type") in ("Feature", "FeatureCollection")
        or any(isinstance(document.get(name), list) for name in ("features", "elements"))
    )


def of_json(document: Any) -> Iterator[Fields]:
    if "elements" in document:
        elements = document["elements"]
        yield from _of_osm(
            [(x["type"], x, x.get("center", x), x.get("tags", {})) for x in elements]
        )
        return
    srid = _srid(document)
    for feature in document.get("features", [document]):
        properties = feature.get("properties") or feature.get("attributes") or {}
        if "id" in feature and "id" not in map(key, properties):
            properties = properties | {"id": feature["id"]}
        wkt = wkt_of(feature.get("geometry"))
        yield {cell(name): cell(x) for name, x in properties.items()} | {
            "geometry": srid + wkt if wkt else ""
        }


def _srid(document: Any) -> str:
    name = (document.get("crs") or {}).get("properties", {}).get("name", "")
    esri = document.get("spatialReference") or {}
    code = re.search(r"EPSG:[\d.]*:(\d+)$|EPSG:(\d+)$", name)
    number = int(code[1] or code[2]) if code else int(esri.get("latestWkid", esri.get("wkid", 0)))
    return f"SRID={_ESRI_CODES.get(number, number)};" if number else ""


def wkt_of(geometry: Any) -> str:
    """A point as WKT. Of any other shape, only the name."""
    if not geometry:
        return ""
    kind, point = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint" and len(point) == 1:
        kind, point = "Point", point[0]
    if "x" in geometry:
        kind, point = "Point", (geometry["x"], geometry.get("y"))
    return f"POINT ({' '.join(map(str, point or ()))})" if kind == "Point" else str(kind)


def of_osm_xml(root: Element) -> Iterator[Fields]:
    return _of_osm(
        [
            (x.tag, x.attrib, x.attrib, {tag.get("k"): tag.get("v") for tag in x.iterfind("tag")})
            for x in root
            if "id" in x.attrib
        ]
    )


def _of_osm(elements: list[tuple[str, Any, Any, dict[Any, Any]]]) -> Iterator[Fields]:
    """Each has its kind, attributes, position and tags. The id is the one that GeoJSON exports
    give, so either can be imported. Among tagged elements, a bare node is only a way's corner."""
    has_tags = any(tags for *_, tags in elements)
    for kind, attributes, place, tags in elements:
        wkt = f"{_DEGREES}POINT ({place['lon']} {place['lat']})" if "lat" in place else kind
        if tags or not has_tags:
            fields = {cell(name): cell(value) for name, value in tags.items()}
            yield fields | {"id": f"{kind}/{attributes['id']}", "geometry": wkt}


def of_kml(root: Element) -> Iterator[Fields]:
    """The field `placemark` is its name, which serves as the id unless the data hold another.
    Among points, a line or an area is a cable or a boundary, and is passed over."""
    has_points = root.find(".//{*}Point") is not None
    for mark in root.iterfind(".//{*}Placemark"):
        points = [x.text or "" for x in mark.iterfind(".//{*}Point/{*}coordinates")]
        shapes = (mark.find(f".//{{*}}{kind}") for kind in ("LineString", "Polygon"))
        if has_points and not points and any(each is not None for each in shapes):
            continue
        fields = _data_of(mark)
        fields["placemark"] = mark.findtext("{*}name", "").strip() or mark.get("id", "")
        point = " ".join(points[0].replace(",", " ").split()) if len(points) == 1 else None
        yield fields | {"geometry": f"{_DEGREES}POINT ({point})" if point else ""}


def _data_of(mark: Element) -> Fields:
    """ArcGIS writes them as an HTML table in the description."""
    fields = {x.get("name", ""): x.findtext("{*}value", "") for x in mark.iterfind(".//{*}Data")}
    fields |= {x.get("name", ""): x.text or "" for x in mark.iterfind(".//{*}SimpleData")}
    rows = _HTML_ROW.findall(mark.findtext("{*}description", ""))
    return fields or {unescape(k): unescape(x).replace("<Null>", "") for k, x in rows}


def of_shapefile(parts: Mapping[str, bytes], label: str, codec: str | None) -> list[Fields]:
    """`parts` are its files, by their suffixes."""
    import shapefile

    if ".dbf" not in parts:
        raise InputError(f"{label}: a shapefile without its .dbf, which holds the ids")
    srid = _srid_in_prj(parts[".prj"]) if parts.get(".prj", b"").strip() else ""
    streams = {x: io.BytesIO(parts[f".{x}"]) for x in ("shp", "shx", "dbf") if f".{x}" in parts}
    try:
        with warnings.catch_warnings(action="ignore"):
            reader = shapefile.Reader(
                **streams, encoding=codec or _dbf_codec(parts), encodingErrors="replace"
            )
            # A record that was deleted is None, and keeps its shape.
            records = (reader.record(at) for at in range(len(reader)))
            return [
                {name: _dbf_cell(value) for name, value in record.as_dict().items()}
                | {"geometry": srid + wkt_of(shape.__geo_interface__) if shape.points else ""}
                for record, shape in zip(records, reader.iterShapes(), strict=True)
                if record is not None
            ]
    except (shapefile.ShapefileException, struct.error, ValueError, LookupError, OverflowError):
        raise InputError(f"{label}: a damaged shapefile") from None


def _dbf_cell(value: Any) -> str:
    if isinstance(value, int | float):
        return Numeral(str(value).removesuffix(".0"))
    return value.isoformat() if isinstance(value, date) else cell(value)


def _dbf_codec(parts: Mapping[str, bytes]) -> str:
    """The .cpg file names it as UTF-8, 1251 or ANSI 1251. Many shapefiles have none."""
    named = parts.get(".cpg", b"")[:40].decode("ascii", "ignore").split() or [""]
    try:
        return codecs.lookup(f"cp{named[-1]}" if named[-1].isdecimal() else named[-1]).name
    except (LookupError, ValueError):
        records = parts[".dbf"][int.from_bytes(parts[".dbf"][8:10], "little") :]
        return encoding.detect(io.BytesIO(records.replace(b"\0", b" ")))


def _srid_in_prj(prj: bytes) -> str:
    """A system that has no EPSG code is left for --crs to name."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        code = CRS.from_wkt(prj.decode("utf-8-sig", "replace")).to_epsg(min_confidence=25)
    except CRSError:
        return ""
    return f"SRID={code};" if code else ""
