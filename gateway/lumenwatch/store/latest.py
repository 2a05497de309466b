"""The narrow row that has each luminaire's newest figures, so that a city is sorted in a moment."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from msgspec import json

from lumenwatch.store import queues
from lumenwatch.store.database import Db

if TYPE_CHECKING:  # ingest does without numpy
    from lumenwatch.forecast import Wear

_WAITING = (
    "SELECT value FROM json_each(?) CROSS JOIN listing INDEXED BY listing_waiting"
    " ON listing.id = value AND urgency = 4"
)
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
    lit_s: int
    capacitor_life_used_pct: float | None
    lumen_maintenance_pct: float | None
    energy_kwh: float | None
    faults_json: str | None
    doubtful: bool
    luminaire_id: int


class Standing(NamedTuple):
    """What ingest needs to take a luminaire up again."""

    profile_json: str | None  # by which it is judged
    online: bool | None  # None until its node has said
    has_reported: bool
    doubtful: bool


class Judged(NamedTuple):
    """What the stored state of the rules says."""

    criteria: str  # of the open limit states, space-separated
    retired: bool
    seq: int
    open_day: int | None


def save_newest(db: Db, rows: Sequence[Newest]) -> None:
    db.executemany(
        "UPDATE latest SET reports_stored = reports_stored + ?, ledger_id = ?, seq = ?, time = ?,"
        " received = coalesce(?, received), lit_s = ?, capacitor_life_used_pct = ?,"
        " lumen_maintenance_pct = ?, energy_kwh = ?, faults = ?, doubtful = ?"
        " WHERE luminaire_id = ?",
        rows,
    )
    _count(db, sum(row.added for row in rows), [row.luminaire_id for row in rows if row.added])
    _round(db, [row.luminaire_id for row in rows])


def save_wear(db: Db, luminaire_id: int, wear: "Wear | None") -> None:
    values: tuple[float | None, ...] = None, False, None, False
    if wear:
        is_modelled = "module" in wear.before_node_h or not wear.flux_measured
        is_estimated = is_modelled and wear.flux_pct is not None
        values = wear.driver_used_pct, "driver" in wear.before_node_h, wear.flux_pct, is_estimated
    columns = "driver_used_pct, driver_estimated, flux_pct, flux_estimated"
    query = f"UPDATE latest SET ({columns}) = (?, ?, ?, ?) WHERE luminaire_id = ?"
    db.execute(query, (*values, luminaire_id))
    _round(db, [luminaire_id])


def _round(db: Db, luminaire_ids: list[int]) -> None:
    """Whatever changes a figure that the list is sorted by calls this. It seldom writes."""
    db.execute(_ROUND, (json.encode(luminaire_ids).decode(),))


def count_reports(db: Db, luminaire_id: int, added: int) -> None:
    query = "UPDATE latest SET reports_stored = reports_stored + ? WHERE luminaire_id = ?"
    db.execute(query, (added, luminaire_id))
    _count(db, added, [luminaire_id])


def _count(db: Db, added: int, luminaire_ids: list[int]) -> None:
    """Whatever raises `reports_stored` calls this, once a batch: a trigger would slow each row."""
    if added:
        db.execute("UPDATE setting SET value = value + ? WHERE name = 'reports_stored'", (added,))
        if first := db.execute(_WAITING, (json.encode(luminaire_ids).decode(),)).fetchall():
            db.executemany("INSERT INTO to_list (id) VALUES (?)", first)


def standing(db: Db, luminaire_id: int) -> Standing:
    profile_json, online, reports_stored, doubtful = db.execute(
        "SELECT json, online, reports_stored, doubtful FROM luminaire"
        " JOIN latest ON luminaire_id = luminaire.id LEFT JOIN profile ON profile.id = profile_id"
        " WHERE luminaire.id = ?",
        (luminaire_id,),
    ).fetchone()
    is_online = None if online is None else bool(online)
    return Standing(profile_json, is_online, reports_stored > 0, bool(doubtful))


def save_judged(db: Db, luminaire_id: int, judged: Judged) -> None:
    columns = "criteria, retired, saved_seq, open_day"
    query = f"SELECT {columns} FROM latest WHERE luminaire_id = ?"
    before = Judged(*db.execute(query, (luminaire_id,)).fetchone())
    query = "UPDATE latest SET ({}) = (?, ?) WHERE luminaire_id = ?"
    db.execute(query.format("saved_seq, open_day"), (judged.seq, judged.open_day, luminaire_id))
    is_news = (judged.criteria, judged.retired) != (before.criteria, before.retired)
    if is_news:  # these have a trigger, which takes time even if it does nothing
        db.execute(query.format("criteria, retired"), (*judged[:2], luminaire_id))
    if is_news or judged.open_day != before.open_day:
        queues.add_to_forecasts_and_alerts(db, luminaire_id, urgent=is_news)


def note_past_changed(db: Db, luminaire_id: int) -> None:
    db.execute("UPDATE latest SET revision = revision + 1 WHERE luminaire_id = ?", (luminaire_id,))
    queues.add_to_forecasts_and_alerts(db, luminaire_id)


def ahead_of_the_rules(db: Db, most: int) -> set[tuple[str, str]]:
    """Sites and nodes whose newest report is not yet in the stored state of the rules."""
    query = "SELECT site, node FROM fleet WHERE seq > coalesce(saved_seq, 0) LIMIT ?"
    return set(db.execute(query, (most,)))
