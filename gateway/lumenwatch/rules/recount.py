"""Life that a node has counted by a mistyped profile, counted again by the right one.

The node has seen every sample, and the gateway only some. So each step of a counter is not made
anew, but scaled by the ratio of the two profiles' rates at the temperatures stored for that step.
That is exact for a wrong rated life or rated temperature, where the ratio is the same at any Tc.
"""

from typing import Any, NamedTuple

from lumenwatch.rules.daily_summary import Totals
from lumenwatch_edge.life.ageing import Ageing
from lumenwatch_edge.life.ledger import COUNTERS, Ledger

Readings = dict[str, Any]

_TRIAL_MS = 10**13  # long enough for the counters' rounding not to matter
_FULL_OUTPUT = {"level_pct": 100, "power_w": None, "if_ma": None}


def rates(ageing: Ageing, readings: Readings) -> dict[str, float]:
    """Of each counter in a second: by the node's own code, with its fallbacks."""
    ledger = Ledger(ageing)
    ledger.advance(_TRIAL_MS, readings)
    return {x: count * 1000 / _TRIAL_MS for x, count in zip(COUNTERS, ledger.counters, strict=True)}


class Recount(NamedTuple):
    counted_by: Ageing
    right: Ageing

    def difference(self, before: Totals, after: Totals, readings: Readings) -> Totals:
        """What to add to the step between these two states of the counters. It may be negative."""
        step = after - before
        old, new = (rates(ageing, readings) for ageing in self)
        cap_ratio = new["cap_used_ppb"] / (old["cap_used_ppb"] or 1)
        if not (old["lit_s"] and new["lit_s"]):  # any light in the step came before the readings
            old, new = (rates(ageing, readings | _FULL_OUTPUT) for ageing in self)
        reduced_ratio = new["reduced_s"] / (old["reduced_s"] or 1)
        untested_s = step.lit_s if new["out_of_range_s"] else 0
        is_same_range = old["out_of_range_s"] == new["out_of_range_s"]
        return Totals(
            cap_used_ppb=_added(before.cap_used_ppb, step.cap_used_ppb, cap_ratio),
            reduced_s=_added(before.reduced_s, step.reduced_s, reduced_ratio),
            out_of_range_s=0 if is_same_range else untested_s - step.out_of_range_s,
            over_tc_s=self._over_tc_s(step, readings) - step.over_tc_s,
        )

    def difference_of_mixed(self, step: Totals, readings: Readings) -> Totals:
        """For a step that was counted partly by another profile, and so has no one ratio."""
        life_h = self.right.capacitor_life_h(readings["tc_c"])
        return Totals(
            cap_used_ppb=round(1e9 * step.powered_s / 3600 / life_h) - step.cap_used_ppb,
            reduced_s=round(step.lit_s * self.right.acceleration(readings)) - step.reduced_s,
        )

    def _over_tc_s(self, step: Totals, readings: Readings) -> int:
        """It stays as counted unless the stored temperatures settle it."""
        max_c, tc_c = self.right.driver["tc_max_c"], readings["tc_c"]
        if tc_c is None or max_c == self.counted_by.driver["tc_max_c"]:
            return step.over_tc_s
        if max(tc_c, readings["tc_peak_c"] or tc_c) <= max_c:
            return 0
        return max(step.over_tc_s, step.lit_s) if tc_c > max_c else step.over_tc_s


def _added(start: int, step: int, ratio: float) -> int:
    """Rounded as totals, so that the errors of many small steps do not add up."""
    return round((start + step) * (ratio - 1)) - round(start * (ratio - 1))
