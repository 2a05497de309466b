"""The chart of a limit state: in the quantity, and against the limit, that its sentence names."""

from datetime import tzinfo
from typing import NamedTuple

from msgspec.structs import replace

from lumenwatch.forecast.results import day_of
from lumenwatch.rules import DAY_S, Day, LimitState
from lumenwatch.times import date_at
from lumenwatch.web.pages.formats import number
from lumenwatch.web.pages.plots import Chart, Line, Plot, Point, Rule, present, thinned

_LIKE_LEVEL_PCT = 10
_RECENT_DAYS = 7


class Quantity(NamedTuple):
    column: str  # of `Day`
    title: str
    unit: str
    digits: int
    reference: str = "When new"

    def points(self, days: list[Day]) -> list[Point]:
        return present((day.day * DAY_S, getattr(day, self.column)) for day in days)

    def lines(self, days: list[Day]) -> list[Line]:
        daily = Line("measured", "daily", thinned(self.points(days)))
        if self.column != "tc_c":
            return [daily]
        peaks = present((day.day * DAY_S, day.tc_peak_c) for day in days)
        return [Line("peak", "peak", thinned(peaks, max)), daily]

    def text(self, value: float | None) -> str:
        return number(value, self.unit, self.digits)


# By basis. One that is not here is charted as the basis that bears its criterion's name.
QUANTITIES: dict[str, Quantity] = {
    "pulsation": Quantity("pulsation_pct", "Pulsation", "%", 1),
    "pf_nominal": Quantity("pf", "Power factor", "", 3, "Rated"),
    "pf_baseline": Quantity("pf", "Power factor", "", 3),
    "tc_max": Quantity("tc_c", "Driver temperature", "°C", 1),
    "tc_at_25c": Quantity("tc_at_25c_c", "Driver temperature at 25 °C", "°C", 1, "Declared"),
    "flux": Quantity("flux_pct", "Light output", "%", 1),
    "flux_clo": Quantity("flux_pct", "Light per watt", "%", 1),
    "colour": Quantity("colour_shift", "Colour shift", "Δu′v′", 4),
    "colour_nominal": Quantity("colour_off_nominal", "Colour off nominal", "Δu′v′", 4, "Nominal"),
}


def with_tc_at_25c(days: list[Day]) -> list[Day]:
    """Days stored by schema 1 lack this value, so it is estimated from their Tc and Ta.

    A later day that lacks it was not judged, and stays empty.
    """
    kept = next((n for n, day in enumerate(days) if day.tc_at_25c_c is not None), len(days))
    return [*map(_estimate_tc_at_25c, days[:kept]), *days[kept:]]


def _estimate_tc_at_25c(day: Day) -> Day:
    if day.tc_c is None or day.ta_c is None:
        return day
    return replace(day, tc_at_25c_c=round(day.tc_c - day.ta_c + 25, 2))


def on_its_date(time: int, time_zone: tzinfo) -> float:
    """A chart's axis has dates, and an event belongs to its date at the site."""
    return day_of(date_at(time, time_zone)) * DAY_S


def evidence(
    state: LimitState, days: list[Day], events: list[float], time_zone: tzinfo
) -> Chart | None:
    """None for a criterion that has no daily value, such as a dark lamp."""
    quantity = QUANTITIES.get(state.basis) or QUANTITIES.get(state.criterion)
    if not (quantity and days) or state.value is None or state.limit is None:
        return None
    rules = [Rule("limit", f"Limit: {quantity.text(state.limit)}", state.limit)]
    if state.initial is not None:
        label = f"{quantity.reference}: {quantity.text(state.initial)}"
        rules.insert(0, Rule("reference", label, state.initial))
    point = on_its_date(state.time, time_zone), state.value
    judged = Line("judged", "judged", [point] if state.time // DAY_S >= days[0].day else [])
    lines = [*quantity.lines(_not_dimmer(state, days)), judged]
    plot = Plot(quantity.unit, quantity.digits, lines, rules, events=events)
    outlook = f"It reached its limit at {quantity.text(state.value)}.{_at_level(state, days)}"
    return Chart(quantity.title, f"Failed at {quantity.text(state.value)}", plot, outlook)


def _not_dimmer(state: LimitState, days: list[Day]) -> list[Day]:
    """A day that never reached the level that failed had other initial values and limits."""
    least_pct = (state.level_pct or 0) - _LIKE_LEVEL_PCT
    return [day for day in days if day.level_pct is None or day.level_pct >= least_pct]


def _at_level(state: LimitState, days: list[Day]) -> str:
    """Days keep their highest level only, which need not be the one that failed."""
    charted_pct = max(day.level_pct or 0 for day in days[-_RECENT_DAYS:])
    if state.level_pct and charted_pct - state.level_pct > _LIKE_LEVEL_PCT:
        return (
            f" That value and its limit are for a level of {state.level_pct} %;"
            " the line is for each day's highest level."
        )
    return ""
