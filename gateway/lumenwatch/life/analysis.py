"""A command's result, in the one form that is printed, given as JSON and written as a report."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:  # the command line imports this module at start-up
    from numpy.typing import ArrayLike


class Verbatim(str):
    """A user's own text, such as a name, which is never translated."""


class Figure(NamedTuple):
    label: str
    value: str
    remark: str = ""
    hint: str = ""  # how to get a missing value: for the user, not for the report's reader


class Grid(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


class Series(NamedTuple):
    """Series of one `group` share a colour. One without a label stays out of the legend."""

    label: str
    x: "ArrayLike"
    y: "ArrayLike"
    style: Literal["line", "dashed", "points", "steps", "limit"] = "line"
    group: int = 0


class Plot(NamedTuple):
    caption: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    axes: Literal["linear", "log y", "weibull", "square"] = "linear"


@dataclass(frozen=True)
class Section:
    """`warnings` qualify this section's numbers, and are shown with them."""

    title: str
    figures: Sequence[Figure] = ()
    grid: Grid | None = None
    warnings: Sequence[str] = ()
    text: Sequence[str] = ()
    plot: Callable[[], Plot] | None = None  # called only for a report
    report_only: bool = False


class Source(NamedTuple):
    """A file that was read, and what was assumed or passed over."""

    path: Path
    renamed: Sequence[str] = ()  # "hours from column 'Time'", so that a wrong guess is seen
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()  # assumptions that may be far out


@dataclass(frozen=True)
class Analysis:
    title: str
    data: Mapping[str, Any]
    sections: Sequence[Section]
    sources: Sequence[Source] = ()
    numbered: bool = False  # where a standard lists the report's sections
    language: Literal["en", "ru"] = "en"

    @property
    def notes(self) -> list[str]:
        several = len(self.sources) > 1
        return [
            f"{source.path.name}: {note}" if several else note
            for source in self.sources
            for note in source.notes
        ]

    def as_json(self) -> dict[str, Any]:
        """A life that never ends is null."""
        warnings = dict.fromkeys(each for section in self.sections for each in section.warnings)
        return dict(_finite({**self.data, "warnings": list(warnings), "notes": self.notes}))


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and math.isinf(value) else value


def method(*paragraphs: str) -> Section:
    return Section("Method", text=paragraphs, report_only=True)


def inputs(figures: Sequence[Figure] = (), grid: Grid | None = None) -> Section:
    return Section("Inputs", figures, grid, report_only=True)


def amount(value: float) -> str:
    """Whole above 100, and three significant digits below."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def hours(value: float | None) -> str:
    return "never" if value is None or math.isinf(value) else f"{amount(value)} h"


def percent(share: float) -> str:
    return f"{100 * share:.2g} %" if 0 < share < 0.001 else f"{100 * share:.2f} %"


def sentence(text: str) -> str:
    """A warning with its capital and full stop. A leading symbol, such as ea_ev, keeps its case."""
    first = text.split(" ", 1)[0]
    is_word = bool(re.fullmatch("a|[a-z]{2,}|[а-яё]+:?", first))
    return f"{text[0].upper() + text[1:] if is_word else text}."


def printable(text: str) -> str:
    """Without the control characters that would steer a terminal or break an SVG."""
    return "".join(each if each.isprintable() else " " for each in text)
