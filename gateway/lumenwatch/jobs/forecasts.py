"""The forecast job: brings each luminaire that has changed up to date, off the ingest path."""

import logging
import time
from datetime import timedelta
from typing import Any, NamedTuple

import msgspec

from lumenwatch.forecast import Forecast, WearHistory
from lumenwatch.forecast.future_usage import DUSK_TO_DAWN_H
from lumenwatch.forecast.results import day_of
from lumenwatch.jobs.job import Context
from lumenwatch.maintenance import forecasting
from lumenwatch.maintenance.life_data import HourMeter, Life, Lives, MeterReading
from lumenwatch.store import Db, daily_summaries, forecasts, transaction
from lumenwatch.store.database import snapshot
from lumenwatch.store.forecasts import PlanningRow
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.queues import FORECASTS, STATES, WorkItem

_MOST_PER_STEP = 100
_IDLE_S = 0.5
_STEP_S = 0.25  # then what is done is saved, and the urgent are looked for again
_AHEAD_DAYS = 365
_MIN_WARM_DAYS = 7

_log = logging.getLogger(__name__)


class _Assessment(NamedTuple):
    forecast_json: bytes
    planning_row: PlanningRow
    lives: list[Life]
    wear_to_save: tuple[int, bytes] | None


class ForecastJob:
    def __init__(self, context: Context) -> None:
        self._db = context.db

    def run(self, now: float) -> float:
        return 0 if step(self._db) else _IDLE_S


def step(db: Db) -> bool:
    """Does a moment's work, holding the write lock only to save it. False if there was none."""
    deadline = time.monotonic() + _STEP_S
    done: list[tuple[WorkItem, _Assessment | None]] = []
    for item in FORECASTS.first(db, _MOST_PER_STEP):
        done.append((item, _try_to_assess(db, item.luminaire_id)))
        if time.monotonic() > deadline:
            break
    if done:
        with transaction(db):
            for item, assessment in done:
                _save(db, item, assessment)
    return bool(done)


def catch_up(db: Db) -> None:
    while step(db):
        pass


def _try_to_assess(db: Db, luminaire_id: int) -> _Assessment | None:
    """One luminaire's absurd readings must not stop the fleet's forecasts."""
    try:
        with snapshot(db):
            return _assess(db, luminaire_id)
    except (ArithmeticError, ValueError):
        _log.exception("luminaire %d has no forecast", luminaire_id)
        return None


def _assess(db: Db, luminaire_id: int) -> _Assessment:
    record = LuminaireRecord.of(db, luminaire_id)
    wear, to_save = forecasting.wear_history(db, luminaire_id)
    forecast = forecasting.forecast(record, wear)
    lives = Lives.of(db, luminaire_id, _meter(db, record, forecast))
    row = PlanningRow(**_in_service(record, lives), **_year_ahead(record, forecast, wear))
    return _Assessment(msgspec.json.encode(forecast), row, lives.ended, to_save)


def _meter(db: Db, record: LuminaireRecord, forecast: Forecast) -> HourMeter:
    usage, installed = forecast.usage, record.installed
    first = daily_summaries.first_lit_h(db, record.id)
    return HourMeter(
        usage.hours_per_year if usage else record.service_terms.hours_per_year or DUSK_TO_DAWN_H,
        known=MeterReading(day_of(installed), 0.0) if installed else None,
        first_report=MeterReading(*first) if first else None,
    )


def _in_service(record: LuminaireRecord, lives: Lives) -> dict[str, Any]:
    warranty, profile_json = record.warranty_until, record.row["profile_json"]
    running_h, running_day = lives.running()
    return {
        "hours_per_year": lives.meter.hours_per_year,
        "running_h": running_h,
        "running_day": running_day,
        "estimated": lives.meter.estimated,
        "warranty_day": day_of(warranty) if warranty else None,
        "rated_life_h": forecasting.forecaster(profile_json).rated_life_h if profile_json else None,
        "maintainability": record.service_terms.maintainability,
        "cost_per_claim": record.service_terms.cost_per_claim,
    }


def _year_ahead(record: LuminaireRecord, forecast: Forecast, wear: WearHistory) -> dict[str, Any]:
    system, capacitor, flux = map(forecast.outlooks.get, ("system", "capacitor", "flux"))
    if not (system and capacitor and flux):
        return {}
    end, warranty = system.as_of + timedelta(_AHEAD_DAYS), record.warranty_until
    driver, module = forecast.chance_by(end, "driver"), forecast.chance_by(end, "module")
    covered = warranty is not None and warranty >= system.as_of
    return {
        "day": day_of(system.as_of),
        "due": due.isoformat() if (due := forecast.due) and not record.criteria else None,
        "chance": system.chance_by(end),
        "driver_share": driver / (driver + module) if driver + module else 1.0,
        "claim_chance": system.chance_by(min(end, warranty or end)) if covered else 0.0,
        "driver_speed": capacitor.speed,
        "module_speed": flux.speed,
        "tc_c": wear.tc.temperature_c.after(_MIN_WARM_DAYS),
        "level_pct": wear.level_pct.after(1),
    }


def _save(db: Db, item: WorkItem, result: _Assessment | None) -> None:
    unchanged = FORECASTS.finish(db, item)
    STATES.add(db, [item.luminaire_id], urgent=item.urgent)
    if result is None:
        return forecasts.delete(db, item.luminaire_id)
    forecasts.save(db, item.luminaire_id, result.forecast_json, result.planning_row, result.lives)
    if result.wear_to_save and unchanged:  # or else its days may have been rewritten meanwhile
        forecasts.save_wear_history(db, item.luminaire_id, *result.wear_to_save)
