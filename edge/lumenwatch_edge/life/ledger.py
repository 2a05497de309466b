"""The life ledger: cumulative integer counters that never fall.

A single-precision float stops growing long before a luminaire's life is over. Floats therefore
only ever hold one step's share, and what is left of a whole unit is carried as an integer.
"""

from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from lumenwatch_edge.life.ageing import Ageing

COUNTERS = (
    "powered_s",
    "lit_s",
    "cap_used_ppb",
    "reduced_s",
    "estimated_s",
    "out_of_range_s",
    "over_tc_s",
)
_MILLI = 1000
_MICRO = 1_000_000
_CARRY_UNITS = (_MILLI, _MILLI, _MICRO, _MICRO, _MILLI, _MILLI, _MILLI)
_POWERED, _LIT, _CAP_USED, _REDUCED, _ESTIMATED, _OUT_OF_RANGE, _OVER_TC = range(7)

_MICRO_PPB_PER_MS_OF_ONE_HOUR = 1e15 / 3_600_000
_MIN_LIFE_H = 1  # keeps a century of absurd heat within what a report can carry
HOLD_MS = 900_000  # a case or a board changes little in this time


class _Held:
    """A temperature that outlasts a short gap in its readings."""

    def __init__(self) -> None:
        self._last_c: float | None = None
        self._age_ms = 0

    def value_c(self, reading_c: float | None, elapsed_ms: int) -> float | None:
        if reading_c is not None:
            self._last_c, self._age_ms = reading_c, 0
        elif self._age_ms < HOLD_MS:
            self._age_ms += elapsed_ms
        else:
            self._last_c = None
        return self._last_c


def _counter(index: int) -> "Any":
    return property(lambda ledger: ledger.counters[index])


class Ledger:
    """`counters` holds the values of COUNTERS, each of which is also an attribute."""

    powered_s: int = _counter(_POWERED)
    lit_s: int = _counter(_LIT)
    cap_used_ppb: int = _counter(_CAP_USED)
    reduced_s: int = _counter(_REDUCED)
    estimated_s: int = _counter(_ESTIMATED)
    out_of_range_s: int = _counter(_OUT_OF_RANGE)
    over_tc_s: int = _counter(_OVER_TC)

    def __init__(self, ageing: "Ageing", counters: "Sequence[int] | None" = None) -> None:
        self.ageing = ageing
        self.counters = list(counters or [0] * len(COUNTERS))
        # Stored counters have lost their remainders, which were half a unit on average.
        self.carries = [unit // 2 if counters else 0 for unit in _CARRY_UNITS]
        self._tc, self._ts = _Held(), _Held()

    @property
    def lumen_pct(self) -> float:
        return self.ageing.lumen_pct(self.reduced_s)

    def advance(self, elapsed_ms: int, readings: "dict[str, Any]", estimated: bool = False) -> None:
        """Counts powered time during which `readings` held; `estimated` if nobody saw it pass."""
        if elapsed_ms <= 0:
            return
        level_pct = self.ageing.level_pct(readings)
        lit = level_pct >= MIN_LIT_LEVEL_PCT
        self._add(_POWERED, elapsed_ms)
        self._age_driver(elapsed_ms, readings, lit)
        ts_c = self._ts.value_c(readings.get("ts_c"), elapsed_ms)
        if lit:
            self._age_module(elapsed_ms, readings, ts_c, level_pct)
        if estimated or readings.get("tc_c") is None or (lit and readings.get("ts_c") is None):
            self._add(_ESTIMATED, elapsed_ms)

    def _age_driver(self, elapsed_ms: int, readings: "dict[str, Any]", lit: bool) -> None:
        measured_c = readings.get("tc_c")
        if measured_c is not None and measured_c > self.ageing.driver["tc_max_c"]:
            self._add(_OVER_TC, elapsed_ms)
        tc_c = self._tc.value_c(measured_c, elapsed_ms)
        if tc_c is None:
            tc_c = self._fallback_tc_c(readings.get("ta_c"), lit)
        life_h = max(self.ageing.capacitor_life_h(tc_c), _MIN_LIFE_H)
        self._add(_CAP_USED, round(_MICRO_PPB_PER_MS_OF_ONE_HOUR / life_h * elapsed_ms))

    def _fallback_tc_c(self, ta_c: float | None, lit: bool) -> float:
        """Ambient plus the declared rise; else the declared Tc; else the marked maximum."""
        declared_c: float | None = self.ageing.driver.get("tc_at_25c_c")
        if ta_c is not None and not lit:
            return ta_c
        if declared_c is None:
            return float(self.ageing.driver["tc_max_c"])
        return declared_c if ta_c is None else ta_c + declared_c - 25

    def _age_module(
        self, elapsed_ms: int, readings: "dict[str, Any]", ts_c: float | None, level_pct: float
    ) -> None:
        assumed_c = self.ageing.led["reference_ts_c"] if ts_c is None else ts_c
        acceleration, untested = self.ageing.assess(assumed_c, level_pct, readings)
        self._add(_LIT, elapsed_ms)
        self._add(_REDUCED, round(acceleration * elapsed_ms * _MILLI))
        if untested:
            self._add(_OUT_OF_RANGE, elapsed_ms)

    def _add(self, index: int, fractions: int) -> None:
        total, unit = self.carries[index] + fractions, _CARRY_UNITS[index]
        self.counters[index] += total // unit
        self.carries[index] = total % unit
