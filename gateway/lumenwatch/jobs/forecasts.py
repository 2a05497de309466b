"""The forecast job: brings each luminaire that has changed up to date, off the ingest path."""

import logging
import time
from typing import NamedTuple

import msgspec

from lumenwatch.forecast import Forecast
from lumenwatch.forecast.future_usage import DUSK_TO_DAWN_H
from lumenwatch.forecast.results import day_of
from lumenwatch.jobs.job import Context
from lumenwatch.maintenance import forecasting
from lumenwatch.maintenance.life_data import HourMeter, Life, Lives, MeterReading
from lumenwatch.maintenance.prospects import PlanningRow, planning_row
from lumenwatch.store import Db, queues, transaction
from lumenwatch.store.database import snapshot
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.queues import FORECASTS, STATES, WorkItem

_MOST_PER_STEP = 100
_IDLE_S = 0.5
_STEP_S = 0.25  # then what is done is saved, and the urgent are looked for again
_SAVE_PROSPECT = (
    f"REPLACE INTO prospect (luminaire_id, {', '.join(PlanningRow._fields)})"
    f" VALUES (?{', ?' * len(PlanningRow._fields)})"
)

_log = logging.getLogger(__name__)


class _Assessment(NamedTuple):
    forecast_json: bytes
    planning_row: PlanningRow
    lives: list[Life]
    wear_history: tuple[int, bytes] | None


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
    record, entries = (
        LuminaireRecord.of(db, luminaire_id),
        forecasting.entries_in_force(db, luminaire_id),
    )
    wear_history, to_save = forecasting.fold(db, luminaire_id, entries)
    forecast = forecasting.forecast(record, wear_history)
    lives = Lives.of(db, luminaire_id, _meter(db, record, forecast), entries)
    row = planning_row(record, lives, forecast, wear_history)
    return _Assessment(msgspec.json.encode(forecast), row, lives.ended, to_save)


def _meter(db: Db, record: LuminaireRecord, forecast: Forecast) -> HourMeter:
    first = db.execute(
        "SELECT day, lit_s / 3600.0 FROM day WHERE luminaire_id = ? ORDER BY day LIMIT 1",
        (record.id,),
    ).fetchone()
    usage, installed = forecast.usage, record.installed
    return HourMeter(
        usage.hours_per_year if usage else record.service_terms.hours_per_year or DUSK_TO_DAWN_H,
        known=MeterReading(day_of(installed), 0.0) if installed else None,
        first_report=MeterReading(*first) if first else None,
    )


def _save(db: Db, item: WorkItem, assessment: _Assessment | None) -> None:
    key = item.luminaire_id
    unchanged = FORECASTS.finish(db, item)
    STATES.add(db, [key], urgent=item.urgent)
    if assessment is None:
        db.execute("DELETE FROM forecast WHERE luminaire_id = ?", (key,))
        db.execute("DELETE FROM prospect WHERE luminaire_id = ?", (key,))
        return
    db.execute("REPLACE INTO forecast VALUES (?, ?)", (key, assessment.forecast_json))
    queues.add_to_exports(db, [key])
    db.execute(_SAVE_PROSPECT, (key, *assessment.planning_row))
    db.execute("DELETE FROM life WHERE luminaire_id = ?", (key,))
    rows = [(key, number, *life) for number, life in enumerate(assessment.lives)]
    db.executemany("INSERT INTO life VALUES (?, ?, ?, ?, ?)", rows)
    if assessment.wear_history and unchanged:  # or else its days may have been rewritten meanwhile
        db.execute("REPLACE INTO digest VALUES (?, ?, ?)", (key, *assessment.wear_history))
