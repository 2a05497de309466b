"""A node's ledger over many rows at once. Each rate comes from the node's own code, once for each
set of readings that differs."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from lumenwatch.profile import Profile
from lumenwatch.rules.columns import Column, Table, carried, known, last_where
from lumenwatch.rules.readings import COUNTERS
from lumenwatch.rules.recount import rates
from lumenwatch.sources.reporter import RememberingAgeing
from lumenwatch_edge.life.ledger import HOLD_MS
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT

# The driver's counters and the module's follow different readings, so each has few sets of them.
_OF_DRIVER = ("powered_s", "cap_used_ppb", "over_tc_s")
_OF_MODULE = ("lit_s", "reduced_s", "out_of_range_s")
_OF_STRESS_MODEL = ("power_w", "rh_pct", "uv")
_REMEMBERED_SETS = 20_000
_MISSING = -1000.0  # unlike NaN, it equals itself

Set = tuple[float, ...]


class LogLedger:
    def __init__(self, profile: Profile) -> None:
        self.ageing = RememberingAgeing(profile)
        self._stresses = _OF_STRESS_MODEL if profile.led.stress else ()
        self._rates_of_set = lru_cache(_REMEMBERED_SETS)(self._work_out)
        self._totals = dict.fromkeys(COUNTERS, 0.0)

    def advance(self, readings: Table, held_ms: Column) -> Table:
        """The counters at the end of each row's hold."""
        tc_c, ts_c = (_held(readings[name], held_ms) for name in ("tc_c", "ts_c"))
        level_pct = self._level_pct(readings)
        is_lit = level_pct >= MIN_LIT_LEVEL_PCT
        ta_c = np.where(known(tc_c), np.nan, readings["ta_c"])
        per_s = self._rates({"tc_c": tc_c, "ta_c": ta_c, "level_pct": 100.0 * is_lit}, _OF_DRIVER)
        module = {name: readings[name] for name in ("if_ma", *self._stresses)}
        per_s |= self._rates(module | {"ts_c": ts_c, "level_pct": level_pct}, _OF_MODULE)
        per_s["over_tc_s"] = per_s["over_tc_s"] * known(readings["tc_c"])
        per_s["estimated_s"] = ~known(readings["tc_c"]) | (is_lit & ~known(readings["ts_c"]))
        counters = {x: self._totals[x] + np.cumsum(per_s[x] * held_ms) / 1000 for x in COUNTERS}
        self._totals = {name: values[-1] for name, values in counters.items()}
        return {name: values.round() for name, values in counters.items()}

    def _level_pct(self, readings: Table) -> Column:
        level_pct = readings["level_pct"]
        sets, of_row = _distinct([np.where(known(level_pct), np.nan, readings["power_w"])])
        by_power_pct = [self.ageing.level_pct(_named(("power_w",), each)) for each in sets]
        return np.where(known(level_pct), level_pct, np.array(by_power_pct)[of_row])

    def _rates(self, readings: Table, counters: tuple[str, ...]) -> Table:
        names, (sets, of_row) = tuple(readings), _distinct(readings.values())
        found = np.array([self._rates_of_set(names, each, counters) for each in sets])
        return dict(zip(counters, found[of_row].T, strict=True))

    def _work_out(self, names: tuple[str, ...], values: Set, counters: tuple[str, ...]) -> Set:
        found = rates(self.ageing, _named(names, values))
        return tuple(found[name] for name in counters)


def _held(celsius: Column, held_ms: Column) -> Column:
    """As on a node, a temperature outlasts a short gap in its readings."""
    end_ms = np.cumsum(held_ms)
    missing_ms = end_ms - held_ms - end_ms[last_where(known(celsius))]
    return np.where(missing_ms < HOLD_MS, carried(celsius), np.nan)


def _distinct(columns: Iterable[Column]) -> tuple[list[Set], Column]:
    """Each set of these readings that occurs, and which of them each row has."""
    filled = [np.nan_to_num(column, nan=_MISSING) for column in columns]
    of_row = np.zeros(len(filled[0]), int)
    for column in filled:
        values, numbers = np.unique(column, return_inverse=True)
        _, first, of_row = np.unique(of_row * len(values) + numbers, True, True)
    return list(zip(*(column[first].tolist() for column in filled), strict=True)), of_row


def _named(names: tuple[str, ...], values: Set) -> dict[str, float]:
    return {name: value for name, value in zip(names, values, strict=True) if value != _MISSING}
