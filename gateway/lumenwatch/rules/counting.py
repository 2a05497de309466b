"""A luminaire's running totals: its ledgers' steps, put right where they were counted from a
screened reading or by a mistyped profile."""

import numpy as np
from msgspec.structs import astuple

from lumenwatch.rules import parameters as p
from lumenwatch.rules.columns import Column, Table, carried, known, last_where
from lumenwatch.rules.daily_summary import WS_PER_KWH, Totals
from lumenwatch.rules.readings import COUNTERS, Profiles
from lumenwatch.rules.recount import Readings, rates
from lumenwatch.rules.screening import Screened
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT, RANGES

_AGE_BY = ("tc_c", "ts_c", "ta_c", "power_w")
_HELD_READINGS = 2  # for so many, the last temperature is a better guess than the data sheet
KWH_DIGITS = 9  # each step is rounded, so that the sum is the same in any parts
MOST = 2.0**62  # that can be stored


def steps(raw: Table, readings: Table, screened: list[Screened], profiles: Profiles) -> Table:
    """Of each counter, and of `energy_kwh`, which is NaN until a meter has been read."""
    counted = {name: readings[name].copy() for name in COUNTERS}
    spans = profiles.numbers(readings["time"])
    if doubts := [each for each in screened if each.reading in _AGE_BY]:
        _estimate(counted, raw, readings, doubts, profiles)
    for number, span in enumerate(profiles.spans):
        for at in np.flatnonzero(spans == number).tolist() if span.recount else ():
            assert span.recount
            before = Totals(*(int(readings[f"before_{name}"][at]) for name in COUNTERS))
            after = before + Totals(*(int(counted[name][at]) for name in COUNTERS))
            added = span.recount.difference(before, after, _row(readings, at))
            for name, value in zip(COUNTERS, astuple(added), strict=True):
                counted[name][at] += value
    return counted | {"energy_kwh": _energy_kwh(readings, counted)}


def _row(table: Table, at: int) -> Readings:
    values = ((name, float(table[name][at])) for name in (*RANGES, "tc_peak_c"))
    return {name: value if value == value else None for name, value in values}


def _estimate(
    counted: Table, raw: Table, readings: Table, doubts: list[Screened], profiles: Profiles
) -> None:
    """A node samples more often than it reports, and may or may not have believed the reading. A
    source's ledger holds it through the next step. So each of the two steps is replaced only if
    it is what that reading would give."""
    guessed = readings | {"level_pct": readings["command_pct"]}
    for name in ("tc_c", "ts_c"):
        is_recent = np.arange(len(raw[name])) - last_where(known(readings[name])) <= _HELD_READINGS
        guessed[name] = np.where(is_recent, carried(readings[name]), np.nan)
    spans = profiles.numbers(readings["time"])
    for at in np.flatnonzero(np.any([each.rows for each in doubts], axis=0)).tolist():
        if ageing := profiles.spans[spans[at]].ageing:
            believed = rates(ageing, _row(raw, at))
            for step in range(at, min(at + 2, len(spans))):
                _replace(counted, raw, step, believed, rates(ageing, _row(guessed, step)))
    for each in doubts:
        if each.reading in ("tc_c", "ts_c") and each.reason != "glitch":
            counted["estimated_s"][each.rows] = counted["powered_s"][each.rows]


def _replace(
    counted: Table, raw: Table, at: int, believed: dict[str, float], estimated: dict[str, float]
) -> None:
    powered_s = raw["powered_s"][at]
    for name in ("lit_s", "cap_used_ppb", "reduced_s", "out_of_range_s", "over_tc_s"):
        expected = believed[name] * powered_s
        if abs(raw[name][at] - expected) <= p.BELIEVED_SHARE * expected + 1:
            counted[name][at] = round(estimated[name] * powered_s)


def _energy_kwh(readings: Table, counted: Table) -> Column:
    """By a meter's own counter, or else by the last power, lit and dark, and the hours. Those
    have run on through any reports that were lost."""
    power_w, is_lit = readings["power_w"], readings["command_pct"] >= MIN_LIT_LEVEL_PCT
    lit_w, dark_w = (
        np.nan_to_num(carried(np.where(x, power_w, np.nan))) for x in (is_lit, ~is_lit)
    )
    dark_s = np.maximum(0, counted["powered_s"] - counted["lit_s"])
    by_power_kwh = (lit_w * counted["lit_s"] + dark_w * dark_s) / WS_PER_KWH
    by_power_kwh[~known(carried(power_w))] = np.nan
    return np.where(known(readings["energy_kwh"]), readings["energy_kwh"], by_power_kwh)


class RunningTotals:
    """From these steps on, after the totals before them."""

    def __init__(self, counted: Table, before: Totals, before_kwh: float | None) -> None:
        table = np.column_stack([counted[name] for name in COUNTERS])
        self._totals = np.minimum(np.cumsum(np.vstack([astuple(before), table]), axis=0), MOST)
        step_kwh = np.concatenate(
            [[np.nan if before_kwh is None else before_kwh], counted["energy_kwh"]]
        )
        self._kwh = np.where(
            known(carried(step_kwh)), np.nancumsum(step_kwh.round(KWH_DIGITS)), np.nan
        )

    def after(self, count: int) -> Totals:
        """After so many of the steps."""
        return Totals(*self._totals[count].astype(np.int64).tolist())

    def kwh_after(self, count: int) -> float | None:
        return None if np.isnan(kwh := self._kwh[count]) else round(float(kwh), KWH_DIGITS)
