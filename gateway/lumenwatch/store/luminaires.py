"""Luminaires: what the inventory and their nodes say of them, and their profiles."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo

from lumenwatch.errors import NotFoundError
from lumenwatch.messages import Info, device_key
from lumenwatch.profile import Profile, Service
from lumenwatch.rules import Thresholds
from lumenwatch.store import judging, queues, spelling
from lumenwatch.store.database import Db, Row, as_json, select
from lumenwatch.store.particulars import as_date, keep_superseded
from lumenwatch.store.search_text import searched
from lumenwatch.store.site_details import TIME_ZONE
from lumenwatch.times import date_at

UNANNOUNCED = "(profile_id IS NULL OR typed_by_inventory)"  # no node has given its profile
# A luminaire without a node has the profile that its inventory names, as its site knows it.
TYPE_ID = """coalesce(
    fleet.corrected_id,
    fleet.profile_id,
    (SELECT profile_id FROM site_profile WHERE name = fleet.inventory_profile AND site = fleet.site)
)"""
_TYPE_JSON = f"(SELECT json FROM profile WHERE id = {TYPE_ID})"
_RECORD = f"""SELECT fleet.*, {_TYPE_JSON} AS profile_json, {TIME_ZONE} AS time_zone
FROM fleet LEFT JOIN site_details USING (site) WHERE id = ?"""
# At a site, a name means the newest such profile that its nodes have announced.
_ANNOUNCE_SITE_PROFILE = """
INSERT INTO site_profile SELECT profile.name, site, profile_id, 0
FROM luminaire JOIN profile ON profile.id = profile_id WHERE luminaire.id = ?
ON CONFLICT DO UPDATE SET profile_id = excluded.profile_id, borrowed = 0
WHERE borrowed OR excluded.profile_id > profile_id
"""
# Until one has, it means the type that was stored without a site, or the oldest in use elsewhere.
_BORROW_SITE_PROFILE = """
INSERT OR IGNORE INTO site_profile SELECT named.name, luminaire.site, named.profile_id, 1
FROM luminaire JOIN (
    SELECT * FROM site_profile UNION ALL SELECT * FROM main.site_profile WHERE site = ''
) AS named ON named.name = inventory_profile WHERE id = ?
ORDER BY named.site != '', named.profile_id LIMIT 1
"""
_PROFILE = (
    "SELECT json FROM luminaire JOIN profile ON profile.id = profile_id WHERE luminaire.id = ?"
)
_NEW_INVENTORY_TYPE = """
SELECT json FROM luminaire
JOIN site_profile AS named ON named.name = inventory_profile AND named.site = luminaire.site
JOIN profile ON profile.id = named.profile_id
WHERE luminaire.id = ? AND named.profile_id IS NOT luminaire.profile_id
AND (luminaire.profile_id IS NULL OR typed_by_inventory)
"""
# A deleted luminaire's id is not used again.
_ADD = """
INSERT INTO luminaire (id, site, node, searched)
SELECT 1 + max(highest_id, coalesce(value, 0)), ?, ?, ?
FROM (SELECT coalesce(max(id), 0) AS highest_id FROM main.luminaire)
LEFT JOIN setting ON name = 'highest_deleted_id'
RETURNING id
"""
_SEARCHED = ("site", "node", "name", "zone", "circuit", "asset_tag")
_NO_SERVICE_TERMS = Service()


class Asset(NamedTuple):
    """A row of the inventory, named as the columns of the luminaire table."""

    node: str
    name: str | None = None
    zone: str | None = None
    batch: str | None = None
    inventory_profile: str | None = None
    lat: float | None = None
    lon: float | None = None
    installed: str | None = None
    warranty_until: str | None = None
    circuit: str | None = None
    device: str | None = None
    asset_tag: str | None = None  # the owner's id, if it cannot be the node's name


def find(db: Db, site: str, node: str) -> int | None:
    query = "SELECT id FROM luminaire WHERE site = ? AND node = ?"
    row = db.execute(query, (site, node)).fetchone()
    return None if row is None else int(row[0])


def require(db: Db, site: str, node: str) -> int:
    if (luminaire_id := find(db, site, node)) is None:
        raise NotFoundError(f"there is no luminaire {site}/{node}")
    return luminaire_id


def fleet_row(db: Db, luminaire_id: int) -> Row:
    return select(db, "SELECT * FROM fleet WHERE id = ?", (luminaire_id,))[0]


def changed_after(db: Db, change_id: int, most: int) -> list[Row]:
    """Rows of `fleet`, each with the id of its last `change`, in that order."""
    query = (
        "SELECT changed.id AS change, fleet.* FROM luminaire_change AS changed JOIN fleet"
        " ON fleet.id = changed.luminaire_id WHERE changed.id > ? ORDER BY changed.id LIMIT ?"
    )
    return select(db, query, (change_id, most))


def find_or_add(db: Db, site: str, node: str) -> int:
    return find(db, site, node) or _add(db, site, node)


def _add(db: Db, site: str, node: str) -> int:
    luminaire_id: int = db.execute(_ADD, (site, node, searched(site, node))).fetchone()[0]
    _queue_changed(db, luminaire_id)
    return luminaire_id


def _queue_changed(db: Db, luminaire_id: int) -> None:
    queues.FORECASTS.add(db, [luminaire_id])
    queues.add_to_exports(db, [luminaire_id])


def _update(db: Db, luminaire_id: int, values: Mapping[str, Any]) -> bool:
    """False if it had these values already."""
    columns, places = ", ".join(values), ", ".join(f":{column}" for column in values)
    query = f"UPDATE luminaire SET ({columns}) = ({places}) WHERE id = :id"
    changes = f"{query} AND ({columns}) IS NOT ({places})"
    return bool(values and db.execute(changes, {**values, "id": luminaire_id}).rowcount)


def describe(db: Db, luminaire_id: int, values: Mapping[str, Any], *, is_edit: bool = True) -> bool:
    """Sets these fields of its `Asset`, by an edit or a service entry. False if none changed."""
    row = select(db, "SELECT * FROM luminaire WHERE id = ?", (luminaire_id,))[0]
    values = spelling.tidied(db, row["site"], luminaire_id, values)
    if is_edit:
        keep_superseded(db, row, values.get("installed"))
    text = searched(*(values.get(key, row[key]) for key in _SEARCHED))
    if not _update(db, luminaire_id, {**values, "searched": text}):
        return False
    _queue_changed(db, luminaire_id)
    if values.get("inventory_profile"):
        _set_site_profile(db, _BORROW_SITE_PROFILE, luminaire_id)
        queues.TYPES.add(db, [luminaire_id])
    has_moved = any(values.get(x, row[x]) != row[x] for x in ("installed", "warranty_until"))
    if has_moved and (profile := profile_of(db, luminaire_id)) and profile.has_warranty_limits:
        judging.note_change(db, luminaire_id, 0)
    if "device" in values:
        _tie(db, luminaire_id, values["device"])
    return True


def _tie(db: Db, luminaire_id: int, device: str | None) -> None:
    key = device_key(device or "") or None
    if _update(db, luminaire_id, {"device_key": key}):
        _update(db, luminaire_id, {"tied_itself": False})
        db.execute(
            "UPDATE luminaire SET (device, device_key) = (NULL, NULL)"
            " WHERE site = (SELECT site FROM luminaire WHERE id = ?) AND device_key = ?"
            " AND tied_itself",
            (luminaire_id, key),
        )


def untied_node(db: Db, site: str, name: str) -> str | None:
    """The node of this name, in either letter case, if it names no device."""
    query = "SELECT node FROM luminaire WHERE site = ? AND node IN (?, ?, ?) AND device IS NULL"
    found = db.execute(query, (site, name, name.lower(), name.upper())).fetchone()
    return None if found is None else str(found[0])


def tie_itself(db: Db, site: str, node: str, device: str, type_name: str | None) -> None:
    """For a device that no luminaire names. A type that the luminaire already has stands."""
    luminaire_id = find_or_add(db, site, node)
    has_type = fleet_row(db, luminaire_id)["profile"]
    describe(
        db,
        luminaire_id,
        {"device": device} | ({} if has_type else {"inventory_profile": type_name}),
    )
    _update(db, luminaire_id, {"tied_itself": True})


def set_report_s(db: Db, luminaire_id: int, report_s: float) -> None:
    _update(db, luminaire_id, {"report_s": report_s})


def save_info(db: Db, luminaire_id: int, info: Info) -> None:
    node = {"firmware": info.firmware, "report_s": info.report_s, "simulated": info.simulated}
    if _update(db, luminaire_id, node):
        _queue_changed(db, luminaire_id)
    if _update(db, luminaire_id, {"notices": as_json(info.notices)}):
        queues.ALERTS.add(db, [luminaire_id])


def set_simulated(db: Db, luminaire_id: int) -> None:
    _update(db, luminaire_id, {"simulated": True})


def set_online(db: Db, luminaire_id: int, online: bool) -> None:
    _update(db, luminaire_id, {"online": online})


def set_attention(db: Db, luminaire_ids: Iterable[int], severity: str | None) -> None:
    """The most severe of their open alerts, limit states aside."""
    changed = [each for each in luminaire_ids if _update(db, each, {"attention": severity})]
    queues.STATES.add(db, changed, urgent=True)
    queues.add_to_exports(db, changed)


def profile_of(db: Db, luminaire_id: int) -> Profile | None:
    """By which it is judged."""
    text = _text(db, _PROFILE, luminaire_id)
    return None if text is None else parse_profile(text)


def lumen_claim(db: Db, luminaire_id: int) -> str | None:
    text = _text(db, f"SELECT {_TYPE_JSON} FROM luminaire AS fleet WHERE id = ?", luminaire_id)
    return text and parse_profile(text).led.claim


def announced_json(db: Db, luminaire_id: int) -> str | None:
    """The profile that its node has announced."""
    return _text(db, f"{_PROFILE} AND NOT typed_by_inventory", luminaire_id)


def new_inventory_type(db: Db, luminaire_id: int) -> str | None:
    """The profile that its inventory names, if it should be judged by that and is not yet."""
    return _text(db, _NEW_INVENTORY_TYPE, luminaire_id)


def _text(db: Db, query: str, luminaire_id: int) -> str | None:
    row = db.execute(query, (luminaire_id,)).fetchone()
    return None if row is None else row[0]


@lru_cache(maxsize=1024)
def parse_profile(text: str) -> Profile:
    return Profile.model_validate_json(text)


@lru_cache(maxsize=1024)
def thresholds_of(profile_json: str | None) -> Thresholds:
    return Thresholds.of(None if profile_json is None else parse_profile(profile_json))


def to_json(profile: Profile) -> str:
    return json.dumps(profile.plain(), separators=(",", ":"))


def profile_id(db: Db, text: str) -> int:
    """It is added if it is new."""
    name = parse_profile(text).name
    db.execute("INSERT OR IGNORE INTO profile (name, json) VALUES (?, ?)", (name, text))
    return int(db.execute("SELECT id FROM profile WHERE json = ?", (text,)).fetchone()[0])


def set_profile(db: Db, luminaire_id: int, text: str, *, by_inventory: bool = False) -> None:
    values = {"profile_id": profile_id(db, text), "typed_by_inventory": by_inventory}
    if _update(db, luminaire_id, values | {"corrected_id": None}):
        _queue_changed(db, luminaire_id)
        if not by_inventory:
            _set_site_profile(db, _ANNOUNCE_SITE_PROFILE, luminaire_id)


def _set_site_profile(db: Db, statement: str, luminaire_id: int) -> None:
    for changed in db.execute(f"{statement} RETURNING name, site", (luminaire_id,)).fetchall():
        queue_of_type(db, *changed)


def queue_of_type(db: Db, name: str, site: str) -> None:
    """Call when what this name means at this site has changed."""
    query = f"SELECT id FROM luminaire WHERE inventory_profile = ? AND site = ? AND {UNANNOUNCED}"
    luminaire_ids = [each for (each,) in db.execute(query, (name, site))]
    for queue in (queues.FORECASTS, queues.TYPES):
        queue.add(db, luminaire_ids)


@dataclass(frozen=True)
class LuminaireRecord:
    row: Row  # of the `fleet` view

    @classmethod
    def of(cls, db: Db, luminaire_id: int) -> Self:
        return cls(select(db, _RECORD, (luminaire_id,))[0])

    @property
    def id(self) -> int:
        return int(self.row["id"])

    @property
    def criteria(self) -> list[str]:
        """Of the open limit states."""
        return str(self.row["criteria"]).split()

    @property
    def profile(self) -> Profile | None:
        text = self.row["profile_json"]
        return None if text is None else parse_profile(text)

    @property
    def service_terms(self) -> Service:
        return profile.service if (profile := self.profile) else _NO_SERVICE_TERMS

    @property
    def installed(self) -> date | None:
        return as_date(self.row["installed"])

    @property
    def time_zone(self) -> ZoneInfo:
        return ZoneInfo(self.row["time_zone"])

    def date_at(self, unix_s: float) -> date:
        """At its site."""
        return date_at(unix_s, self.time_zone)
