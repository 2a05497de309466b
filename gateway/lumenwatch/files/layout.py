"""Where in a file the table is: its sheet or delimiter, its header and its first row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise, zip_longest

from lumenwatch.errors import InputError
from lumenwatch.files import numbers
from lumenwatch.files.cells import MAX_COLUMNS, Grid, Record, is_blank, is_fault
from lumenwatch.files.columns import Column, match
from lumenwatch.files.units import LUX, MILLIAMPS, SECONDS, key

MAX_PREAMBLE_ROWS = 200
_HEAD_ROWS = MAX_PREAMBLE_ROWS + 50
_HEAD_CELLS = 20_000
_DIGITS = re.compile(r"\s*[+-]?[\d.,]*\d(?![^\W\d]{2})")
_INSTRUMENT_UNITS = {*SECONDS, *LUX, *MILLIAMPS, "", "v", "mv", "volt", "volts", "sequence"}


@dataclass(frozen=True)
class Layout:
    grid: Grid
    headers: list[str]
    preamble: list[list[str]]  # every row down to the header, and the header's own
    body_after_line: int
    score: tuple[int, bool]  # columns recognised; whether the delimiter splits most rows
    numeric: Sequence[int] = ()  # the columns of a table that was found by its numbers


@dataclass(frozen=True)
class Search:
    columns: Sequence[Column]
    chosen: Mapping[str, str]
    numbered: bool
    positional: bool

    def best(self, grids: Sequence[Grid], label: str) -> Layout:
        layouts, faults = [], []
        for grid in grids:
            try:
                if layout := self._layout(grid, _head(grid, label)):
                    layouts.append(layout)
            except InputError as fault:  # perhaps only under this delimiter
                faults.append(fault)
        best = max(layouts, key=lambda layout: layout.score, default=None)
        if faults and (best is None or not (all(best.score) or best.numeric)):
            raise faults[0]
        if best is None:
            raise InputError(f"{label}: the file is empty")
        rivals = [repr(each.grid.sheet) for each in layouts if each.score == best.score]
        if best.grid.sheet and best.score[0] and len(rivals) > 1:
            raise InputError(f"{label}: sheets {', '.join(rivals)} all fit; choose with --sheet")
        return best

    def _layout(self, grid: Grid, head: list[Record]) -> Layout | None:
        if not head:
            return None
        rows = [cells for _, cells in head]
        numbers_given = [int(text) for text in self.chosen.values() if _is_position(text)]
        least = max([2, *numbers_given])
        splits = sum(len(cells) >= least for cells in rows[-5:]) > len(rows[-5:]) / 2
        if self.positional and (layout := _by_numbers(grid, head)):
            return layout
        is_unproven = grid.delimiter == " " and len(numbers_given) < 2
        if is_unproven and self._count(max(rows, key=self._merit)) < 2:
            return None
        at = self._header_row(rows[: MAX_PREAMBLE_ROWS + 1])
        score = self._count(rows[at]) + (self.numbered and _is_numbered(rows[at]))
        if grid.delimiter == " " and len(rows[at]) != len(rows[-1]):
            return None
        if not score and head[at][0] and _is_like_the_next(rows[at:]):
            return Layout(grid, [""] * len(rows[at]), rows[:at], head[at][0] - 1, (0, splits))
        headers = [" ".join(cell.split()) for cell in rows[at]]
        if grid.delimiter == ",":
            headers = self._rejoined(headers, max(map(len, rows[at + 1 :]), default=len(headers)))
        layout = Layout(
            grid, headers, rows[: at + 1], head[at][0], (0 if self.positional else score, splits)
        )
        return self._with_units_row(layout, head[at + 1]) if at + 1 < len(head) else layout

    def _rejoined(self, headers: list[str], width: int) -> list[str]:
        """A typed header such as `Tc, °C` is one cell too many, and would shift the rest."""
        found = self._named(headers)
        units_at = {at + 1: c.units for c in self.columns for at in found.get(c.name, ())}
        joined: list[str] = []
        for at, text in enumerate(headers):
            is_extra = len(joined) + len(headers) - at > width
            if is_extra and key(text) in units_at.get(at, ()):
                joined[-1] += f", {text}"
            else:
                joined.append(text)
        return joined

    def _named(self, cells: list[str]) -> dict[str, list[int]]:
        by_header = {name: text for name, text in self.chosen.items() if not text.isdecimal()}
        return match(cells, self.columns, by_header)

    def _count(self, cells: list[str]) -> int:
        """An incidental name may as well stand in a preamble, or in a row of units."""
        found = self._named(cells)
        return sum(column.name in found for column in self.columns if not column.incidental)

    def _merit(self, cells: list[str]) -> tuple[int, int]:
        return self._count(cells), _width(cells)

    def _header_row(self, rows: list[list[str]]) -> int:
        """The first row that names the most columns, unless a row of numbers is the header."""
        named = max(range(len(rows)), key=lambda at: self._merit(rows[at]))
        is_named = bool(self._count(rows[named]))
        if not is_named:
            named = next(at for at, row in enumerate(rows) if 2 * _width(row) > _width(rows[named]))
        if self.numbered:
            for at, cells in enumerate(rows):
                if _is_numbered(cells):
                    return at if at < named or _width(cells) > _width(rows[named]) + 1 else named
        return named

    def _with_units_row(self, layout: Layout, below: Record) -> Layout:
        line, cells = below
        found = match(layout.headers, self.columns, self.chosen)
        states_a_unit = any(
            key(cells[at]) in column.units
            for column in self.columns
            for at in found.get(column.name, ())
            if at < len(cells)
        ) or (self.numbered and set(map(key, cells)) <= {"", "h", "lm", "pct"})
        if (
            not states_a_unit
            or any(map(numbers.parse, cells))
            or any(c[:1].isdigit() for c in cells)
        ):
            return layout
        headers = _with_units(layout.headers, cells)
        return replace(
            layout, headers=headers, preamble=[*layout.preamble, cells], body_after_line=line
        )


def _head(grid: Grid, label: str) -> list[Record]:
    head: list[Record] = []
    size = 0
    filled = (record for record in grid.records() if any(map(str.strip, record[1])))
    for line, cells in islice(filled, _HEAD_ROWS):
        if _width(cells) > MAX_COLUMNS:
            if grid.delimiter == " ":
                return []
            raise InputError(f"{label}, line {line}: past the limit of {MAX_COLUMNS:,} columns")
        head.append((line, cells))
        if (size := size + len(cells)) > _HEAD_CELLS:
            break
    return head


def _width(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_position(text: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2}", text))


def _is_like_the_next(rows: list[list[str]]) -> bool:
    """Whether the first row is data: it mostly has numbers or dates where the second has."""
    numeric = [{at for at, x in enumerate(cells) if _DIGITS.match(x)} for cells in rows[:2]]
    return len(numeric) == 2 and 2 * len(numeric[0] & numeric[1]) >= len(numeric[1]) > 0


def _is_numbered(cells: list[str]) -> bool:
    """Whether a row is mostly rising numbers, like the hours of a wide table."""
    found = [number.values for number in map(numbers.parse, cells) if number]
    return len(found) >= 3 and any(
        all(mark in a and mark in b and a[mark] < b[mark] for a, b in pairwise(found))
        for mark in (numbers.POINT, numbers.COMMA)
    )


def _with_units(names: list[str], units: list[str]) -> list[str]:
    return [
        name.strip() if is_blank(unit) else f"{name.strip()} ({unit.strip(' ()[]')})".strip()
        for name, unit in zip_longest(names, units, fillvalue="")
    ]


def _by_numbers(grid: Grid, head: list[Record]) -> Layout | None:
    """A block of numbers under an instrument's preamble, or beside it, with or without a header."""
    rows = [cells for _, cells in head]
    numeric = [{at for at, cell in enumerate(cells) if numbers.parse(cell)} for cells in rows]
    last = numeric[-9:]
    columns = {at for at in set().union(*last) if 2 * sum(at in row for row in last) > len(last)}
    if not columns or (grid.delimiter == "," and _is_one_column_with_decimal_commas(rows)):
        return None
    first_two = set(sorted(columns)[:2])
    start = next((at for at, row in enumerate(numeric) if first_two <= row), None)
    if start is None:
        return None
    while start and _is_damaged_sample(rows[start - 1], sorted(first_two)):
        start -= 1
    headers = _titles(rows[max(0, start - 2) : start], sorted(columns))
    width = max(map(len, rows[start:][:20]))
    headers = [cell.strip() for cell in headers] + [""] * (width - len(headers))
    score = 1, len(columns) > 1
    return Layout(grid, headers, rows[:start], head[start][0] - 1, score, sorted(columns))


def _is_one_column_with_decimal_commas(rows: list[list[str]]) -> bool:
    """Split at commas it is two columns of whole numbers, but the first is no time."""
    last = rows[len(rows) // 2 :]
    if not all(re.fullmatch(r"-?\d{1,9},\d+(?:[eE][+-]?\d+)?", ",".join(x)) for x in last):
        return False
    wholes = [int(cells[0]) for cells in last]
    return len(set(wholes)) < 3 or wholes not in (sorted(wholes), sorted(wholes, reverse=True))


def _is_damaged_sample(cells: list[str], columns: list[int]) -> bool:
    """One number beside what is left of another: not a line of the preamble, to be passed over."""
    if len(columns) < 2:
        return False
    unread = [cells[at] for at in columns if at < len(cells) and not numbers.parse(cells[at])]
    if len(cells) <= columns[-1] or len(unread) != 1:
        return False
    return is_blank(unread[0]) or is_fault(unread[0]) or bool(re.search(r"\d[.,]\d", unread[0]))


def _titles(above: list[list[str]], columns: list[int]) -> list[str]:
    """The headers in the two rows above a block: names, names over units, or none."""
    titles = [cells for cells in above if len(cells) > columns[-1]]
    if len(titles) == 2 and all(key(titles[1][at]) in _INSTRUMENT_UNITS for at in columns):
        return _with_units(*titles)
    return titles[-1] if titles else []
