"""Reports as a table, in order of time, each beside the profile that held for it.

Its columns are a report's fields and flags, the profile's limits, and these:

    ledger      a number that differs from one controller's life to the next
    powered_s   and the other counters: the step since the report before; `before_…` is the total
    reports     how many reports that step takes in: more than one, if some were lost
    since       the time of the report before
    follows     the report before is of the same boot, so the time between them was watched
    elapsed_s   that time
    clock_s     its sum, by which warm-up and `hold_s` are measured

Screening adds those of `operating_point`. `comparable` then scales light and power to full output.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from lumenwatch.rules.columns import Column, Table, previous, rows
from lumenwatch.rules.daily_summary import DAY_S, Totals
from lumenwatch.rules.recount import Recount
from lumenwatch.rules.thresholds import Thresholds
from lumenwatch_edge.life.ageing import Ageing
from lumenwatch_edge.readings import RANGES

COUNTERS = Totals.__struct_fields__
FIELDS = ("seq", "boot", "time", *COUNTERS, "energy_kwh", *RANGES, "tc_peak_c", "dropouts")
FLAGS = ("dark", "clipped", "short", "lamp_failure", "lamp_working")  # of `flicker_flags`

# Each column that a profile gives, and its name in `Thresholds`.
_FROM_PROFILE = {"rated_w": "power_w", "rated_pf": "power_factor", "declared_tc_c": "tc_at_25c_c"}
_FROM_PROFILE |= {
    name: name
    for name in Thresholds.__struct_fields__
    if name not in (*_FROM_PROFILE.values(), "declared", "colour_shift_allowed")
}
_DECLARED = ("pulsation_pct", "lux", "u_prime", "v_prime")


class ProfileSpan(NamedTuple):
    since: float
    thresholds: Thresholds
    ageing: Ageing | None = None
    recount: Recount | None = None  # if the profile that counted the life has been corrected
    in_warranty: Thresholds | None = None  # if the profile has stricter limits for that time


class Profiles:
    """The past is judged by the profile that held then. The first holds from the beginning."""

    def __init__(self, *spans: ProfileSpan) -> None:
        self.spans = spans
        self.newest = spans[-1]
        self._changes = [span.since for span in spans[1:]]

    @classmethod
    def under_warranty(
        cls, spans: Sequence[ProfileSpan], periods: Sequence[tuple[float, float]]
    ) -> "Profiles":
        """Within these periods, each from a time to before another, the stricter limits hold."""
        held, split = cls(*spans), []
        for since in sorted({0, *held._changes, *chain(*periods)}):
            span = held.at(since)._replace(since=since)
            if span.in_warranty and any(start <= since < end for start, end in periods):
                span = span._replace(thresholds=span.in_warranty)
            split.append(span)
        return cls(*split)

    def numbers(self, times: Column) -> Column:
        """Of the span that each time is in."""
        return np.searchsorted(self._changes, times, "right")

    def at(self, time: float) -> ProfileSpan:
        return self.spans[int(self.numbers(np.array(time)))]

    def columns(self, times: Column) -> Table:
        names = [*_FROM_PROFILE, *(f"declared_{name}" for name in _DECLARED)]
        values = [
            [getattr(span.thresholds, name) for name in _FROM_PROFILE.values()]
            + [span.thresholds.declared.get(name) for name in _DECLARED]
            for span in self.spans
        ]
        return dict(zip(names, np.array(values, float).T[:, self.numbers(times)], strict=True))


def table_of(stored: Sequence[Sequence[Any]]) -> Table:
    """From rows of a ledger's number, `FIELDS`, and one bit for each of `FLAGS`."""
    names = "ledger", *FIELDS, "flags"
    return dict(zip(names, np.array(stored, float).reshape(-1, len(names)).T.copy(), strict=True))


def readings_of(reports: Table, profiles: Profiles) -> Table:
    """`reports` are by ledger and seq. Each counter becomes its step from the report before."""
    is_same_ledger = reports["ledger"] == previous(reports["ledger"])
    readings = dict(reports)
    for name in COUNTERS:
        before = readings[f"before_{name}"] = np.where(is_same_ledger, previous(reports[name]), 0)
        readings[name] = np.maximum(0, reports[name] - before)
    before_kwh = np.where(is_same_ledger, np.nan_to_num(previous(reports["energy_kwh"])), 0)
    readings["energy_kwh"] = np.maximum(0, reports["energy_kwh"] - before_kwh)

    readings["reports"] = reports["seq"] - np.where(is_same_ledger, previous(reports["seq"]), 0)
    readings["reports"] = np.maximum(1, readings["reports"])

    # Across a restart, or more than one lost report, nothing is known of what the lamp did.
    follows = is_same_ledger & (reports["boot"] == previous(reports["boot"]))
    readings["follows"] = follows & (reports["seq"] - previous(reports["seq"]) <= 2)
    readings["elapsed_s"] = readings["powered_s"] * readings["follows"]
    for bit, flag in enumerate(FLAGS):
        readings[flag] = reports["flags"].astype(int) >> bit & 1 == 1

    if np.any(np.diff(reports["time"]) < 0):
        readings = rows(readings, np.argsort(reports["time"], kind="stable"))
    readings["since"] = previous(readings["time"])
    _count_time_once(readings)
    readings["day"] = np.floor(readings["time"] / DAY_S)
    readings["clock_s"] = np.cumsum(readings["elapsed_s"])  # stands still without power
    return readings | profiles.columns(readings["time"])


def _count_time_once(readings: Table) -> None:
    """Where two nodes report under one name, each step counts only since the other's report."""
    is_shared = (readings["ledger"] != previous(readings["ledger"])) & readings["follows"]
    is_shared &= readings["powered_s"] > 0
    if is_shared[1:].any():
        since_s = np.nan_to_num(readings["time"] - readings["since"], nan=np.inf)
        share = np.where(
            is_shared, np.minimum(1, since_s / np.maximum(1, readings["powered_s"])), 1
        )
        for name in (*COUNTERS, "elapsed_s"):
            readings[name] = np.round(readings[name] * share)
        readings["energy_kwh"] = readings["energy_kwh"] * share
