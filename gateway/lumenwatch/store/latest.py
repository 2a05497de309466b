"""The narrow row that has each luminaire's newest figures, so that a city is sorted in a moment."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import json

from lumenwatch.store.database import Db

_WAITING = (
    "SELECT listing.id FROM json_each(?) CROSS JOIN listing INDEXED BY listing_waiting"
    " ON listing.id = json_extract(value, '$[0]') AND urgency = 4"
)
_COUNT = """
INSERT INTO report_count SELECT site, sum(json_extract(value, '$[1]'))
FROM json_each(?) CROSS JOIN listing ON listing.id = json_extract(value, '$[0]') GROUP BY site
ON CONFLICT DO UPDATE SET stored = stored + excluded.stored
"""
_STEPS = "operating_h, capacitor_life_used_pct, driver_used_pct, lumen_maintenance_pct, flux_pct"
_ROUND = f"""
REPLACE INTO rough SELECT to_round.* FROM json_each(?) CROSS JOIN to_round ON to_round.id = value
WHERE ({_STEPS}) IS NOT (SELECT {_STEPS} FROM rough WHERE id = value)
"""


class Newest(NamedTuple):
    """After a batch of reports."""

    added: int
    ledger_id: int
    seq: int
    time: int | None
    received: int | None  # None if the batch added no report
    faults_json: str | None
    luminaire_id: int


class Figures(NamedTuple):
    """As of the newest report that has been judged."""

    lit_s: int  # counted of today's luminaire
    capacitor_life_used_pct: float | None
    lumen_maintenance_pct: float | None
    energy_kwh: float | None


class Worn(NamedTuple):
    """Today's parts, with the hours that nothing counted. The list shows these."""

    driver_used_pct: float | None = None  # of its capacitor's rated life
    driver_estimated: bool = False
    flux_pct: float | None = None
    flux_estimated: bool = False


class Standing(NamedTuple):
    """What ingest needs to take a luminaire up again."""

    profile_json: str | None  # by which it is judged
    online: bool | None  # None until its node has said
    has_reported: bool


def save_newest(db: Db, rows: Sequence[Newest]) -> None:
    db.executemany(
        "UPDATE latest SET reports_stored = reports_stored + ?, ledger_id = ?, seq = ?, time = ?,"
        " received = coalesce(?, received), faults = ? WHERE luminaire_id = ?",
        rows,
    )
    _count(db, [(row.luminaire_id, row.added) for row in rows if row.added])


def save_wear(db: Db, luminaire_id: int, worn: Worn) -> None:
    query = f"UPDATE latest SET ({', '.join(Worn._fields)}) = (?, ?, ?, ?) WHERE luminaire_id = ?"
    db.execute(query, (*worn, luminaire_id))
    _round(db, [luminaire_id])


def _round(db: Db, luminaire_ids: list[int]) -> None:
    """Whatever changes a figure that the list is sorted by calls this. It seldom writes."""
    db.execute(_ROUND, (json.encode(luminaire_ids).decode(),))


def count_reports(db: Db, luminaire_id: int, added: int, received: int | None = None) -> None:
    query = (
        "UPDATE latest SET reports_stored = reports_stored + ?, received = coalesce(?, received)"
    )
    db.execute(f"{query} WHERE luminaire_id = ?", (added, received, luminaire_id))
    _count(db, [(luminaire_id, added)] if added else [])


def _count(db: Db, ids_and_added: list[tuple[int, int]]) -> None:
    """Whatever raises `reports_stored` calls this, once a batch: a trigger would slow each row."""
    if ids_and_added:
        values = (json.encode(ids_and_added).decode(),)
        db.execute(_COUNT, values)
        if first := db.execute(_WAITING, values).fetchall():
            db.executemany("INSERT INTO to_list (id) VALUES (?)", first)


def open_criteria(db: Db, luminaire_id: int) -> list[str]:
    query = "SELECT criteria FROM latest WHERE luminaire_id = ?"
    return str(db.execute(query, (luminaire_id,)).fetchone()[0]).split()


def standing(db: Db, luminaire_id: int) -> Standing:
    profile_json, online, reports_stored = db.execute(
        "SELECT json, online, reports_stored FROM luminaire"
        " JOIN latest ON luminaire_id = luminaire.id LEFT JOIN profile ON profile.id = profile_id"
        " WHERE luminaire.id = ?",
        (luminaire_id,),
    ).fetchone()
    is_online = None if online is None else bool(online)
    return Standing(profile_json, is_online, reports_stored > 0)


def save_judged(
    db: Db, luminaire_id: int, criteria: str, is_retired: bool, figures: Figures | None
) -> bool:
    """`criteria` are of the open limit states. True if they have changed, or `is_retired` has."""
    if figures:
        query = f"UPDATE latest SET ({', '.join(Figures._fields)}) = (?, ?, ?, ?)"
        db.execute(f"{query} WHERE luminaire_id = ?", (*figures, luminaire_id))
        _round(db, [luminaire_id])
    query = "UPDATE latest SET (criteria, retired) = (?1, ?2) WHERE (criteria, retired) != (?1, ?2)"
    return (
        db.execute(f"{query} AND luminaire_id = ?3", (criteria, is_retired, luminaire_id)).rowcount
        > 0
    )
