"""What static/charts.js draws."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from math import ceil
from statistics import median_low
from typing import Literal, NamedTuple

import msgspec

from lumenwatch.maintenance.statistics import Curve

Point = tuple[float, float]

_MOST_POINTS = 180
_UNTHINNED = 40  # the newest points, in which a failure shows
_HEADROOM = 0.12


class Line(msgspec.Struct):
    kind: Literal["measured", "steps", "peak", "judged", "forecast", "reference"]
    label: str
    points: list[Point]


class Rule(msgspec.Struct):
    kind: Literal["reference", "limit"]
    label: str
    value: float


@dataclass
class Plot:
    unit: str
    digits: int
    lines: list[Line]
    rules: list[Rule] = field(default_factory=list)
    band: list[tuple[float, float, float]] = field(default_factory=list)  # x, low, high
    events: list[float] = field(default_factory=list)
    x_unit: str = ""  # none: x is Unix seconds
    y_range: tuple[float, float] | None = None  # none: fitted to what is shown

    def json(self) -> str:
        lines = [line for line in self.lines if line.points]
        y_range = self.y_range or self._fitted_range()
        return msgspec.json.encode(vars(self) | {"lines": lines, "y_range": y_range}).decode()

    def _fitted_range(self) -> tuple[float, float]:
        """Holds every rule and every measurement. A forecast may run off the edge."""
        shown = [y for line in self.lines if line.kind != "forecast" for _, y in line.points]
        shown += [rule.value for rule in self.rules]
        low, high = min(shown), max(shown)
        margin = _HEADROOM * (high - low) or 1
        return low - margin, high + margin


class Chart(NamedTuple):
    title: str
    latest: str
    plot: Plot
    outlook: str  # in a sentence


def survival_plot(curve: Curve) -> Plot:
    def points(shares_pct: Sequence[float | None] | None) -> list[Point]:
        return present(zip(curve.hours, shares_pct, strict=True)) if shares_pct else []

    expected_pct = curve.forecast_pct or curve.fitted_pct
    lines = [
        Line("reference", "data sheet", points(curve.data_sheet_pct)),
        Line("forecast", "forecast" if curve.forecast_pct else "fitted", points(expected_pct)),
        Line("steps", "recorded", points(curve.observed_pct)),
    ]
    return Plot("%", 1, lines, x_unit="h", y_range=(0, 104))


def present(points: Iterable[tuple[float, float | None]]) -> list[Point]:
    return [(x, y) for x, y in points if y is not None]


def thinned(
    points: Sequence[Point], choose: Callable[[list[float]], float] = median_low
) -> list[Point]:
    """A bounded number of real points: one is chosen from each run of the older ones."""
    older, newest = points[:-_UNTHINNED], points[-_UNTHINNED:]
    size = ceil(len(older) / (_MOST_POINTS - _UNTHINNED)) or 1
    kept = []
    for start in range(0, len(older), size):
        run = older[start : start + size]
        values = [y for _, y in run]
        kept.append(run[values.index(choose(values))])
    return [*kept, *newest]
