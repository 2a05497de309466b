"""One luminaire's forecast, from its stored digest and the few days since."""

import sqlite3
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import msgspec

from lumenwatch.forecast import Band, Fitted, Forecast, Forecaster, ServiceEffects, WearHistory
from lumenwatch.forecast.history import Disregarded
from lumenwatch.rules import DAY_S, EFFECTS, LimitState
from lumenwatch.store import Db, daily_summaries, limit_states, luminaires, service
from lumenwatch.store.luminaires import LuminaireRecord

# Late reports change the newest days, and a digest that held those would have to be made anew.
_UNSETTLED_DAYS = 3
_DAYS_BETWEEN_SAVES = 4  # a digest is some kilobytes, and most gateways write to flash

_decoder = msgspec.json.Decoder(Forecast)


class Folded(NamedTuple):
    wear_history: WearHistory  # up to date
    to_save: tuple[int, bytes] | None  # an earlier state of it, with its last day


def current(db: Db, luminaire_id: int) -> Forecast:
    """Worked out now, in some milliseconds. For many luminaires use `stored`."""
    record = LuminaireRecord.of(db, luminaire_id)
    return forecast(record, fold(db, luminaire_id, entries_in_force(db, luminaire_id)).wear_history)


def bands(db: Db, luminaire_id: int) -> dict[str, Band]:
    """The expected course of each mechanism, to draw after its history."""
    if not (maker := _forecaster_for(LuminaireRecord.of(db, luminaire_id))):
        return {}
    return maker.bands(fold(db, luminaire_id, entries_in_force(db, luminaire_id)).wear_history)


def stored(db: Db, luminaire_id: int) -> Forecast:
    """As the job last left it."""
    row = db.execute("SELECT json FROM forecast WHERE luminaire_id = ?", (luminaire_id,)).fetchone()
    return Forecast.none() if row is None else _decoder.decode(row[0])


def forecast(record: LuminaireRecord, wear_history: WearHistory) -> Forecast:
    maker = _forecaster_for(record)
    return maker.forecast(wear_history, record.criteria) if maker else Forecast.none()


@lru_cache(maxsize=1024)
def forecaster(profile_json: str) -> Forecaster:
    return Forecaster(luminaires.parse_profile(profile_json))


def _forecaster_for(record: LuminaireRecord) -> Forecaster | None:
    text = record.row["profile_json"]
    return None if text is None or record.row["retired"] else forecaster(text)


def entries_in_force(db: Db, luminaire_id: int) -> list[sqlite3.Row]:
    return [row for row in service.history(db, luminaire_id) if row["undone"] is None]


def fold(db: Db, luminaire_id: int, entries: list[sqlite3.Row]) -> Folded:
    service_effects = _upkeep(entries, limit_states.load(db, luminaire_id))
    wear_history = _stored_digest(db, luminaire_id, service_effects)
    days = daily_summaries.load(
        db, luminaire_id, wear_history.latest.day + 1 if wear_history.latest else 0
    )
    settled, to_save = days[:-_UNSETTLED_DAYS], None
    wear_history.extend(settled)
    if len(settled) >= _DAYS_BETWEEN_SAVES:
        to_save = settled[-1].day, wear_history.encode()
    wear_history.extend(days[-_UNSETTLED_DAYS:])
    return Folded(wear_history, to_save)


def _stored_digest(db: Db, luminaire_id: int, service_effects: ServiceEffects) -> WearHistory:
    row = db.execute("SELECT state FROM digest WHERE luminaire_id = ?", (luminaire_id,)).fetchone()
    wear_history = None if row is None else WearHistory.decode(row[0])
    return (
        wear_history
        if wear_history and wear_history.service_effects == service_effects
        else WearHistory(service_effects=service_effects)
    )


def _upkeep(entries: list[sqlite3.Row], states: list[LimitState]) -> ServiceEffects:
    applied = [entry for entry in entries if entry["lit_s"] is not None]
    fitted = {
        part: Fitted(e["time"] // DAY_S, e["lit_s"], e["cap_used_ppb"], e["reduced_s"])
        for e in applied
        for part in EFFECTS[e["action"]].renews
    }
    cleaned = (e["time"] // DAY_S for e in applied if e["action"] in ("clean", "replace_luminaire"))
    return ServiceEffects(
        **fitted, cleaned=tuple(cleaned), disregarded=tuple(_false(entries, states))
    )


def _false(entries: list[sqlite3.Row], states: list[LimitState]) -> Iterator[Disregarded]:
    """The days of each false alarm; and all before it, if their initial value was given up."""
    by_id = {entry["id"]: entry for entry in entries}
    for state in states:
        if state.false_alarm and (entry := by_id.get(state.closed_by)):
            first_day = 0 if entry["relearn"] else state.since // DAY_S
            yield Disregarded(state.criterion, first_day, entry["time"] // DAY_S)
