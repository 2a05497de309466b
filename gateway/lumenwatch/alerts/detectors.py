"""Early warnings: wear that nears or has just passed its limit, and a bad supply."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from lumenwatch.rules import DAY_S, Criterion, Day, LimitState, Service, Thresholds
from lumenwatch.rules.checks import Finding
from lumenwatch.rules.parameters import BAD_SUPPLY_S
from lumenwatch.settings import Alerts
from lumenwatch.store.alerts import Cause, Details

_Read = Callable[[Day], float | None]

_DAYS = 3  # in a row, to begin or end a warning
# A warning ends only this far below where it began.
_HYSTERESIS_OF_LIMIT = 0.1
_HYSTERESIS_C = 2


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
    for gauge in _gauges(days, thresholds, settings):
        mended = [each.time // DAY_S for each in services if gauge.criterion in each.effect.closes]
        since_mended = [day for day in days if day.day > max(mended, default=0)]
        values = [value for value in map(gauge.read, since_mended) if value is not None][-_DAYS:]
        if gauge.criterion in warned:
            holds = bool(values) and max(values) >= gauge.warn_at - gauge.hysteresis
        else:
            holds = len(values) == _DAYS and min(values) >= gauge.warn_at
        if holds:
            details = {"value": values[-1], "limit": gauge.limit}
            yield Cause("warning", gauge.criterion, details, days[-1].day * DAY_S)
    yield from _bad_supply(days)


def unconfirmed(findings: Mapping[Criterion, Finding]) -> Iterator[Cause]:
    """From the first whole day past a limit."""
    for criterion, finding in findings.items():
        if (state := finding.unconfirmed) and state.judged_by == "days":
            yield Cause("warning", criterion, details_of(state), state.since)


def details_of(state: LimitState) -> Details:
    return {x: getattr(state, x) for x in ("basis", "value", "limit", "initial", "level_pct")}


def _bad_supply(days: Sequence[Day]) -> Iterator[Cause]:
    """It lasts until a day with a good supply is over. The last of `days` may not be."""
    for day in reversed(days):
        if day.bad_supply_s >= BAD_SUPPLY_S and day.bad_supply_v and day.nominal_mains_v:
            details = {"mean_v": day.bad_supply_v, "nominal_v": day.nominal_mains_v}
            yield Cause("warning", "supply", details, day.day * DAY_S)
            return
        if day.mains_v is not None and day is not days[-1]:
            return


def _gauges(days: Sequence[Day], thresholds: Thresholds, settings: Alerts) -> Iterator[_Gauge]:
    limits: list[tuple[str, _Read, float]] = [
        ("pulsation", lambda day: day.pulsation_rise_pp, thresholds.pulsation_rise_pp),
        ("power_factor", lambda day: day.pf_drop_pct, thresholds.power_factor_drop_pct),
        ("flux", _flux_drop_pct, 100 - thresholds.flux_min_pct),
        ("colour", lambda day: day.colour_shift, thresholds.colour_shift_limit(days)),
    ]
    for criterion, read, limit in limits:
        warn_at = limit * settings.warning_share_pct / 100
        yield _Gauge(criterion, read, limit, warn_at, limit * _HYSTERESIS_OF_LIMIT)
    if (tc_max_c := thresholds.tc_max_c) is not None:  # a share of a temperature means nothing
        warn_at = tc_max_c - settings.tc_margin_c
        yield _Gauge("tc_overshoot", lambda day: day.tc_c, tc_max_c, warn_at, _HYSTERESIS_C)


def _flux_drop_pct(day: Day) -> float | None:
    return None if day.flux_pct is None else 100 - day.flux_pct
