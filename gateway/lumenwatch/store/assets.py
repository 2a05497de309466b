"""What the inventory says of a luminaire."""

from typing import Literal, NamedTuple

from lumenwatch.store.database import Db

Outcome = Literal["added", "updated", "unchanged"]


class Asset(NamedTuple):
    """Named as the columns of the luminaire table."""

    node: str
    name: str | None = None
    zone: str | None = None
    batch: str | None = None
    inventory_profile: str | None = None
    lat: float | None = None
    lon: float | None = None
    installed: str | None = None
    warranty_until: str | None = None


_NAMES = ", ".join(Asset._fields)
_PLACES = ", ".join("?" * len(Asset._fields))
_SELECT = f"SELECT id, {_NAMES} FROM luminaire WHERE site = ? AND node = ?"
_INSERT = f"INSERT INTO luminaire (site, {_NAMES}) VALUES (?, {_PLACES})"
_UPDATE = f"UPDATE luminaire SET ({_NAMES}) = ({_PLACES}) WHERE id = ?"


def merge(db: Db, site: str, asset: Asset) -> Outcome:
    """Within a transaction. What `asset` leaves out stays as it is stored."""
    row = db.execute(_SELECT, (site, asset.node)).fetchone()
    if row is None:
        db.execute(_INSERT, (site, *asset))
        return "added"
    luminaire_id, *stored = row
    merged = [old if new is None else new for old, new in zip(stored, asset, strict=True)]
    if merged == stored:
        return "unchanged"
    db.execute(_UPDATE, (*merged, luminaire_id))
    return "updated"
