"""One spelling for each zone, circuit and batch."""

import unicodedata
from collections.abc import Mapping
from typing import Any

from lumenwatch.store.database import Db, scalar

SHARED = ("zone", "circuit", "batch")
_TEXTS = (*SHARED, "name", "inventory_profile", "device")
_LOOKED_AT, _MOST_OFFERED = 20_000, 500
_LAST_LETTER = "\U0010ffff"


def is_blank(text: str) -> bool:
    return all(unicodedata.category(letter)[0] in "ZC" for letter in text)


def tidied(db: Db, site: str, luminaire_id: int, values: Mapping[str, Any]) -> dict[str, Any]:
    """Blank text is none. A name that others have in another letter case is spelt as theirs."""
    found = dict(values)
    for key in found.keys() & _TEXTS:
        text = (found[key] or "").strip()
        found[key] = None if is_blank(text) else text
        if found[key] and key in SHARED:
            found[key] = as_in_use(db, key, site, " ".join(text.split()), luminaire_id, values[key])
    return found


def as_in_use(db: Db, column: str, site: str, text: str, but_id: int = 0, typed: str = "") -> str:
    """A batch may be spread over sites. Zones and circuits are each site's own."""
    query = f"SELECT 1 FROM listing INDEXED BY listing_by_{column} WHERE {column}"

    def is_used(name: str) -> bool:
        others = "= ?1 AND id != ?2 AND " + ("?3 NOT NULL" if column == "batch" else "site = ?3")
        return bool(db.execute(f"{query} {others} LIMIT 1", (name, but_id, site)).fetchall())

    def begins_one(start: str) -> bool:
        span = start, start + _LAST_LETTER
        return bool(db.execute(f"{query} BETWEEN ? AND ? LIMIT 1", span).fetchall())

    if exact := next(filter(is_used, dict.fromkeys([text, typed or text])), None):
        return exact
    starts = [""]
    for letter in text:  # the index knows no letter case, so it is followed letter by letter
        forms = sorted({letter, letter.lower(), letter.upper()})
        starts = [start + form for start in starts for form in forms if begins_one(start + form)]
    return next(filter(is_used, starts), text)


def in_use(db: Db, column: str, site: str | None = None) -> list[str]:
    """To offer in a form. A small site's luminaires are read. Otherwise it steps from name to name
    in the index, over only so many names, to keep a city's pages quick."""
    at_site, values = "site = :site" if site else "1", {"site": site}
    if scalar(db, f"SELECT sum(luminaires) FROM tally WHERE {at_site}", values) < _LOOKED_AT:
        query = f"SELECT DISTINCT +{column} FROM listing WHERE {at_site} AND +{column} != ''"
        return [name for (name,) in db.execute(f"{query} ORDER BY 1 LIMIT {_MOST_OFFERED}", values)]
    names = f"listing INDEXED BY listing_by_{column} WHERE {column}"
    own = f"main.{names}" if site else names  # that site was counted, so it is in the scope
    query = (
        f"WITH RECURSIVE each (found) AS (SELECT '' UNION ALL SELECT (SELECT min({column})"
        f" FROM main.{names} > found) FROM each WHERE found NOT NULL LIMIT {_LOOKED_AT})"
        " SELECT found FROM each WHERE found != ''"
        f" AND EXISTS (SELECT 1 FROM {own} = found AND {at_site}) LIMIT {_MOST_OFFERED}"
    )
    return [name for (name,) in db.execute(query, values)]
