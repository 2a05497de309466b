"""An asset table's luminaires: read, checked and merged into the store."""

import re
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from lumenwatch.files import Column, Progress, Table, TableOptions, aliases, open_table, units
from lumenwatch.messages import NAME_PATTERN
from lumenwatch.store import Db, transaction
from lumenwatch.store.luminaires import Asset, Outcome, merge

MAX_ROWS = 2_000_000
MAX_TEXT_CHARS = 200

_BATCH_ROWS = 1000
_NUMBER = r"([-+]?\d{1,12}(?:\.\d{1,30})?)"
_POINT = re.compile(rf"(?:SRID=4326;)?POINT ?Z? ?\( ?{_NUMBER} {_NUMBER}[ \d.-]*\)", re.IGNORECASE)


_NODE_NAMES = aliases(
    "node id, luminaire id, light id, streetlight id, lamp id, fixture id, asset id, asset number, "
    "asset no, asset tag, unit id, pole id, pole number, pole no, facility id, "
    "инвентарный номер, 编号, id"
)
_LAT_NAMES = aliases("latitude, breitengrad, широта, 纬度")
_LON_NAMES = aliases("longitude, lng, long, längengrad, долгота, 经度")
_INSTALLED_NAMES = aliases(
    "install date, installation date, date installed, installed on, installed date, commissioned, "
    "install year, year installed, einbaudatum, дата установки, 安装日期"
)
_WARRANTY_NAMES = aliases(
    "warranty end, warranty end date, warranty expiry, warranty expiry date, warranty expires, "
    "warranty expiration, garantie bis, гарантия до"
)
_COLUMNS = (
    Column("node", _NODE_NAMES, "text", required=True),
    Column("name", aliases("label, address, street address, адрес, название, 名称, 地址"), "text"),
    Column("zone", aliases("district, ward, neighbourhood, neighborhood, район, 区域"), "text"),
    Column("batch", aliases("batch no, batch number, lot number, партия, 批次"), "text"),
    Column("lat", _LAT_NAMES, units=units.LATITUDE, small=True),
    Column("lon", _LON_NAMES, units=units.LONGITUDE, small=True),
    Column("geometry", aliases("the geom, geom, wkt"), "text"),
    Column("profile", aliases("luminaire type, fixture type, luminaire model, model"), "text"),
    Column("installed", _INSTALLED_NAMES, "date"),
    Column("warranty_until", _WARRANTY_NAMES, "date"),
)


class Rejection(NamedTuple):
    line: int
    cause: str


class _RowError(Exception):
    pass


@dataclass
class Inventory:
    table: Table
    assets: dict[str, tuple[int, Asset]] = field(default_factory=dict)  # by node, with its line
    rejected: list[Rejection] = field(default_factory=list)

    def reject(self, line: int, cause: str) -> None:
        self._check_size(line)
        self.rejected.append(Rejection(line, cause))

    def add(self, line: int, values: dict[str, Any]) -> None:
        self._check_size(line)
        try:
            asset = self._asset(values, line)
        except _RowError as error:
            self.reject(line, str(error))
            return
        first_line, first = self.assets.setdefault(asset.node, (line, asset))
        if first != asset:
            self.reject(line, f"node {asset.node} is on line {first_line} with other values")
        elif first_line != line:
            self.table.note("a repeated row was counted once", line)

    def _check_size(self, line: int) -> None:
        if len(self.assets) + len(self.rejected) >= MAX_ROWS:
            raise self.table.error(f"past the limit of {MAX_ROWS:,} luminaires", line)

    def _asset(self, values: dict[str, Any], line: int) -> Asset:
        if not NAME_PATTERN.fullmatch(node := values["node"]):
            raise _RowError(f"node {node[:70]!r}: use 1 to 64 letters (A-Z), digits, _ and -")
        texts = [_text(name, values.get(name)) for name in ("name", "zone", "batch", "profile")]
        lat, lon = _position(values)
        if lat == lon == 0:
            self.table.note("0, 0 was taken as no position", line)
            lat = lon = None
        installed, until = values.get("installed"), values.get("warranty_until")
        if installed and until and until < installed:
            raise _RowError(f"the warranty ends on {until}, before installation on {installed}")
        name, zone, batch, profile = texts
        dates = [each and each.isoformat() for each in (installed, until)]
        return Asset(node, name, zone, batch, profile, lat, lon, *dates)


def _text(name: str, value: str | None) -> str | None:
    """On one line, without characters that a terminal or a page would act on."""
    text = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", value or "").split())
    if len(text) > MAX_TEXT_CHARS:
        raise _RowError(f"{name} is longer than {MAX_TEXT_CHARS} characters")
    return text or None


def _position(values: dict[str, Any]) -> tuple[float | None, float | None]:
    lat, lon = values.get("lat"), values.get("lon")
    if lat is None and lon is None:
        if "geometry" not in values:
            return None, None
        if not (point := _POINT.fullmatch(values["geometry"])):
            raise _RowError(f"geometry {values['geometry'][:40]!r} is not POINT (lon lat)")
        lon, lat = map(float, point.groups())
    if lat is None or lon is None:
        raise _RowError("lon without lat" if lat is None else "lat without lon")
    for name, degrees, limit in (("lat", lat, 90), ("lon", lon, 180)):
        if abs(degrees) > limit:
            raise _RowError(f"{name} {degrees:.10g} is not within ±{limit} degrees")
    return lat, lon


def read_inventory(
    path: Path, options: TableOptions, progress: Progress | None = None
) -> Inventory:
    with open_table(path, _COLUMNS, options) as table:
        inventory = Inventory(table)
        for line, values, _ in table.rows(reject=inventory.reject, progress=progress):
            inventory.add(line, values)
    if not inventory.assets and inventory.rejected:
        line, cause = inventory.rejected[0]
        raise table.error(f"{cause}; no row could be imported", line)
    if not inventory.assets:
        raise table.error("no rows to import")
    return inventory


def store_inventory(
    db: Db, site: str, inventory: Inventory, progress: Progress | None = None
) -> Counter[Outcome]:
    """In short transactions, with as long again between them for a running gateway to write."""
    assets = [asset for _, asset in inventory.assets.values()]
    outcomes: Counter[Outcome] = Counter()
    for start in range(0, len(assets), _BATCH_ROWS):
        with transaction(db):
            began = time.monotonic()
            outcomes.update(merge(db, site, each) for each in assets[start : start + _BATCH_ROWS])
        time.sleep(time.monotonic() - began)
        if progress:
            progress(outcomes.total() / len(assets))
    return outcomes
