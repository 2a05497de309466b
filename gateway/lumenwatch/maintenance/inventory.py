"""An asset table's luminaires: read, checked and merged into the store."""

import hashlib
import re
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.files import Column, Progress, Table, TableOptions, aliases, find_table, open_grids
from lumenwatch.maintenance import plausibility, positions
from lumenwatch.maintenance.plausibility import Position, SiteArea
from lumenwatch.messages import NAME_PATTERN
from lumenwatch.store import Db, imports, transaction
from lumenwatch.store.imports import Change
from lumenwatch.store.luminaires import Asset
from lumenwatch.store.spelling import is_blank

MAX_ROWS = 2_000_000
MAX_TEXT_CHARS = 200

_BATCH_ROWS = 1000
_AREA_SAMPLE = 500
_TEXTS = ("name", "zone", "batch", "circuit", "device")
# A table with two of these is read by the earlier one, so add only at the end.
_NODE_NAMES = aliases(
    "node id, luminaire id, light id, streetlight id, lamp id, fixture id, asset id, asset number, "
    "asset no, asset tag, unit id, pole id, pole number, pole no, facility id, "
    "инвентарный номер, 编号, id, osm id, инв номер, инв №, номер светильника, № светильника, "
    "код светильника, номер опоры, № опоры, идентификатор, ид, код, номер, placemark"
)
_INSTALLED_NAMES = aliases(
    "install date, installation date, date installed, installed on, installed date, commissioned, "
    "install year, year installed, einbaudatum, "
    "дата установки, дата монтажа, дата ввода в эксплуатацию, год установки, 安装日期"
)
_WARRANTY_NAMES = aliases(
    "warranty end, warranty end date, warranty expiry, warranty expiry date, warranty expires, "
    "warranty expiration, garantie bis, гарантия до, окончание гарантии"
)
_COLUMNS = (
    Column("node", _NODE_NAMES, "text", required=True),
    Column(
        "name",
        aliases("label, address, street address, адрес, название, наименование, 名称, 地址"),
        "text",
    ),
    Column(
        "zone",
        aliases("district, ward, neighbourhood, neighborhood, район, зона, участок, 区域"),
        "text",
    ),
    Column(
        "batch", aliases("batch no, batch number, lot number, партия, номер партии, 批次"), "text"
    ),
    Column(
        "circuit",
        aliases("feeder, cabinet, circuit id, feeder id, stromkreis, линия, фидер, шкаф"),
        "text",
    ),
    Column(
        "device",
        aliases("device id, dev eui, deveui, device eui, controller id, контроллер"),
        "text",
    ),
    *positions.COLUMNS,
    Column(
        "profile",
        aliases(
            "luminaire type, fixture type, luminaire model, model, "
            "тип светильника, модель светильника, марка светильника, модель"
        ),
        "text",
    ),
    Column("installed", _INSTALLED_NAMES, "date"),
    Column("warranty_until", _WARRANTY_NAMES, "date"),
    Column("site", (), "text"),  # only to warn: each customer's users see all of their site
)


class Rejection(NamedTuple):
    line: int
    cause: str


@dataclass
class Inventory:
    table: Table
    today: date
    assets: dict[str, tuple[int, Asset]] = field(default_factory=dict)  # by node, with its line
    rejected: list[Rejection] = field(default_factory=list)

    def add(self, line: int, values: dict[str, Any], position: Position | None) -> None:
        try:
            asset = self._asset(line, values, position)
        except InputError as error:
            self.rejected.append(Rejection(line, str(error)))
            return
        first_line, first = self.assets.setdefault(asset.node, (line, asset))
        if first != asset:
            cause = (
                f"node {asset.asset_tag or asset.node} is on line {first_line} with other values"
            )
            self.rejected.append(Rejection(line, cause))
        elif first_line != line:
            self.table.note("a repeated row was counted once", line)

    def _asset(self, line: int, values: dict[str, Any], position: Position | None) -> Asset:
        city_id = _text("the id", values["node"])
        if city_id is None or not re.search(r"[\w-]", city_id):
            raise InputError("the id has no letter or digit")
        node = node_name(city_id)
        if " " in city_id and len(values) == 1 < len(self.table.found):
            raise InputError(f"{city_id[:70]!r} is alone in its row, like a remark")
        installed, until = values.get("installed"), values.get("warranty_until")
        objections = [
            *plausibility.of_installation(installed, self.today),
            *plausibility.of_warranty(installed, until, self.today),
        ]
        plausibility.enforce(objections, confirmed=True)
        if objections:
            self.table.note("a date of installation or warranty is unlikely; check it", line)
        lat, lon = position or (None, None)
        texts = {name: _text(name, values.get(name)) for name in _TEXTS}
        return Asset(
            node,
            **texts,
            asset_tag=None if node == city_id else city_id,
            inventory_profile=_text("profile", values.get("profile")),
            lat=lat,
            lon=lon,
            installed=installed and installed.isoformat(),
            warranty_until=until and until.isoformat(),
        )


@dataclass
class Outcome:
    counts: Counter[str] = field(default_factory=Counter)  # added, updated and unchanged
    changes: list[Change] = field(default_factory=list)
    kept: list[Change] = field(default_factory=list)


def node_name(asset_tag: str) -> str:
    """The id itself if it can stand in a topic. Otherwise its ASCII letters and digits, and a
    hash that keeps СВ-1 and ПВ-1 apart. It depends on nothing else, so every import agrees."""
    if NAME_PATTERN.fullmatch(asset_tag):
        return asset_tag
    plain = "-".join(re.findall("[A-Za-z0-9]+", asset_tag))[:48].rstrip("-")
    return f"{plain}-{hashlib.sha256(asset_tag.encode()).hexdigest()[:10]}".lstrip("-")


def _text(name: str, value: str | None) -> str | None:
    """On one line, without characters that a terminal or a page would act on."""
    text = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", value or "").split())
    if len(text) > MAX_TEXT_CHARS:
        raise InputError(f"{name} is longer than {MAX_TEXT_CHARS} characters")
    return None if is_blank(text) else text


def read_inventory(
    path: Path, options: TableOptions, crs: str | None = None, progress: Progress | None = None
) -> Inventory:
    rows: list[tuple[int, dict[str, Any]]] = []
    with open_grids(path, options) as grids:
        table = find_table(grids, str(path), _COLUMNS, options)
        guessed = {} if options.columns.keys() & positions.NAMES else positions.by_values(table)
        if guessed:
            chosen = replace(options, columns={**options.columns, **guessed})
            table = find_table(grids, str(path), _COLUMNS, chosen)
        inventory, places = Inventory(table, date.today()), positions.Positions(table, crs)

        def count(line: int) -> None:
            if len(rows) + len(inventory.rejected) >= MAX_ROWS:
                raise table.error(f"past the limit of {MAX_ROWS:,} luminaires", line)

        def reject(line: int, cause: str) -> None:
            count(line)
            inventory.rejected.append(Rejection(line, cause))

        for row in table.rows(reject=reject, progress=progress):
            count(row.line)
            rows.append((row.line, row.values))
            places.add(row)
    if guessed:
        which = " and ".join(f"{table.found[name]} as {name}" for name in guessed)
        table.note(f"by their values, took {which}; check one on the map")
    by_line = places.by_line()
    for line, values in rows:
        inventory.add(line, values, by_line.get(line))
    inventory.rejected.sort()
    _note_far_positions(table, by_line)
    if len({values.get("site") for _, values in rows} - {None}) > 1:
        table.note("the column site names several sites, but every row goes to --site: split it")
    table.note_unused()
    if not inventory.assets and inventory.rejected:
        line, cause = inventory.rejected[0]
        raise table.error(f"{cause}; no row could be imported", line)
    if not inventory.assets:
        raise table.error("no rows to import")
    return inventory


def _note_far_positions(table: Table, by_line: dict[int, Position]) -> None:
    every = list(by_line.values())
    area = SiteArea.around(every[:: 1 + len(every) // _AREA_SAMPLE])
    for line, position in by_line.items():
        if any(plausibility.of_position(position, area)):
            table.note("the position is far from the others; check it", line)


def store_inventory(
    db: Db, site: str, inventory: Inventory, progress: Progress, *, dry_run: bool = False
) -> Outcome:
    """In short transactions, with as long again between them for a running gateway to write."""
    assets, outcome = [asset for _, asset in inventory.assets.values()], Outcome()
    for start in range(0, len(assets), _BATCH_ROWS):
        with transaction(db):
            began = time.monotonic()
            for asset in assets[start : start + _BATCH_ROWS]:
                is_new, changes, kept = imports.merge(db, site, asset, dry_run=dry_run)
                outcome.counts["added" if is_new else "updated" if changes else "unchanged"] += 1
                outcome.changes += changes
                outcome.kept += kept
        time.sleep(time.monotonic() - began)
        progress(outcome.counts.total() / len(assets))
    return outcome
