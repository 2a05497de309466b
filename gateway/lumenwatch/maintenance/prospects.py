"""The narrow row that stands for a luminaire in the plan and in fleet statistics."""

from datetime import timedelta
from typing import Any, NamedTuple

from lumenwatch.forecast import Forecast, WearHistory
from lumenwatch.forecast.results import day_of
from lumenwatch.maintenance.forecasting import forecaster
from lumenwatch.maintenance.life_data import Lives
from lumenwatch.store.luminaires import LuminaireRecord

AHEAD_DAYS = 365
_MIN_WARM_DAYS = 7


class PlanningRow(NamedTuple):
    hours_per_year: float
    # The present life's hours are `running_h` plus the node's count, or, if `running_day` is
    # given, plus the calendar's since then. None: failed, retired, or its hours are unknown.
    running_h: float | None
    running_day: int | None
    estimated: bool  # some of its hours are by the calendar
    warranty_day: int | None
    rated_life_h: float | None
    maintainability: int | None
    cost_per_claim: float | None

    day: int | None = None  # of the forecast; None, like the rest, without one
    due: str | None = None  # from when a limit state is more likely than not; None once in one
    chance: float | None = None  # of a limit state within AHEAD_DAYS
    driver_share: float | None = None  # of that chance
    claim_chance: float | None = None  # the same, while the warranty lasts
    driver_speed: float | None = None  # measured, against the data sheet in equal heat
    module_speed: float | None = None
    tc_c: float | None = None  # in the last month, at the highest level
    level_pct: float | None = None


def planning_row(
    record: LuminaireRecord, lives: Lives, forecast: Forecast, wear_history: WearHistory
) -> PlanningRow:
    warranty, service_terms, profile_json = (
        record.warranty_until,
        record.service_terms,
        record.row["profile_json"],
    )
    running_h, running_day = _running(lives)
    return PlanningRow(
        hours_per_year=lives.meter.hours_per_year,
        running_h=running_h,
        running_day=running_day,
        estimated=lives.meter.estimated,
        warranty_day=day_of(warranty) if warranty else None,
        rated_life_h=forecaster(profile_json).rated_life_h if profile_json else None,
        maintainability=service_terms.maintainability,
        cost_per_claim=service_terms.cost_per_claim,
        **_foreseen(record, forecast, wear_history),
    )


def _running(lives: Lives) -> tuple[float | None, int | None]:
    meter = lives.meter
    if lives.started_h is None:
        return None, None
    if meter.first_report:
        return meter.before_node_h() - lives.started_h, None
    return (meter.known.hours - lives.started_h, meter.known.day) if meter.known else (None, None)


def _foreseen(
    record: LuminaireRecord, forecast: Forecast, wear_history: WearHistory
) -> dict[str, Any]:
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
        "driver_share": driver / (driver + module) if driver + module else 1.0,
        "claim_chance": system.chance_by(min(end, warranty or end)) if covered else 0.0,
        "driver_speed": capacitor.speed,
        "module_speed": flux.speed,
        "tc_c": wear_history.tc.temperature_c.after(_MIN_WARM_DAYS),
        "level_pct": wear_history.level_pct.after(1),
    }
