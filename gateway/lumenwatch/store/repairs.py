"""The luminaires that have failed, or are due to by a date. Urgency 0 is failed, and 6 retired."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from msgspec import json

from lumenwatch.store.database import Db, scalar
from lumenwatch.store.fleet import Search

_FAILED = "SELECT id FROM listing WHERE urgency = 0"
_DATED = "SELECT luminaire_id FROM prospect WHERE due <= :until"
_NOT_DUE = "SELECT id FROM listing WHERE urgency IN (0, 6)"
# A dark street comes before a flickering one, and both before a forecast.
_RANKED = """
SELECT id, urgency = 0, site, zone FROM listing LEFT JOIN prospect ON luminaire_id = id
WHERE id IN ({among}) AND (+urgency = 0 OR +urgency != 6 AND +due <= :until)
    AND :site IN ('', site) AND :zone IN ('', zone)
ORDER BY urgency != 0,
    NOT (criteria GLOB '*lamp_out*' OR criteria GLOB '*cycling*' OR criteria GLOB '*reported*'),
    iif(urgency, due, (
        SELECT min(time) FROM limit_state WHERE luminaire_id = listing.id AND closed_by IS NULL
    )), id
LIMIT :most
"""


class Repair(NamedTuple):
    luminaire_id: int
    failed: bool  # or else it is only due
    site: str
    zone: str | None


def ranked(
    db: Db, until: date, site: str | None, zone: str | None, among: Collection[int] | None = None
) -> list[Repair]:
    """The most urgent first."""
    values = {"until": until.isoformat(), "site": site or "", "zone": zone or "", "most": -1}
    if among is None:
        query = _RANKED.format(among=f"{_FAILED} UNION ALL {_DATED}")
    else:
        query = _RANKED.format(among="SELECT value FROM json_each(:among)")
        values["among"] = json.encode(list(among)).decode()
    return list(map(Repair._make, db.execute(query, values)))


def most_urgent(db: Db, until: date, most: int) -> list[int]:
    """The ids of the whole fleet's first few."""
    soonest = f"{_DATED} AND luminaire_id NOT IN ({_NOT_DUE}) ORDER BY due, 1 LIMIT :most"
    query = _RANKED.format(among=f"{_FAILED} UNION ALL SELECT * FROM ({soonest})")
    values = {"until": until.isoformat(), "site": "", "zone": "", "most": most}
    return [row[0] for row in db.execute(query, values)]


def counts(db: Db, until: date) -> tuple[int, int]:
    """How many of the whole fleet have failed, and how many are due."""
    not_due = f"({_NOT_DUE}) CROSS JOIN prospect ON luminaire_id = id WHERE +due <= :until"
    query = f"SELECT (SELECT count(*) FROM ({_DATED})) - (SELECT count(*) FROM {not_due})"
    due = scalar(db, query, {"until": until.isoformat()})
    return Search(condition="limit_state").count(db), due


def in_zones(db: Db, zones: Iterable[tuple[str, str | None]], most: int) -> list[int] | None:
    """The ids of all luminaires in these sites' zones; None if there are more than `most`."""
    query = "SELECT id FROM listing INDEXED BY listing_by_zone WHERE site = ? AND zone IS ? LIMIT ?"
    ids: list[int] = []
    for site, zone in zones:
        ids += (each for (each,) in db.execute(query, (site, zone, most + 1 - len(ids))))
    return ids if len(ids) <= most else None
