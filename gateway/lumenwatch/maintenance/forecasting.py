"""One luminaire's forecast, from its stored wear history and the few days since."""

from collections.abc import Iterator
from functools import lru_cache

from lumenwatch.forecast import Band, Fitted, Forecast, Forecaster, ServiceEffects, WearHistory
from lumenwatch.forecast.history import Disregarded
from lumenwatch.rules import DAY_S, EFFECTS, LimitState
from lumenwatch.store import Db, Row, daily_summaries, forecasts, limit_states, luminaires, service
from lumenwatch.store.luminaires import LuminaireRecord

# Late reports change the newest days, and a stored history with those would have to be made anew.
_UNSAVED_DAYS = 3
_DAYS_BETWEEN_SAVES = 4  # a history is some kilobytes, and most gateways write to flash


def forecast(record: LuminaireRecord, wear: WearHistory) -> Forecast:
    """Takes some milliseconds. For many luminaires, read the stored ones: `forecasts.load`."""
    maker = _forecaster_for(record)
    return maker.forecast(wear, record.criteria) if maker else Forecast.none()


def bands(record: LuminaireRecord, wear: WearHistory) -> dict[str, Band]:
    """The expected course of each mechanism, to draw after its history."""
    return maker.bands(wear) if (maker := _forecaster_for(record)) else {}


@lru_cache(maxsize=1024)
def forecaster(profile_json: str) -> Forecaster:
    return Forecaster(luminaires.parse_profile(profile_json))


def _forecaster_for(record: LuminaireRecord) -> Forecaster | None:
    text = record.row["profile_json"]
    return None if text is None or record.row["retired"] else forecaster(text)


def wear_history(db: Db, luminaire_id: int) -> tuple[WearHistory, tuple[int, bytes] | None]:
    """Up to date; and, if it is time to save one, an earlier state of it with its last day."""
    entries = service.entries_in_force(db, luminaire_id)
    effects = _service_effects(entries, limit_states.load(db, luminaire_id))
    wear = forecasts.load_wear_history(db, luminaire_id)
    if wear is None or wear.service_effects != effects:
        wear = WearHistory(service_effects=effects)
    days = daily_summaries.load(db, luminaire_id, wear.latest.day + 1 if wear.latest else 0)
    older = days[:-_UNSAVED_DAYS]
    wear.extend(older)
    to_save = (older[-1].day, wear.encode()) if len(older) >= _DAYS_BETWEEN_SAVES else None
    wear.extend(days[-_UNSAVED_DAYS:])
    return wear, to_save


def _service_effects(entries: list[Row], states: list[LimitState]) -> ServiceEffects:
    applied = [entry for entry in entries if entry["lit_s"] is not None]
    fitted = {
        part: Fitted(e["time"] // DAY_S, e["lit_s"], e["cap_used_ppb"], e["reduced_s"])
        for e in applied
        for part in EFFECTS[e["action"]].renews
    }
    cleaned = (e["time"] // DAY_S for e in applied if e["action"] in ("clean", "replace_luminaire"))
    disregarded = tuple(_false_alarm_days(entries, states))
    return ServiceEffects(**fitted, cleaned=tuple(cleaned), disregarded=disregarded)


def _false_alarm_days(entries: list[Row], states: list[LimitState]) -> Iterator[Disregarded]:
    """The days of each false alarm, and all earlier days if initial values were learnt again."""
    by_id = {entry["id"]: entry for entry in entries}
    for state in states:
        if state.false_alarm and (entry := by_id.get(state.closed_by)):
            first_day = 0 if entry["relearn"] else state.since // DAY_S
            yield Disregarded(state.criterion, first_day, entry["time"] // DAY_S)
