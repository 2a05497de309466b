"""One luminaire's readings, merged from separate messages and held while they can be trusted.

A reading holds for three of its usual steps, so that a lost message or two change nothing. The step
is learnt from the messages themselves, for each reading apart.
"""

from msgspec import Struct

from lumenwatch.sources.sample import Sample, Values
from lumenwatch_edge.readings import RANGES

GAP_STEPS = 3
BURST_S = 60  # messages within this of each other are parts of one round, or repeats
LEAST_TRUST_S = 900
FIRST_TRUST_S = 26 * 3600  # until a step is known: the device may report once a day

_LEAST_TRUST_ON_CHANGE_S = 3900  # Zigbee repeats a steady value once an hour, if at all
_FIRST_ROUND_S = 900
_STEPS_KEPT = 5
_JUMP = 0.1
_REPORTS_OF_A_JUMP = 2  # a limit state takes three, so one wrong message cannot raise it
_SWITCH = ("on", "level_pct")
_STATES = (*_SWITCH, "lamp_failure")
_METER = ("power_w", "pf", "current_a")
_COARSE_FROM_A, _FINE_FROM_A = 0.1, 0.03  # below these, rounding spoils a derived PF
_HIGHEST_DERIVED_PF = 1.05
_MOST_STANDBY_W = 5

Readings = dict[str, float]


class Series(Struct, gc=False, array_like=True):
    """What is remembered of one reading. It is stored: add fields at the end, with defaults."""

    value: float
    time: int
    round_time: int  # when the last round that had it began
    steps_s: tuple[int, ...] = ()  # between the last rounds
    step_s: int = 0  # the usual one; 0 until it is known
    trust_s: int = FIRST_TRUST_S
    has_repeated: bool = False
    never_expires: bool = False  # sent only on change, so it holds while the device is heard
    reports_left: int = -1  # for a jump that no later message has confirmed; -1 is no limit

    def add(self, value: float, time: int, on_change: bool) -> None:
        # A repeat or a second packet may come minutes later, and must not be taken for the step.
        round_s = max(BURST_S, self.step_s // 4) if self.steps_s else _FIRST_ROUND_S
        if time - self.round_time >= round_s:
            self.steps_s = (*self.steps_s[1 - _STEPS_KEPT :], time - self.round_time)
            self.step_s = sorted(self.steps_s)[(len(self.steps_s) - 1) // 2]
            self.round_time = time
            self.has_repeated = self.has_repeated or value == self.value
        elif time > self.time and not self.steps_s:
            self.step_s = max(BURST_S, time - self.time)
        if self.step_s:
            least_s = _LEAST_TRUST_ON_CHANGE_S if on_change else LEAST_TRUST_S
            self.trust_s = max(least_s, GAP_STEPS * self.step_s)
        self.value, self.time = value, time

    def differs(self, value: float) -> bool:
        return abs(value - self.value) > _JUMP * max(abs(value), abs(self.value))


class Holding(Struct, gc=False, array_like=True):
    values: Readings = {}  # those that hold now
    series: dict[str, Series] = {}
    faults: dict[str, str] = {}

    def news_in(self, sample: Sample, time: int) -> Values:
        """Of a late or repeated message: the values that no later one has overtaken."""
        return {
            name: value
            for name, value in sample.values.items()
            if self._is_newer(name, value, time) and (value is not None or name in self.values)
        }

    def _is_newer(self, name: str, value: float | None, time: int) -> bool:
        known = self.series.get(name)
        return known is None or time > known.time or (time == known.time and value != known.value)

    def changes(self, sample: Sample, names: tuple[str, ...] = _SWITCH) -> bool:
        for name in names:
            value, known = sample.values.get(name), self.series.get(name)
            if value is not None and known and known.differs(value):
                return True
        return False

    def add(self, sample: Sample, time: int) -> None:
        # A new level beside the power from before it would look like a dead lamp.
        if self.changes(sample):
            self._drop_earlier(_METER, time)
        if self.changes(sample, ("power_w",)):
            self._drop_earlier(_SWITCH, time)
        for name, value in sample.values.items():
            if self._is_newer(name, value, time):
                self._add(name, value, time, sample)
        if self.values.get("on") == 0 and (sample.values.get("power_w") or 0) > _MOST_STANDBY_W:
            self._drop_other_relay(time)

    def _drop_other_relay(self, time: int) -> None:
        """Power flows long after a relay opened: it is not the lamp's, or a message was lost."""
        if time - self.series["on"].time > BURST_S:
            for name in _SWITCH:
                self.values.pop(name, None)

    def _add(self, name: str, value: float | None, time: int, sample: Sample) -> None:
        self.faults.pop(name, None)
        if value is None:
            self.values.pop(name, None)
            if name in sample.faults and name in RANGES:
                self.faults[name] = sample.faults[name]
            return
        series = self.series.get(name)
        has_jumped = series is None or series.differs(value)
        series = series or self.series.setdefault(name, Series(value, time, time))
        series.add(value, time, sample.on_change)
        if sample.on_change:
            series.never_expires = name in _STATES or name in _METER or name == "mains_v"
        else:
            series.never_expires = name in _STATES and not series.has_repeated
        is_doubtful = has_jumped and not (series.never_expires or name in _STATES)
        series.reports_left = _REPORTS_OF_A_JUMP if is_doubtful else -1
        self.values[name] = value

    def _drop_earlier(self, names: tuple[str, ...], time: int) -> None:
        for name in names:
            series = self.series.get(name)
            if series and not series.never_expires and time - series.time >= BURST_S:
                self.values.pop(name, None)

    def expire(self, time: int, after_gap: bool) -> None:
        """In a gap, anything may have changed unheard."""
        for name, series in self.series.items():
            if after_gap or not (series.never_expires or time - series.time <= series.trust_s):
                self.values.pop(name, None)

    def pace(self) -> tuple[int, int]:
        """The device's usual step, and the longest silence that is no gap."""
        paces = [
            (series.step_s, series.trust_s)
            for name, series in self.series.items()
            if series.step_s and (series.has_repeated or name not in _STATES)
        ]
        return min(paces, default=(0, FIRST_TRUST_S))

    @property
    def has_lost_output(self) -> bool:
        """Whether nothing tells any longer if the lamp is lit, though something did."""
        told_by = (*_SWITCH, "power_w")
        is_told = self.values.get("lamp_failure") or not self.values.keys().isdisjoint(told_by)
        return not is_told and not self.series.keys().isdisjoint(told_by)

    def readings(self) -> Readings:
        return readings_of(self.values)

    def take_for_report(self) -> Readings:
        values = {}
        for name, value in self.values.items():
            series = self.series[name]
            if series.reports_left:
                values[name] = value
                series.reports_left -= series.reports_left > 0
        return readings_of(values)


def readings_of(values: Readings) -> Readings:
    """Under the names that a report has, with the level and the PF derived where they can be."""
    readings = {name: value for name, value in values.items() if name in RANGES}
    if (is_on := values.get("on")) is not None:
        readings["level_pct"] = values.get("level_pct", 100) if is_on else 0
    if values.get("lamp_failure"):  # a driver whose lamp has failed may give its level as 0
        readings["level_pct"] = readings.get("level_pct") or 100
    if "pf" not in values and (pf := _derived_pf(values)):
        readings["pf"] = pf
    return readings


def _derived_pf(values: Readings) -> float | None:
    current_a = values.get("current_a", 0)
    least_a = _COARSE_FROM_A if current_a == round(current_a, 2) else _FINE_FROM_A
    if current_a < least_a or "mains_v" not in values:
        return None
    pf = values.get("power_w", 0) / (values["mains_v"] * current_a)
    return round(min(pf, 1), 3) if pf <= _HIGHEST_DERIVED_PF else None
