"""The result of `lumenwatch replay`, as JSON and for people."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from lumenwatch.cli.output import console, print_grid
from lumenwatch.cli.table_options import columns_read, print_columns, print_notes
from lumenwatch.forecast import Forecast, Outlook
from lumenwatch.replay import Log, Replay, verdicts
from lumenwatch.replay.verdicts import duration
from lumenwatch.rules import DAY_S, LimitState
from lumenwatch.words.readings import misreading

_HOUR_S = 3600
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DATED_FROM_S = 10 * 365 * DAY_S  # a log that starts before this counts elapsed time
_STATUS = {
    "limit_state": "LIMIT STATE",
    "unconfirmed": "unconfirmed",
    "within_limit": "within limit",
    "not_judged": "not judged",
}


def summary(log: Log, replay: Replay) -> dict[str, Any]:
    totals, led = replay.totals, replay.profile.led
    return {
        "operating_h": _hours(totals.lit_s),
        "capacitor_life_used_pct": totals.cap_used_ppb / 1e7,
        "reduced_time_h": _hours(totals.reduced_s),
        "lumen_maintenance_pct": round(replay.ageing.lumen_pct(totals.reduced_s), 6)
        if led.basis
        else None,
        "lumen_claim": led.claim,
        "limit_states": [_evidence(state) for state in replay.logbook.limit_states],
        "forecast": replay.forecast().summary(),
        "criteria": {name: each._asdict() for name, each in verdicts(log, replay).items()},
        "judged": "steady" if replay.is_steady else "field",
        "powered_h": _hours(totals.powered_s),
        "estimated_h": _hours(totals.estimated_s),
        "out_of_range_h": _hours(totals.out_of_range_s),
        "over_tc_h": _hours(totals.over_tc_s),
        "start": _moment(replay.start).isoformat(),
        "end": _moment(replay.end).isoformat(),
        "rows": log.rows,
        "step_s": log.step_ms / 1000,
        "gaps": replay.gaps,
        "columns": columns_read(log.table),
        "warnings": _warnings(replay),
        "notes": _notes(log, replay),
    }


def _hours(seconds: int) -> float:
    return round(seconds / _HOUR_S, 6)


def _moment(time: int) -> datetime:
    return _EPOCH + timedelta(seconds=time)


def _evidence(state: LimitState) -> dict[str, Any]:
    return {
        "criterion": state.criterion,
        "time": _moment(state.time).isoformat(),
        "value": state.value,
        "limit": state.limit,
        "initial": state.initial,
        "since": _moment(state.since).isoformat(),
        "basis": state.basis,
        "clause": state.spec.clause,
        "judged_by": state.judged_by,
        "proof": [
            {"time": _moment(each.time).isoformat(), "value": each.value, "limit": each.limit}
            for each in state.proof
        ],
    }


def _warnings(replay: Replay) -> list[str]:
    powered_s, whole_s = replay.totals.powered_s, replay.end - replay.start
    if 2 * powered_s >= whole_s or not replay.gaps:
        return []
    return [
        f"the rows cover only {duration(powered_s)} of {duration(whole_s)}, and the gaps count as "
        "power off; if the logger writes only changes, give --on-change"
    ]


def _notes(log: Log, replay: Replay) -> list[str]:
    notes, totals = log.table.notes, replay.totals
    for (name, reason), count in replay.screened.items():
        words = misreading(name, reason)
        notes.append(f"{name}: {count:,} of {log.readings[name]:,} taken as missing. {words}")
    if totals.estimated_s:
        absent = " or ".join(name for name in ("tc_c", "ts_c") if name not in log.readings)
        cause = f"the log has no {absent}" if absent else "tc_c or ts_c was missing"
        notes.append(f"{duration(totals.estimated_s)} aged at an assumed temperature: {cause}")
    if totals.out_of_range_s:
        lit = duration(totals.out_of_range_s)
        notes.append(f"{lit} lit above the Ts or current of the LM-80 tests is extrapolated")
    if bad_days := [day for day in replay.logbook.days if day.bad_supply_s]:
        notes.append(
            f"the supply was more than 10 % off its nominal {bad_days[-1].nominal_mains_v:g} V for "
            f"{duration(sum(day.bad_supply_s for day in bad_days))}, and no wear was judged then"
        )
    return notes


def show(log: Log, replay: Replay) -> None:
    console.print("\n".join(_heading(log, replay)))
    print_grid("Life used", _life_rows(replay))
    for warning in _warnings(replay):
        console.print(f"  Caution: {warning}.", style="yellow")
    print_grid("Limit states", _criterion_rows(log, replay))
    console.print(f"  {_way(replay)}")
    print_grid("Remaining operating hours", _forecast_rows(replay.forecast(), _is_dated(replay)))
    console.print()
    print_columns(log.table)
    print_notes(_notes(log, replay))


def write_report(report: Path, path: Path, profile: Path, log: Log, replay: Replay) -> None:
    from lumenwatch.life.analysis import Analysis, Figure, Section, Source
    from lumenwatch.life.report import write
    from lumenwatch.replay.charts import Charts

    charts, heading = Charts(replay), [f"{line}." for line in _heading(log, replay)]
    life = [Figure(*row) for row in _life_rows(replay)]
    left = _forecast_rows(replay.forecast(), _is_dated(replay))
    sections = [
        Section("Life used", life, warnings=_warnings(replay), text=[*heading, _way(replay)]),
        Section(
            "Remaining operating hours", [Figure(*row, *[""] * (2 - len(row))) for row in left]
        ),
    ]
    for name, status, detail in _criterion_rows(log, replay):
        verdict = [Figure("Verdict", status, detail)]
        sections.append(Section(charts.title(name), verdict, plot=charts.of(name)))
    read = [f"{name} from {header}" for name, header in log.table.found.items()]
    sources = [
        Source(path, read, [f"read {', '.join(read)}", *_notes(log, replay)]),
        Source(profile),
    ]
    write(report, Analysis(f"Replay of {path.name}", {}, sections, sources))


def _heading(log: Log, replay: Replay) -> list[str]:
    rows = f"{replay.profile.name}: {log.rows:,} {'row' if log.rows == 1 else 'rows'}"
    pace = "at each change" if log.is_on_change else f"every {duration(log.step_ms / 1000)}"
    gaps = f", power off {replay.gaps:,} {'time' if replay.gaps == 1 else 'times'}"
    return [
        f"{rows}, one {pace}{gaps * bool(replay.gaps)}",
        f"From {_when(replay, replay.start)} to {_when(replay, replay.end)}",
    ]


def _way(replay: Replay) -> str:
    hold = duration(replay.thresholds.hold_s)
    if not replay.is_steady:
        return "Judged as in the field: wear must last for three days. --judge steady is quicker."
    if replay.logbook.way == "short":
        return f"Judged as steady, since the log is short: wear must last {hold}, and to its end."
    return f"Judged as steady: wear must last {hold}. --judge field waits for three days."


def _is_dated(replay: Replay) -> bool:
    return replay.start >= _DATED_FROM_S


def _when(replay: Replay, time: int) -> str:
    return f"{_moment(time):%Y-%m-%d %H:%M}" if _is_dated(replay) else duration(time)


def _life_rows(replay: Replay) -> list[tuple[str, ...]]:
    totals, led = replay.totals, replay.profile.led
    powered = f" (powered {duration(totals.powered_s)})" * (totals.powered_s != totals.lit_s)
    used_pct = totals.cap_used_ppb / 1e7
    rows: list[tuple[str, ...]] = [
        ("Operating time", duration(totals.lit_s) + powered),
        ("Capacitor life", f"{used_pct:,.{2 if used_pct >= 0.1 else 4}f} %"),
    ]
    lumen_pct = replay.ageing.lumen_pct(totals.reduced_s)
    lumen = "not known: the profile says nothing of the LEDs"
    if led.basis == "tests":
        reduced = f"{duration(totals.reduced_s)} at Ts = {led.reference_ts_c:g} °C"
        rows.append(("Reduced time", reduced))
        lumen = f"{lumen_pct:.2f} %, by the profile's model"
    elif led.claim:
        lumen = f"{lumen_pct:.2f} %, by the maker's claim of {led.claim}"
    return [*rows, ("Lumen maintenance", lumen)]


def _criterion_rows(log: Log, replay: Replay) -> list[tuple[str, ...]]:
    raised: dict[str, str] = {
        state.criterion: f" Confirmed at {_when(replay, state.time)}."
        for state in replay.logbook.limit_states
    }
    return [
        (name, _STATUS[verdict.status], verdict.detail + raised.get(name, ""))
        for name, verdict in verdicts(log, replay).items()
    ]


def _forecast_rows(forecast: Forecast, is_dated: bool) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [
        (name, _outlook(outlook, is_dated) + _basis(outlook))
        for name, outlook in forecast.outlooks.items()
        if outlook
    ]
    if forecast.limiting:
        rows.append(("limited by", forecast.limiting))
    return rows or [("None can be forecast: the lamp was never on.",)]


def _basis(outlook: Outlook) -> str:
    return "" if outlook.basis == "reached" else f"; {outlook.basis_in_words()}"


def _outlook(outlook: Outlook, is_dated: bool) -> str:
    if is_dated or outlook.basis == "reached":
        return outlook.in_words()
    if outlook.beyond_horizon:
        return "beyond the horizon"
    return f"about {outlook.p50_h:,.0f} h (90 %: {outlook.p05_h:,.0f} h to {outlook.p95_h:,.0f} h)"
