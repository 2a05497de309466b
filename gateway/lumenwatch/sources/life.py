"""Counting a luminaire's hours, ageing and energy from one sample to the next.

The agent's own `Ledger` does the ageing. Where the device has counters of its own, they decide how
long the lamp burnt and what it used, also while nothing was heard.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec import Struct, field, structs

from lumenwatch.messages import Report
from lumenwatch.profile import Driver, Profile
from lumenwatch.rules import DAY_S, Totals
from lumenwatch.rules.daily_summary import WS_PER_KWH
from lumenwatch.sources.counter import DeviceCounter, Limits
from lumenwatch.sources.holding import Readings
from lumenwatch.sources.reporter import RememberingAgeing
from lumenwatch.sources.sample import TEMPERATURES, Sample
from lumenwatch_edge.life.ledger import COUNTERS, Ledger
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT, output_level_pct

_HOUR_S = 3600
_SELDOM_S = 4 * _HOUR_S  # a lamp may well be switched in so long a step
_MOST_OF_RATED_POWER = 4  # an energy counter that rises faster has leapt, or has another unit
_MOST_UNTYPED_W = 1000
_USUAL = (*TEMPERATURES, "level_pct", "power_w")
_AGEING_COUNTERS = ("cap_used_ppb", "reduced_s", "out_of_range_s", "over_tc_s")

# Without a type only time is counted, so this driver does not age. Its power tells lit from idle.
_AGELESS = Driver(rated_life_h=1e9, rated_temp_c=250, tc_max_c=250, power_w=50, power_factor=1)
_UNTYPED = RememberingAgeing(Profile(name="untyped", driver=_AGELESS))


class Interval(NamedTuple):
    """From one sample to the next."""

    end: int
    heard_s: int  # for which the readings held
    unheard_s: int  # after that
    readings: Readings
    temperatures_at_end: Readings  # if they have moved steadily, so the first do not hold


class Life(Struct, gc=False, array_like=True):
    """It is stored: add fields at the end, with defaults."""

    counters: list[int] = field(default_factory=lambda: [0] * len(COUNTERS))
    carries: list[int] = field(default_factory=lambda: [0] * len(COUNTERS))
    energy_kwh: float | None = None
    usual: Readings = {}  # means of about the last 24 lit hours, for time that nobody saw

    device: str = ""  # whose counters these are
    serial: str | None = None
    hour_counter: DeviceCounter = field(default_factory=DeviceCounter)
    energy_counter: DeviceCounter = field(default_factory=DeviceCounter)
    unheard_s: int = 0  # since the energy counter last rose
    guessed_s: int = 0  # lit time that was aged without a recent Tc

    def count(self, interval: Interval, sample: Sample, ageing: RememberingAgeing | None) -> int:
        """`sample` ends the interval. Returns the lit time that only its counters told of."""
        ledger = Ledger(ageing or _UNTYPED, self.counters)
        ledger.carries = self.carries
        readings, rated_w = interval.readings, ledger.ageing.driver["power_w"]
        level_pct = output_level_pct(readings.get("level_pct"), readings.get("power_w"), rated_w)
        readings["level_pct"], is_lit = level_pct, level_pct >= MIN_LIT_LEVEL_PCT

        self._note_device(sample)
        lit_s = interval.heard_s * is_lit
        if interval.heard_s > _SELDOM_S and not sample.on_change:
            lit_s = self._lit_s_by_energy(lit_s, interval, sample, rated_w)
        lit_s = self._lit_s_by_hour_counter(lit_s, sample, interval.end)
        held_s = min(lit_s, interval.heard_s) if is_lit else max(0, interval.heard_s - lit_s)
        bridged_s = lit_s - held_s * is_lit
        most_w = _MOST_OF_RATED_POWER * rated_w if ageing else _MOST_UNTYPED_W
        bridged_s += self._count_energy(interval, held_s, bridged_s, sample, most_w)

        if is_lit:
            self._note_usual(readings, held_s, ledger.lit_s)
        # First, or the ledger would carry the temperature of a dark lamp into this time.
        ledger.advance(1000 * bridged_s, self.usual, estimated=True)
        # After a lost packet, what this lamp has measured is a better guess than its data sheet.
        if is_lit:
            _advance(ledger, held_s, interval, _temperatures(sample.known_values | self.usual))
        elif "tc_c" in readings or "ta_c" in readings:  # or it would be aged as if it were hot
            _advance(ledger, held_s, interval, {})
        self.guessed_s += bridged_s + held_s * is_lit * (
            "tc_c" not in readings or held_s > _SELDOM_S
        )
        self.counters = ledger.counters
        return bridged_s

    def _note_device(self, sample: Sample) -> None:
        is_other = sample.device != self.device or sample.serial not in (None, self.serial)
        if is_other and ("operating_h" in sample.values or "energy_kwh" in sample.values):
            self.hour_counter, self.energy_counter = DeviceCounter(), DeviceCounter()
            self.device = sample.device
        self.serial = sample.serial or self.serial

    @property
    def is_mostly_guessed(self) -> bool:
        return 2 * self.guessed_s > self.counters[COUNTERS.index("lit_s")]

    def _lit_s_by_energy(
        self, estimate_s: int, interval: Interval, sample: Sample, rated_w: float
    ) -> int:
        kwh, before = sample.values.get("energy_kwh"), self.energy_counter.value
        if kwh is None or before is None or kwh < before:
            return estimate_s
        power_w = self.usual.get("power_w") or interval.readings.get("power_w", 0)
        power_w = power_w if power_w > rated_w / 10 else rated_w
        return min(interval.heard_s, round((kwh - before) * WS_PER_KWH / power_w))

    def _lit_s_by_hour_counter(self, estimate_s: int, sample: Sample, time: int) -> int:
        hours = sample.values.get("operating_h")
        if hours is None and self.hour_counter.value is None:
            return estimate_s
        limits = Limits(1 / _HOUR_S, 1, 1 if hours is None or hours.is_integer() else 0.1)
        return round(_HOUR_S * self.hour_counter.settle(estimate_s / _HOUR_S, hours, time, limits))

    def _count_energy(
        self, interval: Interval, held_s: int, bridged_s: int, sample: Sample, most_w: float
    ) -> int:
        """Returns how long the lamp must have burnt in gaps, if no hour counter says so."""
        kwh, readings = sample.values.get("energy_kwh"), interval.readings
        if self.energy_kwh is None and kwh is None and sample.values.get("power_w") is None:
            return 0
        usual_w = self.usual.get("power_w", 0)
        as_usual_w = usual_w * readings["level_pct"] / self.usual.get("level_pct", 100)
        estimate_ws = readings.get("power_w", as_usual_w) * held_s + usual_w * bridged_s
        most_per_s = max(most_w, _MOST_OF_RATED_POWER * usual_w) / WS_PER_KWH
        counted_before, limits = (
            self.energy_counter.value,
            Limits(most_per_s, DAY_S * most_per_s, 0),
        )
        used_kwh = self.energy_counter.settle(estimate_ws / WS_PER_KWH, kwh, interval.end, limits)
        self.energy_kwh = (self.energy_kwh or 0) + used_kwh

        self.unheard_s += interval.unheard_s
        if self.energy_counter.value == counted_before:
            return 0
        unheard_s, self.unheard_s = self.unheard_s, 0
        if not usual_w or self.hour_counter.value is not None:
            return 0
        return min(unheard_s, round(max(0, used_kwh * WS_PER_KWH - estimate_ws) / usual_w))

    def _note_usual(self, readings: Readings, lit_s: int, earlier_lit_s: int) -> None:
        weight = min(1, lit_s / max(1, min(earlier_lit_s + lit_s, DAY_S)))
        for name in _USUAL:
            if (value := readings.get(name)) is not None:
                mean = self.usual.get(name, value)
                self.usual[name] = mean + weight * (value - mean)

    def age_anew(self, reports: Iterable[Report], ageing: RememberingAgeing) -> Iterator[Report]:
        """For a luminaire that has just been given its first type: its reports, with their ageing.
        The time before the oldest that is still stored is aged as usual."""
        ledger, before, readings = Ledger(ageing), Totals(), self.usual
        for report in reports:
            self._age(ledger, Totals.of(report) - before, readings)
            for name in _AGEING_COUNTERS:
                setattr(report, name, getattr(ledger, name))
            report.lumen_pct = ageing.known_lumen_pct(report.reduced_s)
            before, readings = Totals.of(report), structs.asdict(report)
            yield report
        self._age(ledger, Totals(*self.counters) - before, readings)
        for name in _AGEING_COUNTERS:
            self.counters[COUNTERS.index(name)] = getattr(ledger, name)

    def _age(self, ledger: Ledger, step: Totals, readings: Readings) -> None:
        was_lit = ledger.ageing.level_pct(readings) >= MIN_LIT_LEVEL_PCT
        ledger.advance(1000 * step.lit_s, readings if was_lit else self.usual)
        ledger.advance(1000 * (step.powered_s - step.lit_s), readings | {"level_pct": 0})


def _temperatures(readings: Readings) -> Readings:
    return {name: readings[name] for name in TEMPERATURES if name in readings}


def _advance(ledger: Ledger, time_s: int, interval: Interval, likely: Readings) -> None:
    readings = likely | interval.readings
    is_estimated = interval.unheard_s > 0 or time_s > _SELDOM_S or readings != interval.readings
    if interval.temperatures_at_end:
        ledger.advance(500 * time_s, readings, is_estimated)
        ledger.advance(500 * time_s, readings | interval.temperatures_at_end, is_estimated)
    else:
        ledger.advance(1000 * time_s, readings, is_estimated)
