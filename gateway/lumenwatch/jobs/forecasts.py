"""The forecast job: brings each luminaire that has changed up to date, off the ingest path."""

import logging
import time
from datetime import timedelta
from typing import Any, NamedTuple

import msgspec
import numpy as np

from lumenwatch.forecast import Forecast, WearHistory
from lumenwatch.forecast.results import LEADING, day_of
from lumenwatch.jobs import pooling
from lumenwatch.jobs.job import Context
from lumenwatch.maintenance import forecasting
from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.maintenance.life_data import Life, Lives
from lumenwatch.store import Db, forecasts, latest, past_forecasts, pools, transaction
from lumenwatch.store.database import snapshot
from lumenwatch.store.forecasts import PlanningRow
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.past_forecasts import AHEAD_DAYS, PastForecast
from lumenwatch.store.pools import Member
from lumenwatch.store.queues import FORECASTS, STATES, WorkItem

_MOST_PER_STEP = 100
_IDLE_S = 0.5
_STEP_S = 0.25  # then what is done is saved, and the urgent are looked for again
_MIN_WARM_DAYS = 7

_log = logging.getLogger(__name__)


class _Assessment(NamedTuple):
    forecast: Forecast
    planning_row: PlanningRow
    lives: list[Life]
    members: list[Member]
    to_keep: PastForecast | None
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
    """With the pooling job too, which works from the forecasts and renews some."""
    for job_step in (step, pooling.step, step):
        while job_step(db):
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
    found = Forecasting(db, record)
    forecast, lives, wear = found.forecast(), found.lives, found.wear
    row = PlanningRow(**_in_service(record, lives), **_year_ahead(record, forecast, wear))
    to_keep = _to_keep(forecast, wear)
    return _Assessment(forecast, row, lives.ended, found.members(), to_keep, found.wear_to_save)


def _to_keep(forecast: Forecast, wear: WearHistory) -> PastForecast | None:
    """Only what a sensor can prove right or wrong."""
    system, limiting = forecast.outlooks["system"], forecast.limiting
    is_sensed = (LEADING["driver"] if limiting == "capacitor" else limiting) in wear.series
    if not (system and is_sensed) or system.basis == "reached":
        return None
    first, last = (day_of(each) if each else None for each in (system.p05_date, system.p95_date))
    chance = system.chance_by(system.as_of + timedelta(AHEAD_DAYS))
    return PastForecast(day_of(system.as_of), chance, first, last)


def _in_service(record: LuminaireRecord, lives: Lives) -> dict[str, Any]:
    warranty, profile_json = record.warranty_until, record.row["profile_json"]
    running_h, running_day = lives.running()
    unwatched_h, unwatched_day = lives.unwatched()
    return {
        "hours_per_year": lives.meter.hours_per_year,
        "running_h": running_h,
        "running_day": running_day,
        "estimated": lives.meter.estimated,
        "warranty_day": day_of(warranty) if warranty else None,
        "rated_life_h": forecasting.forecaster(profile_json).rated_life_h if profile_json else None,
        "maintainability": record.service_terms.maintainability,
        "cost_per_claim": record.service_terms.cost_per_claim,
        "unwatched_h": unwatched_h,
        "unwatched_day": unwatched_day,
    }


def _year_ahead(record: LuminaireRecord, forecast: Forecast, wear: WearHistory) -> dict[str, Any]:
    system, capacitor, flux = map(forecast.outlooks.get, ("system", "capacitor", "flux"))
    if not (system and capacitor and flux):
        return {}
    end, warranty = system.as_of + timedelta(AHEAD_DAYS), record.warranty_until
    driver, module = forecast.chance_by(end, "driver"), forecast.chance_by(end, "module")
    covered = warranty is not None and warranty >= system.as_of
    return {
        "day": day_of(system.as_of),
        "due": due.isoformat() if (due := forecast.due) and not record.criteria else None,
        "chance": system.chance_by(end),
        "chances": np.array(system.chances, forecasts.CHANCE_TYPE).tobytes(),
        "shared": system.shared,
        "sensed": LEADING["driver"] in wear.series,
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
    luminaire_id = item.luminaire_id
    latest.save_wear(db, luminaire_id, result and result.forecast.wear)
    pools.save_evidence(db, luminaire_id, result.members if result else ())
    if result is None:
        return forecasts.delete(db, luminaire_id)
    encoded = msgspec.json.encode(result.forecast)
    forecasts.save(db, luminaire_id, encoded, result.planning_row, result.lives)
    if as_of := result.forecast.as_of:
        past_forecasts.keep(db, luminaire_id, day_of(as_of), result.to_keep)
    if result.wear_to_save and unchanged:  # or else its days may have been rewritten meanwhile
        forecasts.save_wear_history(db, luminaire_id, *result.wear_to_save)
