"""What the samples since the last report amount to.

A reading is the median of the last three samples, so one glitch or one missed sample changes
neither a report nor the ledger: 10 s at a false 250 °C would cost weeks of capacitor life.
"""

from lumenwatch_edge.compat import const
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Values = dict[str, Any]

DEPTH = const(3)
_PEAKS = (("tc_c", "tc_peak_c"), ("ts_c", "ts_peak_c"))

_UNKNOWN = const(0)
_SHINING = const(1)
_DROPPED = const(2)


class Window:
    def __init__(self) -> None:
        self.readings: Values = {}
        self._samples: list[tuple[Values, dict[str, str]]] = []
        self._since_report: Values = {}
        self._light = _UNKNOWN

    def add(self, readings: "Values", faults: dict[str, str], level_pct: float) -> None:
        self._samples.append((dict(readings), dict(faults)))
        del self._samples[:-DEPTH]
        self.readings = self._agreed_readings()
        for name, peak in _PEAKS:
            value = readings.get(name)
            if value is not None:
                self._since_report[peak] = max(value, self._since_report.get(peak, value))
        self._watch_light(readings, level_pct >= MIN_LIT_LEVEL_PCT)

    def summary(self) -> "Values":
        """A report's readings, faults, peaks and dropouts."""
        faults: dict[str, str] = {}
        for _, each in self._samples:
            faults.update(each)
        summary = dict(self.readings, faults=faults, flicker_flags=self._agreed_flags())
        summary.update(self._since_report)
        for name, peak in _PEAKS:  # the median may be a sample from before the last report
            if name in summary:
                summary[peak] = max(summary[name], summary.get(peak, summary[name]))
        return summary

    def reported(self) -> None:
        self._since_report.clear()

    def _agreed_readings(self) -> "Values":
        seen: dict[str, list[float]] = {}
        for readings, _ in self._samples:
            for name, value in readings.items():
                if value is not None and name != "flicker_flags":
                    seen.setdefault(name, []).append(value)
        return {
            name: sorted(values)[1] if len(values) == DEPTH else values[-1]
            for name, values in seen.items()
            if 2 * len(values) >= len(self._samples)
        }

    def _agreed_flags(self) -> list[str]:
        raised = [flag for each, _ in self._samples for flag in each.get("flicker_flags") or ()]
        return [flag for flag in set(raised) if 2 * raised.count(flag) > len(self._samples)]

    def _watch_light(self, readings: "Values", commanded_on: bool) -> None:
        """A dropout counts when the light returns: until then it may be a switching-off."""
        dark = "dark" in (readings.get("flicker_flags") or ())
        if not dark and readings.get("pulsation_pct") is None and readings.get("lux") is None:
            return
        dropouts = self._since_report.get("dropouts", 0)
        if not commanded_on:
            self._light = _UNKNOWN
        elif not dark:
            dropouts += self._light == _DROPPED
            self._light = _SHINING
        elif self._light == _SHINING:
            self._light = _DROPPED
        self._since_report["dropouts"] = dropouts
