"""Numbers, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import msgspec

from lumenwatch.files.cells import (
    AmbiguityError,
    CellError,
    Numeral,
    is_blank,
    quoted,
    unwrapped,
)
from lumenwatch.files.options import DecimalMark
from lumenwatch.files.units import SAME, Unit, Units, key

POINT, COMMA = DecimalMark.POINT, DecimalMark.COMMA

_MAX_CHARS = 64
_REMEMBERED_CELLS = 4096  # of a column: an instrument has only so many readings
_SHAPE = str.maketrans("23456789", "11111111")
_PLAIN = str.maketrans("−–\u00a0\u202f\u2009’０１２３４５６７８９．", "--   '0123456789.")
_PARTS = re.compile(r"'?([+-]?) ?([\d.,' ]*\d[.,]?)([eE][+-]?\d+)? *((?:[^\W\d]|[°%℃℉ ])*\.?)")
_JSON_NUMBERS = msgspec.json.Decoder(list[float | None])  # several times quicker than float()
_SPACED = re.compile(r"([+-]?\d{1,3}) (\d{1,9})")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(\d*|{grouped})(?:[{mark}](\d*))?")


_GRAMMARS = {POINT: _grammar(".", ","), COMMA: _grammar(",", ".")}


class Number(NamedTuple):
    values: dict[DecimalMark, float]  # under each mark that makes sense of it
    unit: str
    digits: str

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1


def parse(cell: str) -> Number | None:
    parts = len(cell) <= _MAX_CHARS and _PARTS.fullmatch(_signed(unwrapped(cell).translate(_PLAIN)))
    if not parts:
        return None
    sign, digits, exponent, unit = parts.groups("")
    values = {}
    for mark, grammar in _GRAMMARS.items():
        if mark is COMMA and (isinstance(cell, Numeral) or (exponent and "." in digits)):
            continue
        if (found := grammar.fullmatch(digits)) and not (exponent and "," in found[1]):
            whole = re.sub(r"\D", "", found[1])
            values[mark] = float(f"{sign}{whole}.{found[2] or 0}{exponent}")
    finite = values and all(map(math.isfinite, values.values()))
    return Number(values, key(unit), digits) if finite else None


def _signed(text: str) -> str:
    """A spreadsheet's accounting format writes −0.5 as (0.5)."""
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def with_space_as_mark(cell: str) -> str | None:
    """For a quantity that never reaches 1,000, in which a space cannot separate thousands."""
    found = _SPACED.fullmatch(cell.strip().translate(_PLAIN))
    return found and Numeral(f"{found[1]}.{found[2]}")


@lru_cache(256)
def _parse_shape(shape: str) -> Number | None:
    """Which marks fit a cell depends on where its zeros are, but on no other digit."""
    return parse(shape)


class _Evidence:
    """What the cells of one column say of its decimal mark."""

    def __init__(self, is_small: bool) -> None:
        self.mark: DecimalMark | None = None
        self._is_small = is_small
        self._has_small_integer = False
        self._if_grouped: DecimalMark | None = None

    def see(self, cell: str) -> None:
        if self.mark or isinstance(cell, Numeral):
            return
        if not (number := _parse_shape(cell.translate(_SHAPE))):
            return
        if len(number.values) == 1:
            (self.mark,) = number.values
        elif not number.is_ambiguous:
            self._has_small_integer |= len(number.digits) <= 3
        elif self._is_small:
            self.mark = POINT if "." in number.digits else COMMA
        elif number.digits.endswith("000"):
            self._if_grouped = POINT if "," in number.digits else COMMA

    @property
    def hint(self) -> DecimalMark | None:
        """Whoever writes 500 without decimals does not write ten as 10,000."""
        return self._if_grouped if self._has_small_integer else None


class MarkSurvey:
    """Decides a cell such as 1,234 by reading ahead: once, and only as far as it must.

    `is_small` says, for the position of each column of numbers, whether it stays under 1,000.
    """

    def __init__(
        self, rows: Iterator[list[str]], is_small: dict[int, bool], delimiter: str | None
    ) -> None:
        self._rows = rows
        self._delimiter = delimiter
        self._evidence = {position: _Evidence(small) for position, small in is_small.items()}

    def mark(self, position: int, cell: str) -> DecimalMark:
        own = self._evidence[position]
        while not own.mark and (cells := next(self._rows, None)) is not None:
            for each, evidence in self._evidence.items():
                if each < len(cells):
                    evidence.see(cells[each])
        if mark := own.mark or self._mark_of_the_file(own):
            return mark
        raise AmbiguityError(
            f"{quoted(cell)} may hold a decimal mark or a thousands separator;"
            " give --decimal point or --decimal comma"
        )

    def _mark_of_the_file(self, own: _Evidence) -> DecimalMark | None:
        marks = {each.mark for each in self._evidence.values() if each.mark}
        if len(marks) == 1:
            return marks.pop()
        return own.hint or (POINT if self._delimiter == "," and not marks else None)


class NumberReader:
    """Reads the cells of one column, in the column's base unit."""

    def __init__(
        self,
        units: Units,
        unit: Unit,
        given: DecimalMark | None,
        infer_mark: Callable[[str], DecimalMark],
    ) -> None:
        self._units = units
        self._unit = unit
        self._given = given
        self._infer_mark = infer_mark
        self._marks = {given} if given else set()
        self._quick_mark = given
        self.read = lru_cache(_REMEMBERED_CELLS, typed=True)(self._read_quickly)

    def plain(self, cells: list[str]) -> list[float | None] | None:
        """All at once, if each is empty or a bare number with the column's mark."""
        text, mark = "".join(cells), self._quick_mark
        has_other_mark = ("." if mark is COMMA else ",") in text
        if self._unit != SAME or has_other_mark or ";" in text or not (mark or text.isdecimal()):
            return None
        listed = ";".join(cells if all(cells) else [cell or "null" for cell in cells])
        try:
            return _JSON_NUMBERS.decode(f"[{listed.replace(',', '.').replace(';', ',')}]")
        except (msgspec.DecodeError, UnicodeError):
            return None

    def _read_quickly(self, cell: str) -> float | None:
        try:
            if self._quick_mark is POINT or (self._quick_mark is None and cell.isdecimal()):
                value = float(cell)
            elif self._quick_mark is COMMA and "." not in cell:
                value = float(cell.replace(",", "."))
            else:
                return self._read(cell)
        except ValueError:
            return self._read(cell)
        if "_" in cell or not math.isfinite(value):  # float() takes more than tables mean
            return self._read(cell)
        return value if self._unit == SAME else self._unit.convert(value)

    def _read(self, cell: str) -> float | None:
        if is_blank(cell):
            return None
        number = parse(cell)
        if number is None:
            raise CellError(f"{quoted(cell)} is not a number")
        unit = self._units.get(number.unit) if number.unit and self._units else self._unit
        if unit is None:
            raise CellError(f"{quoted(cell)} is not in a unit of this quantity")
        value = self._value(number, cell)
        return value if unit == SAME else unit.convert(value)

    def _value(self, number: Number, cell: str) -> float:
        if isinstance(cell, Numeral):
            return number.values[POINT]
        if self._given and self._given not in number.values:
            raise CellError(f"{quoted(cell)} is not a number with a decimal {self._given}")
        if len(number.values) == 1:
            self._adopt(*number.values)
        if not number.is_ambiguous:
            return next(iter(number.values.values()))
        if not self._marks:
            self._adopt(self._infer_mark(cell))
        if self._quick_mark is None:
            raise CellError(f"{quoted(cell)} is unclear in a column that has both decimal marks")
        return number.values[self._quick_mark]

    def _adopt(self, mark: DecimalMark) -> None:
        if mark not in self._marks:
            self.read.cache_clear()
        self._marks.add(mark)
        self._quick_mark = mark if len(self._marks) == 1 else None
