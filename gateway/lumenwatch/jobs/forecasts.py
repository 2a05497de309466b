"""The forecast job: brings each luminaire that has changed up to date, off the ingest path."""

import logging
import time
from datetime import date, timedelta
from functools import partial
from typing import Any, NamedTuple

import msgspec
import numpy as np

from lumenwatch.forecast import Forecast, Wear, WearHistory
from lumenwatch.forecast.results import LEADING, day_of
from lumenwatch.jobs import pooling
from lumenwatch.jobs.job import Context
from lumenwatch.maintenance import forecasting, life_data
from lumenwatch.maintenance.by_age import ByAge
from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.maintenance.life_data import Life
from lumenwatch.maintenance.parts import Parts, warranty_until
from lumenwatch.maintenance.together import YEARS
from lumenwatch.rules import DAY_S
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
_AGED_EVERY_DAYS, _LOOK_FOR_AGED_S, _MOST_AGED = 30, 3600, 5000

_log = logging.getLogger(__name__)


class _Assessment(NamedTuple):
    forecast: Forecast
    planning_row: PlanningRow
    lives: list[Life]
    members: list[Member]
    to_keep: PastForecast | None
    wear_to_save: tuple[int, bytes] | None
    listed: latest.Worn


class ForecastJob:
    def __init__(self, context: Context) -> None:
        self._db, self._looked = context.db, 0.0

    def run(self, now: float) -> float:
        if step(self._db, now):
            return 0
        if not 0 <= now - self._looked < _LOOK_FOR_AGED_S:
            self._looked = now
            queue_aged(self._db, now)
        return _IDLE_S


def queue_aged(db: Db, now: float) -> None:
    """No report brings the date of an unmonitored luminaire up to date as it goes on working."""
    if aged := forecasts.aged_before(db, int(now // DAY_S) - _AGED_EVERY_DAYS, _MOST_AGED):
        with transaction(db):
            FORECASTS.add(db, aged)


def step(db: Db, now: float | None = None) -> bool:
    """Does a moment's work, holding the write lock only to save it. False if there was none."""
    deadline = time.monotonic() + _STEP_S
    today = int((now or time.time()) // DAY_S)
    done: list[tuple[WorkItem, _Assessment | None]] = []
    for item in FORECASTS.first(db, _MOST_PER_STEP):
        done.append((item, _try_to_assess(db, item.luminaire_id, today)))
        if time.monotonic() > deadline:
            break
    if done:
        with transaction(db):
            for item, assessment in done:
                _save(db, item, assessment)
    return bool(done)


def catch_up(db: Db, now: float | None = None) -> None:
    """With the pooling job too, which works from the forecasts and renews some."""
    for job_step in (partial(step, now=now), pooling.step, partial(step, now=now)):
        while job_step(db):
            pass


def _try_to_assess(db: Db, luminaire_id: int, today: int) -> _Assessment | None:
    """One luminaire's absurd readings must not stop the fleet's forecasts."""
    try:
        with snapshot(db):
            return _assess(db, luminaire_id, today)
    except (ArithmeticError, ValueError):
        _log.exception("luminaire %d has no forecast", luminaire_id)
        return None


def _assess(db: Db, luminaire_id: int, today: int) -> _Assessment:
    record = LuminaireRecord.of(db, luminaire_id)
    found = Forecasting(db, record)
    forecast, parts, wear = found.forecast(), found.parts, found.wear
    row = PlanningRow(**_in_service(record, parts), **_year_ahead(record, forecast, wear))
    if row.day is None and (life := ByAge.of(row._asdict(), today)):
        due = life.date_at(0.5)
        row = row._replace(due=due.isoformat() if due else None, aged_day=today)
    lives, to_keep = life_data.ended(parts), _to_keep(forecast, wear)
    listed = _listed(found, forecast.wear)
    return _Assessment(forecast, row, lives, found.members(), to_keep, found.wear_to_save, listed)


def _listed(found: Forecasting, wear: Wear | None) -> latest.Worn:
    if not (found.forecaster and found.wear.latest):
        return latest.Worn()
    driver = found.parts.age(found.parts.todays("driver"))
    has_tc = found.wear.tc.temperature_c.days or found.wear.latest.tc_peak_c is not None
    is_assumed = driver.uncounted_h >= 1 or not has_tc
    listed = latest.Worn(round(driver.capacitor_life_used_pct, 1), is_assumed)
    if wear is None or wear.flux_pct is None:
        return listed
    is_modelled = "module" in wear.before_node_h or not wear.flux_measured
    return listed._replace(flux_pct=wear.flux_pct, flux_estimated=is_modelled)


def _to_keep(forecast: Forecast, wear: WearHistory) -> PastForecast | None:
    """Only what a sensor can prove right or wrong."""
    system, limiting = forecast.outlooks["system"], forecast.limiting
    is_sensed = (LEADING["driver"] if limiting == "capacitor" else limiting) in wear.series
    if not (system and is_sensed) or system.basis == "reached":
        return None
    first, last = (day_of(each) if each else None for each in (system.p05_date, system.p95_date))
    chance = system.chance_by(system.as_of + timedelta(AHEAD_DAYS))
    return PastForecast(day_of(system.as_of), chance, first, last)


def _in_service(record: LuminaireRecord, parts: Parts) -> dict[str, Any]:
    warranty, profile_json = warranty_until(record), record.row["profile_json"]
    return life_data.running(parts)._asdict() | {
        "hours_per_year": parts.pace.hours_per_year,
        "estimated": any(parts.age(life).is_estimate for life in parts.of("luminaire")),
        "warranty_day": day_of(warranty) if warranty else None,
        "rated_life_h": forecasting.forecaster(profile_json).rated_life_h if profile_json else None,
        "maintainability": record.service_terms.maintainability,
        "cost_per_claim": record.service_terms.cost_per_claim,
    }


def _year_ahead(record: LuminaireRecord, forecast: Forecast, wear: WearHistory) -> dict[str, Any]:
    if not (system := forecast.outlooks["system"]):
        return {}
    end, warranty = system.as_of + timedelta(AHEAD_DAYS), warranty_until(record)
    covered = warranty is not None and warranty >= system.as_of
    return {
        "day": day_of(system.as_of),
        "due": due.isoformat() if (due := forecast.due) and not record.criteria else None,
        "chance": system.chance_by(end),
        "chances": np.array(system.chances, forecasts.CHANCE_TYPE).tobytes(),
        "shared": system.shared,
        "sensed": LEADING["driver"] in wear.series,
        "driver_share": _driver_share(forecast, end),
        "later_driver_share": _driver_share(forecast, system.as_of + timedelta(YEARS * AHEAD_DAYS)),
        "claim_chance": system.chance_by(min(end, warranty or end)) if covered else 0.0,
        "tc_c": wear.tc.temperature_c.after(_MIN_WARM_DAYS),
        "level_pct": wear.level_pct.after(1),
    }


def _driver_share(forecast: Forecast, end: date) -> float:
    driver, module = forecast.chance_by(end, "driver"), forecast.chance_by(end, "module")
    return driver / (driver + module) if driver + module else 1.0


def _save(db: Db, item: WorkItem, result: _Assessment | None) -> None:
    unchanged = FORECASTS.finish(db, item)
    STATES.add(db, [item.luminaire_id], urgent=item.urgent)
    luminaire_id = item.luminaire_id
    latest.save_wear(db, luminaire_id, result.listed if result else latest.Worn())
    pools.save_evidence(db, luminaire_id, result.members if result else ())
    if result is None:
        return forecasts.delete(db, luminaire_id)
    encoded = msgspec.json.encode(result.forecast)
    forecasts.save(db, luminaire_id, encoded, result.planning_row, result.lives)
    if as_of := result.forecast.as_of:
        past_forecasts.keep(db, luminaire_id, day_of(as_of), result.to_keep)
    if result.wear_to_save and unchanged:  # or else its days may have been rewritten meanwhile
        forecasts.save_wear_history(db, luminaire_id, *result.wear_to_save)
