"""Causes short of a limit state: early warnings, a bad supply, and faults of node and sensors."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from lumenwatch.alerts.reading_labels import FAULTS, PAUSES, READINGS, misreading
from lumenwatch.rules import DAY_S, Criterion, Day, Service, Thresholds
from lumenwatch.rules.checks import Finding, SensorFault
from lumenwatch.rules.parameters import BAD_SUPPLY_S
from lumenwatch.settings import Alerts
from lumenwatch.store import Db, reports
from lumenwatch.store.alerts import Cause

_Read = Callable[[Day], float | None]

_DAYS = 3  # in a row, to begin or end a warning
# A warning ends only this far below where it began.
_HYSTERESIS_OF_LIMIT = 0.1
_HYSTERESIS_C = 2

_FEWEST_REPORTS = 3
# A sensor that is still starting up after an hour is at fault; one that waits for another is not.
_HARMLESS = PAUSES.keys() - {"not_ready"} | {"no_input"}

_WARNINGS = {
    "pulsation": "Pulsation has risen by {value:.1f} points; the limit is a rise of {limit:g}.",
    "power_factor": (
        "The power factor has fallen by {value:.1f} %; the limit is a fall of {limit:g} %."
    ),
    "flux": "The light has fallen by {value:.1f} %; the limit is a fall of {limit:g} %.",
    "colour": "The colour has shifted by {value:.4f} Δu′v′; the limit is {limit:.4f}.",
    "tc_overshoot": "The driver's case runs at {value:.1f} °C; {limit:g} °C is marked on it.",
}
_NOTICES = {
    "safe_mode": "The node has crashed again and again, and runs in safe mode.",
    "journal_unwritable": "The node cannot write its journal.",
    "journal_full": "The node's storage is full, so it keeps fewer reports for an outage.",
    "journal_lost": "The node has lost its journal, with any reports that were not yet sent.",
}


class _Gauge(NamedTuple):
    criterion: str
    read: _Read  # rises toward the limit
    limit: float
    warn_at: float
    hysteresis: float


def early_warnings(
    days: Sequence[Day],
    services: Sequence[Service],
    thresholds: Thresholds,
    settings: Alerts,
    warned: Collection[str],
) -> Iterator[Cause]:
    """`days` are the latest, oldest first. `warned` are the criteria that have a warning."""
    for gauge in _gauges(thresholds, settings):
        mended = [each.time // DAY_S for each in services if gauge.criterion in each.effect.closes]
        since_mended = [day for day in days if day.day > max(mended, default=0)]
        values = [value for value in map(gauge.read, since_mended) if value is not None][-_DAYS:]
        if gauge.criterion in warned:
            holds = bool(values) and max(values) >= gauge.warn_at - gauge.hysteresis
        else:
            holds = len(values) == _DAYS and min(values) >= gauge.warn_at
        if holds:
            sentence = _WARNINGS[gauge.criterion].format(value=values[-1], limit=gauge.limit)
            yield Cause("warning", gauge.criterion, sentence, days[-1].day * DAY_S)
    yield from _bad_supply(days)


def unconfirmed(findings: Mapping[Criterion, Finding]) -> Iterator[Cause]:
    """From the first whole day past a limit."""
    for criterion, finding in findings.items():
        if (state := finding.unconfirmed) and state.judged_by == "days":
            sentence = f"{state.explain()} It is a failure only if that lasts for days."
            yield Cause("warning", criterion, sentence, state.since)


def _bad_supply(days: Sequence[Day]) -> Iterator[Cause]:
    """It lasts until a day with a good supply is over. The last of `days` may not be."""
    for day in reversed(days):
        if day.bad_supply_s >= BAD_SUPPLY_S and day.bad_supply_v and day.nominal_mains_v:
            sentence = (
                f"The supply has been {_deviation(day.bad_supply_v, day.nominal_mains_v)}. That is"
                " a fault of the supply, not of the luminaire: have the circuit checked."
            )
            yield Cause("warning", "supply", sentence, day.day * DAY_S)
            return
        if day.mains_v is not None and day is not days[-1]:
            return


def _deviation(mean_v: float, nominal_v: float) -> str:
    off_pct = 100 * (mean_v / nominal_v - 1)
    side = "above" if off_pct > 0 else "below"
    return f"at {mean_v:.0f} V, {abs(off_pct):.0f} % {side} its nominal {nominal_v:g} V"


def _gauges(thresholds: Thresholds, settings: Alerts) -> Iterator[_Gauge]:
    limits: list[tuple[str, _Read, float]] = [
        ("pulsation", lambda day: day.pulsation_rise_pp, thresholds.pulsation_rise_pp),
        ("power_factor", lambda day: day.pf_drop_pct, thresholds.power_factor_drop_pct),
        ("flux", _flux_drop_pct, 100 - thresholds.flux_min_pct),
        ("colour", lambda day: day.colour_shift, thresholds.colour_shift_max),
    ]
    for criterion, read, limit in limits:
        warn_at = limit * settings.warning_share_pct / 100
        yield _Gauge(criterion, read, limit, warn_at, limit * _HYSTERESIS_OF_LIMIT)
    if (tc_max_c := thresholds.tc_max_c) is not None:  # a share of a temperature means nothing
        warn_at = tc_max_c - settings.tc_margin_c
        yield _Gauge("tc_overshoot", lambda day: day.tc_c, tc_max_c, warn_at, _HYSTERESIS_C)


def _flux_drop_pct(day: Day) -> float | None:
    return None if day.flux_pct is None else 100 - day.flux_pct


def node_faults(notices: list[str], now: float) -> Iterator[Cause]:
    if sentences := [_NOTICES[notice] for notice in notices if notice in _NOTICES]:
        yield Cause("sensor_fault", "node", " ".join(sentences), int(now))


def misreadings(
    faults: Mapping[str, SensorFault], time: int | None, after_s: float
) -> Iterator[Cause]:
    """Readings that the rules do not believe. `time` is the newest report's."""
    lasting = {name: x for name, x in faults.items() if x.reason != "no_input"}
    if lasting and (since := min(x.since for x in lasting.values())) <= (time or 0) - after_s:
        sentences = [f"{misreading(name, fault.reason)}." for name, fault in lasting.items()]
        sentences += ["Ageing is estimated meanwhile."] * any(
            x in lasting for x in ("tc_c", "ts_c")
        )
        yield Cause("sensor_fault", "misreading", " ".join(sentences), since)


def sensor_faults(db: Db, luminaire_id: int, after_s: float, old: Cause | None) -> Iterator[Cause]:
    """One begins when a reading has been missing for `after_s`, and ends once most are back."""
    recent, long_enough = reports.recent_faults(db, luminaire_id, after_s, _FEWEST_REPORTS)
    missing = [
        {x for x, reason in faults.items() if reason not in _HARMLESS} for _, faults in recent
    ]
    if long_enough and (lasting := set.intersection(*missing)):
        (_, reasons), (since, _) = recent[0], recent[-1]
        listed = ", ".join(_in_words(name, reasons[name]) for name in sorted(lasting))
        sentence = f"The node is running, but has no reading of {listed}."
        yield Cause("sensor_fault", "sensor", sentence, since)
    elif old and 2 * sum(map(bool, missing)) > len(missing):
        yield old


def _in_words(name: str, reason: str) -> str:
    reading = READINGS[name].name if name in READINGS else name
    return f"“{reading}” ({(FAULTS | PAUSES).get(reason, reason).lower()})"
