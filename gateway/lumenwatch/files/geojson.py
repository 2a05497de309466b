"""GeoJSON, and the JSON of ArcGIS, as a table with a row for each feature."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lumenwatch.errors import InputError
from lumenwatch.files.cells import MAX_COLUMNS, Numeral, Progress, Record
from lumenwatch.files.encoding import as_text

MAX_BYTES = 256 << 20  # it is held in memory

_START = re.compile(r'[\s\x1e]*\{.*"(features|Feature|FeatureCollection|fields)"', re.DOTALL)
_SPACE = re.compile(r"[\s\x1e]*")
_ESRI_CODES = {102100: 3857}


@dataclass(frozen=True)
class FeatureGrid:
    """Its line numbers count the features."""

    _rows: list[dict[str, str]]
    _headers: list[str]
    delimiter: None = None
    sheet: None = None
    guessed_code_page: None = None

    def records(self, progress: Progress | None = None) -> Iterator[Record]:
        yield 0, self._headers
        for number, row in enumerate(self._rows, 1):
            yield number, [row.get(header, "") for header in self._headers]


def features(path: Path, label: str, codec: str) -> FeatureGrid | None:
    """None if the file is something else."""
    with path.open("rb") as raw, as_text(raw, codec) as file:
        try:
            if not _START.match(head := file.read(4096)):
                return None
        except UnicodeError:
            return None
        if path.stat().st_size > MAX_BYTES:
            raise InputError(
                f"{label}: GeoJSON is limited to {MAX_BYTES >> 20} MiB; save it as CSV"
            )
        try:
            rows = [row for each in _documents(head + file.read()) for row in _rows(each)]
        except json.JSONDecodeError as error:
            raise InputError(f"{label}, line {error.lineno}: not valid JSON: {error.msg}") from None
        except (AttributeError, TypeError, ValueError, RecursionError):
            raise InputError(f"{label}: not a collection of GeoJSON features") from None
    headers = list({header: 0 for row in rows for header in row})
    if len(headers) > MAX_COLUMNS:
        raise InputError(f"{label}: past the limit of {MAX_COLUMNS:,} properties")
    return FeatureGrid(rows, headers)


def _documents(text: str) -> Iterator[Any]:
    """One, or one on each line. Numbers keep their digits, since they may be names."""
    decoder, at = json.JSONDecoder(parse_float=Numeral, parse_int=Numeral), 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        document, at = decoder.raw_decode(text, space.end())
        yield document


def _rows(document: Any) -> Iterator[dict[str, str]]:
    srid = _srid(document)
    for feature in document.get("features", [document]):
        properties = feature.get("properties") or feature.get("attributes") or {}
        own = (
            {"id": feature["id"]}
            if "id" in feature and "id" not in map(str.lower, properties)
            else {}
        )
        row = {name: _cell(value) for name, value in (properties | own).items()}
        yield row | {"geometry": srid + wkt if (wkt := wkt_of(feature.get("geometry"))) else ""}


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


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    return "" if value is None else json.dumps(value)
