"""Each criterion's chart in a replay's report, with its limit.

A long log shows each day as the rules judged it, and then the forecast. A short one has too few
days for that, and shows its readings.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from lumenwatch.forecast import Band, Forecaster
from lumenwatch.forecast.results import day_of
from lumenwatch.life.analysis import Plot, Series
from lumenwatch.replay.run import Replay
from lumenwatch.rules import DAY_S
from lumenwatch.sources.holding import Readings
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT, output_level_pct

_COLOUR = ("u_prime", "v_prime")
_FEWEST_DAYS = 14
_FORECAST_REACH = 3  # times the log's length, so that the log is not squeezed into a corner


class _Quantity(NamedTuple):
    title: str
    reading: str
    reading_label: str
    daily: str = ""  # its name in `Day`
    daily_label: str = ""


_QUANTITIES = {
    "pulsation": _Quantity(
        "Pulsation", "pulsation_pct", "Kp, %", "pulsation_rise_pp", "Rise in Kp, points"
    ),
    "power_factor": _Quantity(
        "Power factor", "pf", "Power factor", "pf_drop_pct", "Drop in power factor, %"
    ),
    "tc_overshoot": _Quantity("Driver temperature", "tc_c", "Tc, °C", "tc_c", "Tc, °C"),
    "flux": _Quantity("Flux", "lux", "Light at full output, lx", "flux_pct", "Flux, % of initial"),
    "colour": _Quantity(
        "Colour", "u_prime", "Colour shift, Δu′v′", "colour_shift", "Colour shift, Δu′v′"
    ),
    "lamp_out": _Quantity("Lamp out", "", ""),
    "cycling": _Quantity("Cycling", "", ""),
}


class _Chart(NamedTuple):
    name: str
    style: Literal["line", "points"]
    caption: str
    label: str
    points: list[tuple[float, float]]  # by days from the start
    limit: float | None
    forecast: Sequence[Series] = ()


class Charts:
    def __init__(self, replay: Replay) -> None:
        self._replay, self._limits = replay, replay.thresholds
        self._bands = Forecaster(replay.profile).bands(replay.wear_history, replay.background)
        self._initial = replay.initial
        bases = {state.basis for state in replay.logbook.limit_states}
        self._is_tc_referred = "tc_at_25c" in bases  # the quantity that was judged

    def title(self, criterion: str) -> str:
        return _QUANTITIES[criterion].title

    def of(self, criterion: str) -> Callable[[], Plot] | None:
        """None if the log has nothing to draw."""
        chart = self._by_day(criterion) or self._by_row(criterion)
        return None if chart is None else partial(self._plot, chart, criterion)

    def _plot(self, chart: _Chart, criterion: str) -> Plot:
        days, values = zip(*chart.points, strict=True)
        series = [Series(chart.name, days, values, chart.style), *chart.forecast]
        if chart.limit is not None:
            end = max(float(np.max(each.x)) for each in series)
            series.append(Series("Limit", [0, end], [chart.limit] * 2, "limit"))
        for state in self._replay.logbook.limit_states:
            if state.criterion == criterion:
                day = self._days(state.time)
                series.append(Series("Limit state", day, np.interp(day, days, values), "points", 1))
        return Plot(chart.caption, "Days from the start of the log", chart.label, series)

    def _days(self, time: float) -> float:
        return (time - self._replay.start) / DAY_S

    def _by_day(self, criterion: str) -> _Chart | None:
        quantity, limits = _QUANTITIES[criterion], self._limits
        name, label = quantity.daily, quantity.daily_label
        if criterion == "tc_overshoot" and self._is_tc_referred:
            name, label = "tc_at_25c_c", "Tc at 25 °C ambient, °C"
        points = [
            (self._days((day.day + 0.5) * DAY_S), value)
            for day in self._replay.logbook.days
            if name and (value := getattr(day, name)) is not None
        ]
        if len(points) < _FEWEST_DAYS:
            return None
        limit = {
            "pulsation": limits.pulsation_rise_pp,
            "power_factor": limits.power_factor_drop_pct,
            "tc_overshoot": self._tc_limit_c(),
            "flux": limits.flux_min_pct,
            "colour": limits.colour_shift_limit(self._replay.logbook.days),
        }[criterion]
        forecast = self._forecast(self._bands.get(criterion), _FORECAST_REACH * points[-1][0])
        caption = "The median of each day, as the rules judge it."
        return _Chart("Daily", "line", caption, label, points, limit, forecast)

    def _tc_limit_c(self) -> float | None:
        limits = self._limits
        if self._is_tc_referred and limits.tc_at_25c_c is not None:
            return limits.tc_at_25c_c + limits.tc_tolerance_c
        return limits.tc_max_c

    def _forecast(self, band: Band | None, until_days: float) -> list[Series]:
        if band is None:
            return []
        days = [self._days(day_of(date) * DAY_S) for date in band.dates]
        shown = max(2, sum(each <= until_days for each in days))
        lines = ("Forecast", band.p50), ("90 % interval", band.p05), ("", band.p95)
        return [
            Series(label, days[:shown], values[:shown], "line" if at == 0 else "dashed", 2)
            for at, (label, values) in enumerate(lines)
        ]

    def _by_row(self, criterion: str) -> _Chart | None:
        points = [
            (self._days(time_ms / 1000), value)
            for time_ms, readings in self._replay.samples
            if (value := self._value(criterion, readings)) is not None
        ]
        if not points:
            return None
        label = _QUANTITIES[criterion].reading_label or "Light, lx"
        if criterion == "tc_overshoot" and self._is_tc_referred:
            label = "Tc at 25 °C ambient, °C"
        caption = "Readings with the lamp on. The limit is that for full output."
        return _Chart("Readings", "points", caption, label, points, self._reading_limit(criterion))

    def _value(self, criterion: str, readings: Readings) -> float | None:
        level_pct = output_level_pct(
            readings.get("level_pct"), readings.get("power_w"), self._limits.power_w
        )
        value = readings.get(_QUANTITIES[criterion].reading or "lux")
        if value is None or level_pct < MIN_LIT_LEVEL_PCT:
            return None
        if criterion == "colour":
            moves = (readings.get(x, math.nan) - self._initial.get(x, math.nan) for x in _COLOUR)
            return shift if (shift := math.hypot(*moves)) >= 0 else None
        if criterion == "tc_overshoot" and self._is_tc_referred:
            return value - readings["ta_c"] + 25 if "ta_c" in readings else None
        if not _QUANTITIES[criterion].reading:  # drawn only where it shows a failure
            states = self._replay.logbook.limit_states
            return value if any(state.criterion == criterion for state in states) else None
        return 100 * value / level_pct if criterion == "flux" else value

    def _reading_limit(self, criterion: str) -> float | None:
        limits, initial = self._limits, self._initial
        if criterion == "pulsation" and "pulsation_pct" in initial:
            return initial["pulsation_pct"] + limits.pulsation_rise_pp
        if criterion == "power_factor" and limits.power_factor:
            return limits.power_factor * (1 - limits.power_factor_drop_pct / 100)
        if criterion == "flux" and "lux" in initial:
            return initial["lux"] * limits.flux_min_pct / 100
        return {
            "tc_overshoot": self._tc_limit_c(),
            "colour": limits.colour_shift_limit(self._replay.logbook.days),
        }.get(criterion)
