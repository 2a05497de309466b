"""What the samples since the last report amount to.

A reading is the median of the last three samples and a flag needs two of them, so one glitch or
one missed sample changes neither a report nor the ledger: 10 s at a false 250 °C would cost as
much capacitor life as three weeks at 75 °C.
"""

from lumenwatch_edge.compat import const
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Values = dict[str, Any]

DEPTH = const(3)
_PEAKS = (("tc_c", "tc_peak_c"), ("ts_c", "ts_peak_c"))

_DARK_LUX = 0.5
_SAME_LEVEL = 0.8  # dimmed further than this, the light may only have become too weak to see


class Window:
    def __init__(self) -> None:
        self.readings: Values = {}
        self._flags: list[str] = []
        self._samples: list[tuple[Values, dict[str, str]]] = []
        self._since_report: Values = {}
        self._shone_at_pct: float | None = None
        self._dropped = False

    @property
    def full(self) -> bool:
        """Until then, `readings` may be a glitch."""
        return len(self._samples) == DEPTH

    def add(self, readings: "Values", faults: dict[str, str]) -> None:
        self._samples.append((dict(readings), dict(faults)))
        del self._samples[:-DEPTH]
        self.readings, self._flags = self._agreed_readings(), self._agreed_flags()
        for name, peak in _PEAKS:
            if self.full and name in self.readings:
                value: float = self.readings[name]
                self._since_report[peak] = max(value, self._since_report.get(peak, value))

    def watch_light(self, level_pct: float) -> None:
        """A dropout counts when the light returns: until then it may be a switching-off."""
        dark = self._is_dark()
        if dark is None:
            return
        dropouts = self._since_report.get("dropouts", 0)
        if level_pct >= MIN_LIT_LEVEL_PCT and not dark:
            dropouts += self._dropped
            self._shone_at_pct, self._dropped = level_pct, False
        elif self._shone_at_pct and level_pct >= _SAME_LEVEL * self._shone_at_pct:
            self._dropped = dark
        else:
            self._shone_at_pct, self._dropped = None, False
        self._since_report["dropouts"] = dropouts

    def summary(self) -> "Values":
        """A report's readings, faults, peaks and dropouts."""
        faults: dict[str, str] = {}
        for _, each in self._samples:
            faults.update(each)
        return dict(self.readings, faults=faults, flicker_flags=self._flags, **self._since_report)

    def reported(self) -> None:
        self._since_report.clear()

    def _agreed_readings(self) -> "Values":
        seen: dict[str, list[float]] = {}
        for readings, _ in self._samples:
            for name, value in readings.items():
                if value is not None and name != "flicker_flags":
                    seen.setdefault(name, []).append(value)
        return {
            name: self._median(name, values)
            for name, values in seen.items()
            if 2 * len(values) >= len(self._samples)
        }

    def _median(self, name: str, values: list[float]) -> float:
        if len(values) == DEPTH - 1:  # the last verdict stands in for a missed sample
            values.append(self.readings.get(name, min(values)))
        return sorted(values)[len(values) // 2]

    def _agreed_flags(self) -> list[str]:
        raised = [flag for each, _ in self._samples for flag in each.get("flicker_flags") or ()]
        return [flag for flag in set(raised) if 2 * raised.count(flag) > len(self._samples)]

    def _is_dark(self) -> bool | None:
        """None if no sensor can tell."""
        if "dark" in self._flags:
            return True
        if "pulsation_pct" in self.readings:
            return False
        lux = self.readings.get("lux")
        return None if lux is None else bool(lux < _DARK_LUX)
