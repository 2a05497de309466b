"""Merging an inventory's rows with what is stored, and with the edits made since the last one."""

import json
from typing import Any, NamedTuple

from lumenwatch.store import luminaires, particulars, spelling
from lumenwatch.store.database import Db, select_one
from lumenwatch.store.luminaires import Asset

_STORED = (
    "SELECT luminaire.*, imported_asset.json FROM luminaire"
    " LEFT JOIN imported_asset ON luminaire_id = id WHERE site = ? AND node = ?"
)
_POSITION = ("lat", "lon")


class Change(NamedTuple):
    node: str
    field: str
    stored: Any
    imported: Any


class Merge(NamedTuple):
    is_new: bool
    changes: list[Change]
    kept: list[Change]  # edits that stay, since the table still says what it said before them


def merge(db: Db, site: str, asset: Asset, *, dry_run: bool = False) -> Merge:
    """Within a transaction. What `asset` leaves out stays as it is stored."""
    row = select_one(db, _STORED, (site, asset.node))
    given = {field: value for field, value in asset._asdict().items() if value is not None}
    if asset.asset_tag and not (row and row["name"]):  # which people know better than the node
        given.setdefault("name", asset.asset_tag)
    given = spelling.tidied(db, site, row["id"] if row else 0, given)
    before = json.loads(row["json"] or "{}") if row else {}
    result = Merge(row is None, [], [])
    for field, value in given.items():
        if row and value != row[field]:
            together = _POSITION if field in _POSITION else (field,)
            is_old = all(before.get(each) == given.get(each) for each in together)
            change = Change(asset.node, field.removeprefix("inventory_"), row[field], value)
            (result.kept if is_old else result.changes).append(change)
    if not dry_run and before | given != before:
        luminaire_id = luminaires.find_or_add(db, site, asset.node)
        kept = {change.field for change in result.kept}
        values = {k: v for k, v in given.items() if k.removeprefix("inventory_") not in kept}
        todays = particulars.divert_to_old(db, luminaire_id, asset.installed, values)
        luminaires.describe(db, luminaire_id, todays)
        db.execute(
            "REPLACE INTO imported_asset VALUES (?, ?)", (luminaire_id, json.dumps(before | given))
        )
    return result
