"""Step 1. A reading that cannot be true is missing, with a reason."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lumenwatch.rules import parameters as p
from lumenwatch.rules.columns import Column, Groups, Table, following, known, previous, spells
from lumenwatch.rules.daily_summary import Misreading
from lumenwatch.rules.operating_point import looks_dark, operating_point

_TEMPERATURES = ("tc_c", "ts_c", "ta_c")
_MAY_FREEZE = (*_TEMPERATURES, "power_w", "pf", "mains_v", "lux", "pulsation_pct")


class Screened(NamedTuple):
    reading: str
    reason: Misreading
    rows: Column  # a mask


def screen(raw: Table, frozen: dict[str, float]) -> tuple[Table, list[Screened]]:
    """Returns the readings that are believed, with their operating point, and what was not.
    `frozen` has the values at which sensors were known to be stuck before these readings."""
    readings, found = dict(raw), []
    has_meter = bool(known(raw["power_w"] / raw["rated_w"]).any())

    def leave_out(doubts: Iterator[Screened]) -> None:
        for each in [each for each in doubts if each.rows.any()]:
            found.append(each)
            readings[each.reading] = np.where(each.rows, np.nan, readings[each.reading])

    leave_out(_error_codes(raw, frozen))
    leave_out(_frozen(readings, frozen))
    leave_out(_glitches(readings))
    leave_out(_contradicted_power(readings))
    readings |= operating_point(readings, has_meter)
    leave_out(_still_air(readings))
    leave_out(_loose_probe(readings))
    is_tc_screened = known(raw["tc_c"]) & ~known(readings["tc_c"])
    has_peak = known(raw["tc_peak_c"]) & ~is_tc_screened & ~_is_code(raw["tc_peak_c"])
    readings["tc_peak_c"] = np.where(has_peak, raw["tc_peak_c"], readings["tc_c"])
    return readings, found


class _Repeats:
    """A sensor's values, with each run of equal ones taken as one."""

    def __init__(self, column: Column, usable: Column) -> None:
        self.at = np.flatnonzero(usable)
        self.series = column[self.at]
        self.starts = np.flatnonzero(self.series != previous(self.series))
        self.lengths = np.diff(self.starts, append=len(self.series))
        self.values = self.series[self.starts]
        self._size = len(column)

    def rows(self, runs: Column) -> Column:
        mask = np.zeros(self._size, bool)
        mask[self.at] = np.repeat(runs, self.lengths)
        return mask


def _is_code(celsius: Column) -> Column:
    """Firmware rounds the second to one or two decimals."""
    return (celsius == p.POWER_ON_C) | (np.abs(celsius - p.FULL_SCALE_C) < 0.04)


def _error_codes(raw: Table, frozen: dict[str, float]) -> Iterator[Screened]:
    for name in _TEMPERATURES:
        if _is_code(raw[name]).any():
            runs = _Repeats(raw[name], known(raw[name]))
            before = previous(runs.values)
            beside = np.where(known(before), before, following(runs.values))
            is_jump = np.abs(runs.values - beside) > p.JUMP_K
            is_wrong = is_jump | (runs.values == frozen.get(name)) | (runs.values > p.POWER_ON_C)
            if len(runs.values) == 1:  # it has never read anything else
                is_wrong |= any(_varies(raw[other]) for other in _TEMPERATURES)
            yield Screened(name, "error_code", runs.rows(_is_code(runs.values) & is_wrong))
    yield Screened("lux", "saturated", np.isin(np.floor(raw["lux"]), p.FULL_SCALE_LUX))
    has_load = raw["power_w"] > np.maximum(raw["pf_min_power_w"], 1)
    yield Screened("pf", "implausible", (raw["pf"] == 0) & has_load)


def _frozen(readings: Table, frozen: dict[str, float]) -> Iterator[Screened]:
    """Readings that stop together, as a meter's do, bear each other out."""
    repeats = {name: _stuck_for(readings, name, frozen.get(name)) for name in _MAY_FREEZE}
    fine = [
        x for x in _MAY_FREEZE if x not in _TEMPERATURES or np.any(readings[x] % p.COARSE_K > 0)
    ]
    for name, count in repeats.items():
        together = count + sum(repeats[other] for other in fine if other != name)
        yield Screened(name, "stuck", (count > 0) & (together >= p.FROZEN_REPEATS))


def _stuck_for(readings: Table, name: str, frozen_at: float | None) -> Column:
    """For each reading in a suspect run, the length of that run."""
    column = readings[name]
    runs = _Repeats(column, known(column) & ~_may_rest(readings, name))
    clock_s, stops = readings["clock_s"][runs.at], runs.starts + runs.lengths
    is_long = (clock_s[stops - 1] - clock_s[runs.starts] >= p.FROZEN_S) & (
        runs.lengths >= p.FEWEST_REPEATS
    )
    counts, live = np.zeros(len(column)), runs.series.copy()
    for start, stop in zip(runs.starts[is_long], stops[is_long], strict=True):
        was_frozen = live[start] == frozen_at
        if was_frozen or _has_stopped(live, start, stop, may_jump=name in _TEMPERATURES):
            counts[runs.at[start:stop]] = stop - start + was_frozen * p.FROZEN_REPEATS
            live[start:stop] = np.nan
    return counts


def _may_rest(readings: Table, name: str) -> Column:
    """A dark lamp's readings do repeat, and a Tc above its maximum is too grave to explain away."""
    if name in ("power_w", "pf"):
        return 100 * readings["power_w"] / readings["rated_w"] < p.STANDBY_PCT
    if name == "tc_c":
        return readings["tc_c"] > readings["tc_max_c"]
    return looks_dark(readings) & (name in ("lux", "pulsation_pct"))


def _has_stopped(series: Column, start: int, stop: int, may_jump: bool) -> bool:
    """Whether the sensor used to vary up and down. A frozen meter or light sensor holds its last
    value; a thermometer may also drop to a default."""
    near = (
        series[max(0, start - p.LOOKED_BACK) : start] if start else series[stop:][: p.LOOKED_AHEAD]
    )
    if not _varies(near := near[known(near)]):
        return False
    usual_step = np.median(np.abs(np.diff(near)))
    return may_jump or abs(series[start] - near[-1 if start else 0]) <= p.HELD_STEPS * usual_step


def _varies(series: Column) -> bool:
    steps = np.diff(series[known(series)])
    is_live = np.count_nonzero(steps) >= p.LIVE_SHARE * len(steps)
    return bool(len(steps) >= p.LOOKED_AHEAD - 1 and is_live and steps.min() < 0 < steps.max())


def _glitches(readings: Table) -> Iterator[Screened]:
    """One value far from the two beside it, which a source may have repeated."""
    for name in _TEMPERATURES:
        if np.any(np.abs(np.diff(readings[name][known(readings[name])])) > p.JUMP_K):
            runs = _Repeats(readings[name], known(readings[name]))
            before, after = previous(runs.values), following(runs.values)
            nearest_k = np.minimum(np.abs(runs.values - before), np.abs(runs.values - after))
            is_lone = (nearest_k > p.JUMP_K) & (np.abs(before - after) < p.JUMP_K / 2)
            is_noisy = np.count_nonzero(np.abs(runs.values - before) < p.NOISE_K) > 2
            yield Screened(name, "glitch", runs.rows(is_lone & (runs.lengths < 3) & is_noisy))

    def is_like(name: str, other: Column, share: float) -> Column:
        return np.abs(readings[name] - other) <= share * other

    power_w, lux = readings["power_w"], readings["lux"]
    is_lone = ~is_like("power_w", previous(power_w), p.POWER_GLITCH_SHARE) & known(power_w)
    is_lone &= np.abs(following(power_w) / previous(power_w) - 1) <= p.POWER_GLITCH_SHARE / 2
    is_same_level = ~(np.abs(readings["level_pct"] - previous(readings["level_pct"])) > 0)
    is_same_light = is_like("lux", previous(lux), p.SAME_LIGHT_SHARE)
    yield Screened("power_w", "glitch", is_lone & is_same_level & is_same_light)


def _expected_rise_k(readings: Table, output_pct: Column) -> Column:
    declared_k = readings["declared_tc_c"] - 25
    return np.where(known(declared_k), declared_k, p.LEAST_RISE_K) * output_pct / 100


def _contradicted_power(readings: Table) -> Iterator[Screened]:
    """Next to no power beside a driver that stays warm. A dead one cools."""
    level_pct, tc_c, clock_s = readings["level_pct"], readings["tc_c"], readings["clock_s"]
    by_power_pct = 100 * readings["power_w"] / readings["rated_w"]
    is_low = (level_pct >= p.LEAST_LEVEL_PCT) & (100 * by_power_pct / level_pct < p.UNPOWERED_PCT)
    if not (is_low := is_low & ~looks_dark(readings)).any():
        return
    warm_k = p.WARM_SHARE * _expected_rise_k(readings, np.maximum(level_pct, p.WARM_FROM_PCT))
    is_warm = tc_c - readings["ta_c"] >= warm_k
    at, wrong = np.flatnonzero(level_pct >= p.LEAST_LEVEL_PCT), np.zeros(len(tc_c), bool)
    for spell in (at[each] for each in spells(is_low[at])):
        is_live = by_power_pct[spell[-1]] >= p.STANDBY_PCT or np.ptp(tc_c[spell]) > 0
        may_be_on_battery = known(readings["lux"][spell[-1]]) and (
            clock_s[spell[-1]] - clock_s[spell[0]] < p.BATTERY_TEST_S
        )
        lately = is_warm[spell[-1 - len(spell) // 4 :]]
        wrong[spell] = is_live and lately.mean() >= 0.5 and not may_be_on_battery
    yield Screened("power_w", "too_low", wrong)
    yield Screened("pf", "no_input", wrong & known(readings["pf"]))


def _still_air(readings: Table) -> Iterator[Screened]:
    """A Ta that has never moved, beside a Tc that follows the weather."""
    ta_c, tc_c = readings["ta_c"], readings["tc_c"]
    if not known(ta_c).any() or np.nanmin(ta_c) < np.nanmax(ta_c):
        return
    is_settled = known(tc_c) & readings["is_warm"] & (readings["level_for_s"] >= p.LOOSE_S)
    hours = Groups(readings["time"][is_settled] // p.HOUR_S)
    moves_k = np.diff(hours.median(tc_c[is_settled]))
    drift_k = np.cumsum([0, *moves_k[(np.diff(hours.keys) == 1) & (np.abs(moves_k) < p.STEP_K)]])
    if np.any(np.maximum.accumulate(drift_k) - drift_k >= p.WEATHER_K):
        yield Screened("ta_c", "stuck", known(ta_c))


def _loose_probe(readings: Table) -> Iterator[Screened]:
    """A Tc that stays at the air's temperature while the driver is at work."""
    rise_k, output_pct = readings["tc_c"] - readings["ta_c"], readings["output_pct"]
    is_at_work = known(readings["power_w"]) | (known(readings["pulsation_pct"]) & ~readings["dark"])
    at = np.flatnonzero((output_pct >= p.LOOSE_FROM_PCT) & is_at_work & known(rise_k))
    is_cold = np.abs(rise_k) < p.LOOSE_SHARE * _expected_rise_k(readings, output_pct)
    warm_s, loose = readings["elapsed_s"] * readings["is_warm"], np.zeros(len(rise_k), bool)
    for spell in spells(is_cold[at]):
        if warm_s[at[spell]].sum() >= p.LOOSE_S:
            loose[at[spell.start] : at[spell.stop] if spell.stop < len(at) else None] = True
    yield Screened("tc_c", "loose", loose & known(readings["tc_c"]))
