"""Causes short of a limit state: early warnings, a bad supply, and faults of node and sensors."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from lumenwatch.alerts.lifecycle import Cause
from lumenwatch.alerts.reading_labels import FAULTS, PAUSES, READINGS
from lumenwatch.rules import DAY_S, Day, Service, Thresholds
from lumenwatch.rules.supply import BAD_SUPPLY_S
from lumenwatch.settings import Alerts
from lumenwatch.store import Db

_DAYS = 3
# A warning ends only this far below where it began.
_SLACK_OF_LIMIT = 0.1
_SLACK_C = 2

_FEWEST_REPORTS = 3
# One that is still starting up after an hour is at fault; one that waits for another is not.
_HARMLESS = PAUSES.keys() - {"not_ready"} | {"no_input"}

_NOTICES = {
    "safe_mode": "The node has crashed again and again, and runs in safe mode.",
    "journal_unwritable": "The node cannot write its journal.",
    "journal_full": "The node's storage is full, so it keeps fewer reports for an outage.",
    "journal_lost": "The node has lost its journal, with any reports that were not yet sent.",
}


class _Gauge(NamedTuple):
    criterion: str
    read: Callable[[Day], float | None]  # rises toward the limit
    limit: float
    warn_at: float
    slack: float
    sentence: str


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
            holds = bool(values) and max(values) >= gauge.warn_at - gauge.slack
        else:
            holds = len(values) == _DAYS and min(values) >= gauge.warn_at
        if holds:
            sentence = gauge.sentence.format(value=values[-1], limit=gauge.limit)
            yield Cause("warning", gauge.criterion, sentence, days[-1].day * DAY_S)
    yield from _bad_supply(days)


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
    def by_share(
        criterion: str, read: Callable[[Day], float | None], limit: float, sentence: str
    ) -> _Gauge:
        warn_at = limit * settings.warning_share_pct / 100
        return _Gauge(criterion, read, limit, warn_at, limit * _SLACK_OF_LIMIT, sentence)

    yield by_share(
        "pulsation",
        lambda day: day.pulsation_rise_pp,
        thresholds.pulsation_rise_pp,
        "Pulsation has risen by {value:.1f} points; the limit is a rise of {limit:g}.",
    )
    yield by_share(
        "power_factor",
        lambda day: day.pf_drop_pct,
        thresholds.power_factor_drop_pct,
        "The power factor has fallen by {value:.1f} %; the limit is a fall of {limit:g} %.",
    )
    yield by_share(
        "flux",
        lambda day: None if day.flux_pct is None else 100 - day.flux_pct,
        100 - thresholds.flux_min_pct,
        "The light has fallen by {value:.1f} %; the limit is a fall of {limit:g} %.",
    )
    yield by_share(
        "colour",
        lambda day: day.colour_shift,
        thresholds.colour_shift_max,
        "The colour has shifted by {value:.4f} Δu′v′; the limit is {limit:.4f}.",
    )
    if thresholds.tc_max_c is not None:  # a share of a temperature would mean nothing
        yield _Gauge(
            "tc_overshoot",
            lambda day: day.tc_c,
            thresholds.tc_max_c,
            thresholds.tc_max_c - settings.tc_margin_c,
            _SLACK_C,
            "The driver's case runs at {value:.1f} °C; {limit:g} °C is marked on it.",
        )


def node_faults(notices: list[str], now: float) -> Iterator[Cause]:
    if sentences := [_NOTICES[notice] for notice in notices if notice in _NOTICES]:
        yield Cause("sensor_fault", "node", " ".join(sentences), int(now))


def sensor_faults(
    db: Db, luminaire_id: int, after_s: float, standing: Cause | None
) -> Iterator[Cause]:
    """One begins when a reading has been missing for `after_s`, and ends once most are back."""
    recent, long_enough = _recent_faults(db, luminaire_id, after_s)
    lasting = set.intersection(*(set(faults) for _, faults in recent)) if long_enough else set()
    if lasting:
        listed = ", ".join(_in_words(name, recent[0][1][name]) for name in sorted(lasting))
        sentence = f"The node is running, but has no reading of {listed}."
        yield Cause("sensor_fault", "sensor", sentence, recent[-1][0])
    elif standing and 2 * sum(bool(faults) for _, faults in recent) > len(recent):
        yield standing


def _recent_faults(
    db: Db, luminaire_id: int, span_s: float
) -> tuple[list[tuple[int, dict[str, str]]], bool]:
    """Time and faults, newest first, over so long with power; and whether there was so long."""
    rows = db.execute(
        "SELECT powered_s, time, faults FROM report"
        " WHERE ledger_id = (SELECT ledger_id FROM latest WHERE luminaire_id = ?)"
        " AND left_out IS NULL ORDER BY seq DESC",
        (luminaire_id,),
    )
    recent, newest_s = [], None
    for powered_s, time, faults in rows:
        newest_s = newest_s or powered_s
        recent.append((time, _of_sensors(json.loads(faults or "{}"))))
        if newest_s - powered_s >= span_s and len(recent) >= _FEWEST_REPORTS:
            rows.close()
            return recent, True
    return recent, False


def _of_sensors(faults: dict[str, str]) -> dict[str, str]:
    return {name: reason for name, reason in faults.items() if reason not in _HARMLESS}


def _in_words(name: str, reason: str) -> str:
    reading = READINGS[name].name if name in READINGS else name
    return f"“{reading}” ({(FAULTS | PAUSES).get(reason, reason).lower()})"
