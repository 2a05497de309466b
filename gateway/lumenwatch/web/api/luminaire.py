"""One luminaire: what it is, and how it is."""

import json
from datetime import date
from typing import Annotated, Self

from fastapi import APIRouter, Path
from msgspec.structs import asdict
from pydantic import BaseModel, Field

from lumenwatch import rules
from lumenwatch.forecast import Remaining
from lumenwatch.maintenance import forecasting
from lumenwatch.messages import NAME_PATTERN
from lumenwatch.rules.checks import Status
from lumenwatch.rules.criteria import Basis, Part
from lumenwatch.store import (
    gaps,
    limit_states,
    luminaires,
    reports,
    rule_states,
    select,
    transaction,
)
from lumenwatch.web.api.listing import Summary, summary_values
from lumenwatch.web.api.schemas import LUMINAIRE, Body, Name, Time
from lumenwatch.web.dependencies import Database, LuminaireId
from lumenwatch_edge.readings import RANGES

router = APIRouter(tags=["luminaires"])

Identifier = Annotated[str, Path(pattern=f"^{NAME_PATTERN.pattern}$")]


class LimitState(BaseModel):
    criterion: rules.Criterion
    time: Time = Field(description="When the criterion had held for long enough")
    value: float | None
    limit: float | None
    initial: float | None
    unit: str
    since: Time = Field(description="When it was first met")
    basis: Basis
    level_pct: int | None = Field(description="The band of dimming level that was judged")
    part: Part
    clause: str
    explanation: str
    closed_by: int | None = Field(description="The service entry")
    false_alarm: bool = Field(description="That entry is no_fault_found, so this is no failure")

    @classmethod
    def of(cls, state: rules.LimitState) -> Self:
        return cls(**asdict(state), **state.spec._asdict(), explanation=state.explain())


class Check(BaseModel):
    status: Status
    detail: str = Field(description="What was found, or why it is not judged")


_NEVER_HEARD = Check(status="not_judged", detail="No report has arrived yet.")


class Luminaire(Summary):
    batch: str | None
    installed: date | None
    warranty_until: date | None
    firmware: str | None
    report_s: float | None
    notices: list[str] = Field(description="From the node, such as safe_mode")
    readings: dict[str, float | None] = Field(description="Of the newest report")
    faults: dict[str, str] = Field(description="Why a reading is null")
    initial_values: dict[int, dict[str, float]] = Field(description="By band of dimming level")
    reports_missing: int
    reports_lost: int
    checks: dict[rules.Criterion, Check] = Field(description="Whether each is being judged")
    limit_states: list[LimitState] = Field(description="The open ones, oldest first")
    closed_limit_states: list[LimitState]
    forecast: dict[str, Remaining | None] = Field(description="By mechanism, and for `system`")


@router.get(LUMINAIRE)
def luminaire(db: Database, luminaire_id: LuminaireId) -> Luminaire:
    """All that is known of it now: life used, limit states and forecast."""
    (row,) = select(db, "SELECT * FROM fleet WHERE id = ?", (luminaire_id,))
    states = [LimitState.of(state) for state in limit_states.load(db, luminaire_id)]
    newest = reports.newest(db, luminaire_id)
    thresholds = rules.Thresholds.of(luminaires.profile_of(db, luminaire_id))
    rule_state = rule_states.up_to_date(db, luminaire_id, thresholds)
    bands = rule_state.evaluator.bands
    missing, lost = gaps.counts(db, luminaire_id)
    details = {
        "notices": json.loads(row["notices"] or "[]"),
        "faults": json.loads(row["faults"] or "{}"),
        "readings": {name: getattr(newest, name, None) for name in RANGES},
        "initial_values": {level: band.initial for level, band in bands.items() if band.initial},
        "reports_missing": missing,
        "reports_lost": lost,
        "checks": {
            criterion: check._asdict() if row["reports_stored"] else _NEVER_HEARD
            for criterion, check in rules.checks(rule_state, thresholds).items()
        },
        "limit_states": [state for state in states if state.closed_by is None],
        "closed_limit_states": [state for state in states if state.closed_by is not None],
        "forecast": forecasting.current(db, luminaire_id).summary(),
    }
    return Luminaire(**summary_values(row) | details)


class Inventory(Body):
    name: Name | None = None
    zone: Name | None = None
    batch: Name | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None
    inventory_profile: Name | None = Field(None, alias="profile")
    installed: date | None = None
    warranty_until: date | None = None


@router.patch(LUMINAIRE)
def describe(db: Database, site: Identifier, node: Identifier, inventory: Inventory) -> Luminaire:
    """Sets the keys that are given, and adds the luminaire if it is new."""
    with transaction(db):
        luminaire_id = luminaires.find_or_add(db, site, node)
        luminaires.describe(db, luminaire_id, inventory.model_dump(mode="json", exclude_unset=True))
    return luminaire(db, luminaire_id)
