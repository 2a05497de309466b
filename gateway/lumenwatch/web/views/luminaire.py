"""One luminaire: how it is, its forecast, its service record and its warranty dossier."""

import json
from datetime import date
from typing import Any, Literal, Self

import msgspec
from pydantic import BaseModel, Field

from lumenwatch import rules
from lumenwatch.forecast import Band, Dimming, Remaining, Usage, Wear
from lumenwatch.forecast.results import date_of
from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.maintenance.plan import Warranty, warranty_status
from lumenwatch.maintenance.warranty import Exposure, exposure
from lumenwatch.messages import Report
from lumenwatch.profile import Profile
from lumenwatch.rules import DAY_S, Action
from lumenwatch.rules.checks import Status, checks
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
    limit_states,
    releases,
    reports,
    service,
)
from lumenwatch.store.fleet import operating_h
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.web.schemas import Time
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


class Luminaire(Summary):
    device: str | None = Field(description="The id by which a source knows it")
    counted_by: Literal["node", "gateway"] | None = Field(description="Who counts its life")
    capacitor_life_estimated: bool = Field(description="For most of its hours, no Tc was read")
    new_driver: NewDriver | None = Field(description="Another serial number that nobody recorded")
    batch: str | None
    installed: date | None
    warranty_until: date | None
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


class Entry(BaseModel):
    id: int
    action: Action
    time: Time
    note: str
    author: str
    recorded: Time
    operating_h: float | None
    relearn: bool
    undone: Time | None
    undone_by: str | None


class Claim(BaseModel):
    limit_state: LimitState
    warranty: Warranty = Field(description="On the day of the limit state")
    exposure: Exposure | None = Field(description="Of the part that failed, until that day")


class Dossier(BaseModel):
    made: date
    luminaire: Luminaire = Field(description="With today's parts' initial values")
    profile: Profile | None = Field(description="The rated conditions")
    warranty_until: date | None
    claims: list[Claim] = Field(description="One for each limit state but the false alarms")
    driver: Exposure | None = Field(description="Today's")
    module: Exposure | None
    service: list[Entry]


def details(db: Db, luminaire_id: int) -> Luminaire:
    record = LuminaireRecord.of(db, luminaire_id)
    row = record.row
    stored, judged = limit_states.load(db, luminaire_id), judging.load(db, luminaire_id)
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
        "checks": {
            criterion: check._asdict() if row["reports_stored"] else _NEVER_HEARD
            for criterion, check in checks(judged.findings, stored, row["retired"]).items()
        },
        "limit_states": [state for state in states if state.closed_by is None],
        "closed_limit_states": [state for state in states if state.closed_by is not None],
        "forecast": Forecasting(db, record).forecast().summary(),
    }
    more["capacitor_life_estimated"] = _is_estimated(db, luminaire_id)
    more |= _of_kept_ledger(db, row, newest) | dict(releases.of_luminaire(db, luminaire_id))
    return Luminaire(**summary_values(db, row) | more)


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


def full_forecast(db: Db, luminaire_id: int) -> FullForecast:
    forecasting = Forecasting(db, LuminaireRecord.of(db, luminaire_id))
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


def service_record(db: Db, luminaire_id: int) -> list[Entry]:
    def entry(row: Row) -> Entry:
        stated_h, counted_h = row["operating_h"], operating_h(row["lit_s"] or None)
        hours = counted_h if stated_h is None else stated_h
        return Entry.model_validate(dict(row, operating_h=hours))

    return [entry(row) for row in service.history(db, luminaire_id)]


def dossier(db: Db, luminaire_id: int, today: date) -> Dossier:
    record = LuminaireRecord.of(db, luminaire_id)
    claims = [
        Claim(
            limit_state=LimitState.of(state),
            warranty=warranty_status(record.warranty_until, date_of(state.time // DAY_S), today),
            exposure=exposure(db, record, state.spec.part, state.time),
        )
        for state in limit_states.load(db, luminaire_id)
        if not state.false_alarm
    ]
    return Dossier(
        made=today,
        luminaire=details(db, luminaire_id),
        profile=record.profile,
        warranty_until=record.warranty_until,
        claims=claims,
        driver=exposure(db, record, "driver"),
        module=exposure(db, record, "module"),
        service=service_record(db, luminaire_id),
    )
