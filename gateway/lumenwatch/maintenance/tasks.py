"""One line of the work list: why a luminaire is on it, what to do there, and who pays."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, Field

from lumenwatch.files import csv_lines
from lumenwatch.forecast import PARTS, Dimming, Forecast
from lumenwatch.forecast.results import Basis, date_of
from lumenwatch.maintenance import forecasting
from lumenwatch.rules import DAY_S, LimitState
from lumenwatch.store import Db, limit_states
from lumenwatch.store.luminaires import LuminaireRecord

Work = Literal[
    "replace_driver",
    "replace_module",
    "replace_driver_and_module",
    "replace_luminaire",
    "factory_repair",
    "inspect",
]
Warranty = Literal["covered", "ends_first", "expired", "unknown"]

# Where the profile names no type, the part is named and the operator judges.
_REPLACEABLE = {None: {"driver", "module"}, 1: {"driver", "module"}, 2: {"module"}, 3: {"driver"}}
_FACTORY_REPAIR = 4

_FROM_INVENTORY = ("site", "zone", "node", "name", "lat", "lon", "profile")


def is_replaceable(part: str, maintainability: int | None) -> bool:
    return part in _REPLACEABLE.get(maintainability, ())


def work_for(parts: Collection[str], maintainability: int | None) -> Work:
    """`parts` holds "driver", "module", or "either" for a failure that does not say which."""
    known = set(parts) - {"either"}
    if maintainability == _FACTORY_REPAIR:
        return "factory_repair"
    if maintainability not in _REPLACEABLE or not known <= _REPLACEABLE[maintainability]:
        return "replace_luminaire"
    if len(known) == 1:
        return "replace_driver" if "driver" in known else "replace_module"
    return "replace_driver_and_module" if known else "inspect"


def warranty_status(until: date | None, failure: date, today: date) -> Warranty:
    """For a failure that has happened or is expected. Its date counts, not the claim's."""
    if until is None:
        return "unknown"
    if failure <= until:
        return "covered"
    return "ends_first" if today <= until else "expired"


class Task(BaseModel):
    site: str
    zone: str | None
    node: str
    name: str | None
    lat: float | None
    lon: float | None
    profile: str | None
    status: Literal["failed", "due"]
    cause: str = Field(description="The first open criterion, or the limiting mechanism")
    due: date = Field(description="When it failed, or the forecast's median")
    earliest: date | None = Field(None, description="The forecast's 5th percentile")
    latest: date | None = Field(None, description="Its 95th; null past the horizon")
    chance_pct: float = Field(description="Of a limit state within the plan's horizon")
    basis: Basis
    action: Work = Field(description="Includes the other part, if that is due too")
    maintainability: int | None
    warranty: Warranty = Field(description="On the `due` date")
    warranty_until: date | None
    explanation: str
    dimming: Dimming | None = Field(None, description="What running 20 % dimmer would add")


def task(db: Db, luminaire_id: int, today: date, until: date) -> Task:
    record, forecast = LuminaireRecord.of(db, luminaire_id), forecasting.stored(db, luminaire_id)
    states = limit_states.open_now(db, luminaire_id)
    why = _failed(states) if states else _foreseen(forecast, until)
    parts = {state.spec.part for state in states} | _parts_due(forecast, until)
    if not parts:  # two that are each less likely than not can be so together
        parts = {part for part, names in PARTS.items() if forecast.limiting in names}
    # One that is overdue has not failed yet, so it cannot fail before today.
    failure = why["due"] if states else max(why["due"], today)
    return Task(
        **{key: record.row[key] for key in _FROM_INVENTORY},
        **why,
        action=work_for(parts, record.service_terms.maintainability),
        maintainability=record.service_terms.maintainability,
        warranty=warranty_status(record.warranty_until, failure, today),
        warranty_until=record.warranty_until,
    )


def _failed(states: list[LimitState]) -> dict[str, Any]:
    return {
        "status": "failed",
        "cause": states[0].criterion,
        "due": date_of(states[0].time // DAY_S),
        "chance_pct": 100,
        "basis": "reached",
        "explanation": " ".join(state.explain() for state in states),
    }


def _foreseen(forecast: Forecast, until: date) -> dict[str, Any]:
    system = forecast.outlooks["system"]
    assert system is not None  # stored together with the date that listed it
    return {
        "status": "due",
        "cause": forecast.limiting,
        "due": forecast.due,
        "earliest": system.p05_date,
        "latest": system.p95_date,
        "chance_pct": round(100 * system.chance_by(until)),
        "basis": system.basis,
        "explanation": f"Life left: {system.in_words()}; {system.basis_in_words()}.",
        "dimming": forecast.dimming,
    }


def _parts_due(forecast: Forecast, until: date) -> set[str]:
    return {
        part
        for part, names in PARTS.items()
        for outlook in map(forecast.outlooks.get, names)
        if outlook and outlook.p50_date and outlook.p50_date <= until
    }


def as_csv(tasks: Iterable[Task]) -> Iterator[str]:
    columns = [name for name in Task.model_fields if name != "dimming"]
    rows = (
        (rank, *(getattr(each, name) for name in columns), each.dimming and each.dimming.added_h)
        for rank, each in enumerate(tasks, 1)
    )
    return csv_lines(["rank", *columns, "dimming_adds_h"], rows)
