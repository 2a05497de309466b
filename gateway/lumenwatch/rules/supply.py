"""Whether the mains voltage is within tolerance. No profile says what it should be."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lumenwatch.rules import parameters as p
from lumenwatch.rules.columns import Column, Groups, Table, known, previous, rows
from lumenwatch.rules.daily_summary import Day

# The nominal voltages, and where each gives way to the next. Supplies of 110, 127, 220 and 240 V
# lie within a neighbour's tolerance.
_NOMINAL_V = np.array([100, 120, 208, 230, 277, 347, 400, 480])
_EDGES_V = (109, 165, 214, 262, 312, 375, 440)


def nominal_v(usual_v: Column) -> Column:
    return np.where(known(usual_v), _NOMINAL_V[np.searchsorted(_EDGES_V, usual_v, "right")], np.nan)


def is_out_of_tolerance(mains_v: Column, nominal: Column) -> Column:
    is_off = np.abs(mains_v - nominal) > p.SUPPLY_TOLERANCE * nominal
    return is_off & (mains_v >= p.MAINS_OFF_V)


def has_left_tolerance(mains_v: Column, initial_v: Column) -> Column:
    """A supply that was never within it excuses nothing, or nothing would ever be judged."""
    nominal = nominal_v(initial_v)
    return is_out_of_tolerance(mains_v, nominal) & ~is_out_of_tolerance(initial_v, nominal)


def is_unusual(voters: Table, initial_v: Column) -> Column:
    """Out of tolerance, or far from both the initial voltage and that of the last days."""
    mains_v, use_day = voters["mains_v"], voters["use_day"]
    is_off = np.abs(mains_v / initial_v - 1) > p.USUAL_VOLTAGE_SHARE
    at = np.flatnonzero(voters["is_day"] & known(mains_v))
    days, first = np.unique(use_day[at], return_index=True)
    if len(days) >= p.NEW_VOLTAGE_DAYS:
        medians_v = np.median(sliding_window_view(mains_v[at[first]], p.NEW_VOLTAGE_DAYS), axis=1)
        recent_v = np.pad(medians_v, (p.NEW_VOLTAGE_DAYS, 0), constant_values=np.nan)
        recent_v = recent_v[np.searchsorted(days, use_day)]
        is_off &= ~(np.abs(mains_v / recent_v - 1) <= p.USUAL_VOLTAGE_SHARE)
    return is_off | has_left_tolerance(mains_v, initial_v)


def describe_supply(days: dict[int, Day], readings: Table) -> None:
    """Writes each day's mean voltage, and its time out of tolerance."""
    names = "day", "mains_v", "nominal_v", "elapsed_s"
    read = rows({name: readings[name] for name in names}, readings["mains_v"] >= p.MAINS_OFF_V)
    by_day, seconds = Groups(read["day"]), np.maximum(1, read["elapsed_s"])
    off_v = read["mains_v"] - read["nominal_v"]
    is_bad = is_out_of_tolerance(read["mains_v"], read["nominal_v"])
    bad_s = seconds * (is_bad & (previous(is_bad) > 0))  # a lone one may be a glitch
    sums = map(by_day.sum, (seconds, seconds * read["mains_v"], bad_s, bad_s * np.abs(off_v)))
    sides = np.sign(by_day.sum(bad_s * np.sign(off_v)))  # a swell and a sag must not cancel
    columns = by_day.keys, read["nominal_v"][by_day.last], sides, *sums
    for number, nominal, side, all_s, volt_s, bad, off_volt_s in np.column_stack(columns).tolist():
        if day := days.get(int(number)):
            day.mains_v, day.nominal_mains_v = round(volt_s / all_s, 1), nominal
            day.bad_supply_s = int(bad)
            day.bad_supply_v = round(nominal + (side or 1) * off_volt_s / bad, 1) if bad else None
