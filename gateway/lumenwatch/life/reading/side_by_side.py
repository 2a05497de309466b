"""Lumen maintenance tests that are laid side by side in one sheet, with their conditions above."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from lumenwatch.files import Column, Progress, TableOptions, numbers
from lumenwatch.files.cells import Grid, Record, is_blank, is_fault
from lumenwatch.files.columns import match
from lumenwatch.files.layout import Layout, Search
from lumenwatch.life.reading.lumen_headers import conditions_in

_LABELS = {
    "ts_c": re.compile(r"^(?!.*(ambient|\bair\b|\bta\b)).*(temp|\bts\b|°c)", re.IGNORECASE),
    "current_ma": re.compile(r"current|\bif\b|\bma\b", re.IGNORECASE),
    "failures": re.compile(r"fail", re.IGNORECASE),
    "units": re.compile(r"units|sample size|samples|\bn\b", re.IGNORECASE),
}
# Without labels they come in this order, as in the calculators' sheets.
_PLAUSIBLE = {
    "ts_c": (20, 200),
    "current_ma": (1, 10_000),
    "units": (1, 1000),
    "failures": (0, 1000),
}


class Block(NamedTuple):
    grids: Sequence[Grid]
    conditions: dict[str, Any]
    is_guess: bool


@dataclass(frozen=True)
class _Columns:
    """Some columns of a table, from its header down."""

    layout: Layout
    positions: Sequence[int]
    guessed_code_page: None = None

    @property
    def delimiter(self) -> str | None:
        return self.layout.grid.delimiter

    @property
    def sheet(self) -> str | None:
        return self.layout.grid.sheet

    def records(self, progress: Progress | None = None) -> Iterator[Record]:
        layout = self.layout
        yield layout.body_after_line, _pick(layout.headers, self.positions)
        for line, cells in layout.grid.records(progress):
            if line > layout.body_after_line:
                yield line, _pick(cells, self.positions)


def blocks(
    grids: Sequence[Grid], label: str, columns: Sequence[Column], options: TableOptions
) -> list[Block]:
    """Empty unless the header has hours, or flux, more than once."""
    layout = _layout(grids, label, columns)
    found = match(
        layout.headers,
        columns,
        {n: h for n, h in options.columns.items() if n in ("hours", "flux")},
    )
    hours, flux = found.get("hours", []), found.get("flux", [])
    spans: list[tuple[range, list[int]]]  # its own columns, and those that all share
    if len(hours) > 1:
        shift = (
            min(at for each in found.values() for at in each if len(each) == len(hours)) - hours[0]
        )
        starts = [*(at + shift for at in hours), len(layout.headers)]
        spans = [(range(start, end), []) for start, end in pairwise(starts)]
    elif len(hours) == 1 < len(flux) and _is_titled(layout, flux):
        spans = [(range(at, at + 1), hours) for at in flux]
    else:
        return []
    first, used = (
        spans[0][0].start,
        _used(layout, [set(own) & set(flux) or set(own) - set(hours) for own, _ in spans]),
    )
    return [
        _block(layout, own, shared, first, number)
        for number, (own, shared) in enumerate(spans, 1)
        if number in used or not used
    ]


def _layout(grids: Sequence[Grid], label: str, columns: Sequence[Column]) -> Layout:
    """A row of rising conditions, such as 55, 85 and 105 °C, must not pass for a row of ages."""
    named = Search(columns, {}, numbered=False, positional=False).best(grids, label)
    if len(match(named.headers, columns, {}).get("hours", ())) > 1:
        return named
    return Search(columns, {}, numbered=True, positional=False).best(grids, label)


def _used(layout: Layout, spans: list[set[int]]) -> set[int]:
    """The numbers of the blocks that hold readings. Those of a template may list ages, or 100 %."""
    filled = Counter[int]()
    for line, cells in layout.grid.records():
        if line > layout.body_after_line:
            filled.update(x for x, cell in enumerate(cells) if not _is_unfilled(cell))
    return {number for number, own in enumerate(spans, 1) if any(filled[at] > 1 for at in own)}


def _is_unfilled(cell: str) -> bool:
    """A formula over empty cells shows 0 or an error."""
    return is_blank(cell) or is_fault(cell) or not cell.strip("0.,% ")


def _is_titled(layout: Layout, positions: list[int]) -> bool:
    """Or else they may be units of one test, or two measures of flux."""
    above = (" ".join(_pick(row, [at])[0] for row in layout.preamble[:-1]) for at in positions)
    return all(conditions_in(title) or len(title.split()) > 2 for title in above)


def _block(layout: Layout, own: range, shared: list[int], first: int, number: int) -> Block:
    conditions: dict[str, Any] = {}
    unlabelled: list[float | None] = []
    titles = []
    for row in layout.preamble[:-1]:
        cells = [cell.strip() for cell in _pick(row, own) if cell.strip()]
        label = " ".join([*row[:first], *cells[:-1]])
        value = numbers.parse(cells[-1]) if cells else None
        name = next((name for name, words in _LABELS.items() if words.search(label)), None)
        if value and not value.unit and name:
            conditions[name] = _value(name, value, label)
        elif value and not (value.unit or label.strip()):
            unlabelled.append(min(value.values.values()))
        elif cells:
            titles.append(" ".join(cells))
        elif any(map(numbers.parse, row)):  # other tests state this condition
            unlabelled.append(None)
    conditions = conditions_in("; ".join(titles)) | conditions
    guessed = {} if conditions else _in_usual_order(unlabelled)
    conditions |= guessed
    if (failures := conditions.pop("failures", 0)) < conditions.get("units", 0):
        conditions["units"] -= failures  # a unit that failed is not in the mean
    name = f"{number}. {titles[0][:60]}" if titles else f"Test {number}"
    grid = _Columns(layout, [*shared, *own])
    return Block([grid], {"regime": name, **conditions}, bool(guessed))


def _value(name: str, number: numbers.Number, label: str) -> float:
    if name == "current_ma" and re.search(r"[(\[, ]A[)\]]?$", label.strip()):
        return 1000 * min(number.values.values())
    return (min if name == "ts_c" else max)(number.values.values())


def _in_usual_order(values: list[float | None]) -> dict[str, float]:
    """A row that no test fills is not among the values, so the first fitting order is taken."""
    for left_out in (None, "current_ma", "ts_c"):
        names = [name for name in _PLAUSIBLE if name != left_out]
        named = {name: x for name, x in zip(names, values, strict=False) if x is not None}
        fits = all(_PLAUSIBLE[name][0] <= x <= _PLAUSIBLE[name][1] for name, x in named.items())
        if fits and len(named) > 1:
            return named
    return {}


def _pick(cells: Sequence[str], positions: Sequence[int]) -> list[str]:
    return [cells[at] if at < len(cells) else "" for at in positions]
