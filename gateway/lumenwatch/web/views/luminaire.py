"""One luminaire: how it is, its forecast and its service record."""

import json
from datetime import date
from typing import Any, Literal, Self, get_args

import msgspec
from pydantic import BaseModel, Field

from lumenwatch import rules
from lumenwatch.forecast import Band, Dimming, Remaining, Usage, Wear
from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.maintenance.parts import Kind, Parts
from lumenwatch.messages import Report
from lumenwatch.rules.checks import NEEDS, Finding, Status, checks
from lumenwatch.rules.criteria import Basis, Part
from lumenwatch.rules.daily_summary import FULL_BAND
from lumenwatch.sources.ledger import KeptLedger
from lumenwatch.store import (
    Db,
    Row,
    daily_summaries,
    gaps,
    initial_values,
    judging,
    kept_ledgers,
    releases,
    reports,
    service,
)
from lumenwatch.store.judging import Judging
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.times import Time
from lumenwatch.web.views.fleet import Summary, summary_values
from lumenwatch_edge.readings import RANGES


class Proof(BaseModel):
    time: Time = Field(description="Of the reading, or of the day's last")
    value: float
    limit: float


class LimitState(BaseModel):
    id: str = Field(description="It lasts, even if a late report moves the times")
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
    judged_by: Literal["days", "readings"] | None = Field(
        description="Null if it was reported, or raised before the gateway kept the proof"
    )
    proof: list[Proof] = Field(description="Each day that proves it, or some of the readings")

    @classmethod
    def of(cls, state: rules.LimitState) -> Self:
        fields = msgspec.structs.asdict(state) | state.spec._asdict()
        fields["proof"] = [msgspec.structs.asdict(each) for each in state.proof]
        return cls(**fields, explanation=state.explain())


class Check(BaseModel):
    status: Status
    detail: str = Field(description="What was found, or why it is not judged")


_NEVER_HEARD = Check(status="not_judged", detail="No report has arrived yet.")


class NewDriver(BaseModel):
    serial: str
    first_heard: Time
    old_serial: str
    replaced: Time = Field(description="A time for the service entry: just before it was heard")


class PartInPlace(BaseModel):
    fitted: date | None
    lit_h: float | None = Field(description="In all; null if nothing tells")
    counted_h: float = Field(description="Of those, by a node or a device")
    is_estimate: bool = Field(description="Some of the others are by the calendar")
    capacitor_life_used_pct: float | None = Field(description="Of the driver's rated life, in all")
    batch: str | None = Field(description="Null for a spare part")
    warranty_until: date | None = Field(description="The luminaire's, stated or by its profile")

    @classmethod
    def of(cls, parts: Parts, kind: Kind, is_aged: bool) -> Self:
        age = parts.age(life := parts.todays(kind))
        used_pct = round(age.capacitor_life_used_pct, 2) if is_aged and kind == "driver" else None
        return cls(
            fitted=life.fitted,
            lit_h=age.lit_h and round(age.lit_h, 2),
            counted_h=round(age.counted.lit_s / 3600, 2),
            is_estimate=age.is_estimate,
            capacitor_life_used_pct=used_pct,
            batch=life.batch,
            warranty_until=life.luminaire.warranty_until,
        )


class Luminaire(Summary):
    device: str | None = Field(description="The id by which a source knows it")
    counted_by: Literal["node", "gateway"] | None = Field(description="Who counts its life")
    capacitor_life_estimated: bool = Field(description="For most of its hours, no Tc was read")
    new_driver: NewDriver | None = Field(description="Another serial number that nobody recorded")
    batch: str | None
    installed: date | None
    warranty_until: date | None
    parts: dict[Kind, PartInPlace] = Field(description="Today's luminaire, driver and module")
    firmware: str | None
    release: str | None = Field(description="The id of the code that its node runs")
    needs_cable: bool = Field(description="Its node cannot be updated over the air")
    report_s: float | None
    notices: list[str] = Field(description="From the node, such as safe_mode")
    readings: dict[str, float | None] = Field(description="Of the newest report")
    faults: dict[str, str] = Field(description="Why a reading is null, or is not believed")
    is_steady: bool = Field(description="Its air stays level, so wear is judged after hold_s")
    initial_values: dict[int, dict[str, float]] = Field(description="By band of dimming level")
    reports_missing: int
    reports_lost: int
    checks: dict[rules.Criterion, Check] = Field(description="Whether each is being judged")
    limit_states: list[LimitState] = Field(description="The open ones, oldest first")
    closed_limit_states: list[LimitState]
    forecast: dict[str, Remaining | None] = Field(description="By mechanism, and for `system`")


class FullForecast(BaseModel):
    as_of: date | None = Field(description="The last day with reports, from which hours count")
    due: date | None = Field(description="From when a limit state is more likely than not")
    limiting: str | None
    forecast: dict[str, Remaining | None]
    explanations: dict[str, str] = Field(description="Each forecast and its basis, in words")
    speeds: dict[str, float] = Field(description="Measured; 2 is twice the data sheet's")
    usage: Usage | None
    dimming: Dimming | None
    bands: dict[str, Band] = Field(description="Expected courses, to draw after the history")
    fleet: dict[str, str] = Field(description="What other luminaires have taught each, in words")
    wear: Wear | None


def details(db: Db, forecasting: Forecasting) -> Luminaire:
    record = forecasting.record
    row, luminaire_id = record.row, record.id
    is_aged = row["capacitor_life_used_pct"] is not None or bool(forecasting.forecast().wear)
    stored, judged = forecasting.parts.states, judging.load(db, luminaire_id)
    states = [LimitState.of(state) for state in stored]
    newest = reports.newest(db, luminaire_id)
    screened = {name: fault.reason for name, fault in judged.sensor_faults.items()}
    missing, lost = gaps.counts(db, luminaire_id)
    more: dict[str, Any] = {
        "notices": json.loads(row["notices"] or "[]"),
        "faults": screened | json.loads(row["faults"] or "{}"),
        "is_steady": judged.is_steady,
        "readings": {name: getattr(newest, name, None) for name in RANGES},
        "initial_values": _initial_values(db, record, stored),
        "reports_missing": missing,
        "reports_lost": lost,
        "checks": _checks(db, row, judged, stored),
        "limit_states": [state for state in states if state.closed_by is None],
        "closed_limit_states": [state for state in states if state.closed_by is not None],
        "forecast": forecasting.forecast().summary(),
        "parts": {x: PartInPlace.of(forecasting.parts, x, is_aged) for x in get_args(Kind)},
    }
    more["capacitor_life_estimated"] = _is_estimated(db, luminaire_id)
    more |= _of_kept_ledger(db, row, newest) | dict(releases.of_luminaire(db, luminaire_id))
    return Luminaire(**summary_values(db, row) | more)


def _checks(
    db: Db, row: Row, judged: Judging, states: list[rules.LimitState]
) -> dict[rules.Criterion, Check]:
    findings = judged.findings
    if reports.lately_left_out(db, row["id"]):
        findings = dict.fromkeys(NEEDS, Finding("not_judged", "left_out"))
    return {
        criterion: Check(**check._asdict()) if row["reports_stored"] else _NEVER_HEARD
        for criterion, check in checks(findings, states, row["retired"]).items()
    }


def _initial_values(
    db: Db, record: LuminaireRecord, states: list[rules.LimitState]
) -> dict[int, dict[str, float]]:
    """Those that limits are measured from. The profile gives some others."""
    thresholds = rules.Thresholds.of(record.profile)
    work = service.in_force(db, record.id, states)

    def is_relearnt(criterion: str) -> bool:
        return any(entry.relearn for entry in work.restarts(criterion)[-1:])

    def is_in_use(name: str, band: int) -> bool:
        if name == "pf":
            return band != FULL_BAND or not thresholds.power_factor or is_relearnt("power_factor")
        if name == "tc_at_25c_c":
            return is_relearnt("tc_overshoot")
        if name == "power_w":
            return thresholds.constant_light_output
        return name in ("pulsation_pct", "lux", "u_prime", "v_prime")

    found = {
        band: {name: value for name, value in values.items() if is_in_use(name, band)}
        for band, values in initial_values.todays(db, record.id).items()
    }
    return {band: values for band, values in found.items() if values}


def _is_estimated(db: Db, luminaire_id: int) -> bool:
    """`estimated_s` cannot tell, since it also rises while only Ts is missing."""
    without_tc, days = daily_summaries.days_without_tc(db, luminaire_id)
    return 2 * without_tc > days


def _of_kept_ledger(db: Db, row: Row, newest: Report | None) -> dict[str, Any]:
    """What has come since the newest report is shown at once, though it is stored only later."""
    driver = kept_ledgers.unrecorded_driver(db, row["id"])
    more: dict[str, Any] = {
        "counted_by": newest and "node",
        "new_driver": driver and dict(driver, replaced=driver["first_heard"] - 1),
    }
    kept = (packed := kept_ledgers.load(db, row["id"])) and KeptLedger.unpacked(packed)
    if kept and newest and kept.reporter.ledger == newest.ledger:
        more["counted_by"] = "gateway"
        more["readings"] = dict.fromkeys(RANGES) | kept.holding.readings()
        has_no_tc = "tc_c" not in kept.holding.series
        more["capacitor_life_estimated"] = has_no_tc or kept.life.is_mostly_guessed
        if kept.life.energy_kwh is not None:
            unreported_kwh = kept.life.energy_kwh - kept.reported_kwh
            more["energy_kwh"] = round((row["energy_kwh"] or 0) + unreported_kwh, 4)
    return more


def full_forecast(forecasting: Forecasting) -> FullForecast:
    found = forecasting.forecast()
    outlooks = {name: outlook for name, outlook in found.outlooks.items() if outlook}
    return FullForecast(
        as_of=found.as_of,
        due=found.due,
        limiting=found.limiting,
        forecast=found.summary(),
        explanations={n: f"{o.in_words()}; {o.basis_in_words()}" for n, o in outlooks.items()},
        speeds={name: outlook.speed for name, outlook in outlooks.items() if outlook.speed},
        usage=found.usage,
        dimming=found.dimming,
        bands=forecasting.bands(),
        fleet={name: outlook.fleet for name, outlook in outlooks.items() if outlook.fleet},
        wear=found.wear,
    )
