"""For each column of a table, the function that reads its values from rows."""

import math
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from statistics import median
from typing import Any

from lumenwatch.files import units
from lumenwatch.files.blocks import ColumnReader
from lumenwatch.files.cells import AmbiguityError, CellError, Notes, is_blank, is_fault, unwrapped
from lumenwatch.files.columns import Column, Header, zone_in
from lumenwatch.files.dates import DAY_S
from lumenwatch.files.numbers import MarkSurvey, NumberReader, with_space_as_mark
from lumenwatch.files.options import TableOptions
from lumenwatch.files.times import Moment, MomentReader, clock_reader
from lumenwatch.files.units import SAME, Unit
from lumenwatch.files.wall_clock import WallClock, zone_named

_SAMPLE_CELLS = 200
_STANDBY_W = 5
_ERROR_CODES = (-99, -127, -999, -9999, -32768)

CellReader = Callable[[str], Any]


class Readers:
    """`body` starts the table's rows again, for readers that have to look ahead."""

    def __init__(
        self,
        body: Callable[[], Iterator[list[str]]],
        survey: MarkSurvey,
        options: TableOptions,
        notes: Notes,
    ) -> None:
        self._body = body
        self._survey = survey
        self._options = options
        self._notes = notes

    def of_cells(self, column: Column, header: Header) -> ColumnReader:
        read, at = self._of_cells(column, header), header.position
        return lambda rows, _: read([cells[at] for cells in rows])

    def _of_cells(self, column: Column, header: Header) -> Callable[[list[str]], Iterator[Any]]:
        if column.kind == "text":
            return partial(map, lambda cell: unicodedata.normalize("NFC", unwrapped(cell)) or None)
        if column.kind == "date":
            return partial(map, self._moments(header, None, is_series=False).date)
        numbers = self._numbers(header, column.units, unit := self._unit(column, header))
        read = self._of_number(column, header, numbers.read)
        if column.units is units.RATIO:
            rescale = partial(self._in_its_own_scale, header, unit is not SAME)
            return lambda cells: map(rescale, numbers.plain(cells) or map(read, cells))
        if column.units is units.WATTS and self._is_reversed(header, unit):
            self._notes.add(f"{header} is negative, as from a clamp fitted backwards: sign changed")
            return partial(map, lambda cell: (power_w := read(cell)) and -power_w)
        return lambda cells: iter(numbers.plain(cells) or map(read, cells))

    def _in_its_own_scale(self, header: Header, is_percentage: bool, ratio: Any) -> Any:
        """A meter's new firmware may change between 95 and 0.95."""
        if ratio and (0.002 <= ratio <= 0.01 if is_percentage else 20 <= ratio <= 100):
            self._notes.add(f"{header} has both percentages and fractions; each was read as it is")
            return ratio * 100 if is_percentage else ratio / 100
        return ratio

    def _of_number(self, column: Column, header: Header, read: CellReader) -> CellReader:
        if column.words:
            read = _with_words(read, column.words)
        if column.small and self._has_spaces_as_marks(header):
            self._notes.add(f"{header}: a space was read as the decimal mark")
            read = _with_spaces_as_marks(read)
        if column.incidental:
            return _forgiving(read, CellError, AmbiguityError)
        if column.forgiving:
            return _forgiving(read, CellError)
        return _forgiving_faults(read) if column.measured else read

    def of_time(self, column: Column, found: Mapping[str, Header]) -> ColumnReader:
        header = found[column.name]
        name = self._options.timezone or zone_in(header.text)
        wall_clock = WallClock(zone_named(name) if name else None, self._notes)
        read_moments = self._row_moments(column, header, found.get("date", header))

        def place(line: int, moment: Moment | None) -> float | None:
            if moment is None:
                return None
            wall_s, offset_s = moment
            return wall_clock.place(wall_s, line) if offset_s is None else wall_s - offset_s

        # The lines come first, so that they keep in step past a moment that raises.
        return lambda rows, lines: map(place, lines, read_moments(rows))

    def _row_moments(
        self, column: Column, time: Header, date: Header
    ) -> Callable[[Sequence[list[str]]], Iterator[Moment | None]]:
        read_clock = date != time and clock_reader(list(islice(self._cells(time), _SAMPLE_CELLS)))
        if not read_clock:
            moments = self._moments(time, column.unit(time.text), is_series=True)
            return lambda rows: moments.read_all([cells[time.position] for cells in rows])
        read_date = self._moments(date, None, is_series=True).read

        def read_both(cells: list[str]) -> Moment | None:
            day = read_date(cells[date.position])
            if day is None:
                raise CellError(f"{date} is empty")
            clock = read_clock(cells[time.position])
            return day[0] // DAY_S * DAY_S + clock.seconds, clock.offset_s

        return partial(map, read_both)

    def _cells(self, header: Header) -> Iterator[str]:
        return (cells[header.position] for cells in self._body() if header.position < len(cells))

    def _numbers(self, header: Header, known: units.Units, unit: Unit) -> NumberReader:
        infer_mark = partial(self._survey.mark, header.position)
        return NumberReader(known, unit, self._options.decimal, infer_mark)

    def _moments(self, header: Header, unit: Unit | None, is_series: bool) -> MomentReader:
        numbers = self._numbers(header, {"": SAME}, SAME).read
        cells, order = partial(self._cells, header), self._options.date_order
        return MomentReader(cells, numbers, order, unit, self._notes, is_series)

    def _unit(self, column: Column, header: Header) -> Unit:
        if column.units is units.RATIO:
            sample = list(islice(self._positive_values(header), _SAMPLE_CELLS))
            if sample and median(sample) > 1.5:
                self._notes.add(f"{header} was read as a percentage")
                return Unit(0.01)
            return SAME
        if column.units is units.SHARE and self._is_all_fractions(header):
            self._notes.add(f"{header} never passes 1, and was read as a fraction: 1 is 100 %")
            return Unit(100)
        return column.unit(header.text) or SAME

    def _is_reversed(self, header: Header, unit: Unit) -> bool:
        powers_w = self._values(header, units.WATTS, unit)
        loads_w = (x for x in powers_w if abs(x) > _STANDBY_W and x not in _ERROR_CODES)
        return max(islice(loads_w, _SAMPLE_CELLS), default=0) < 0

    def _has_spaces_as_marks(self, header: Header) -> bool:
        """In most cells. In only a few, the space is damage."""
        filled = [c for c in islice(self._cells(header), _SAMPLE_CELLS) if not is_blank(c)]
        return 2 * sum(bool(with_space_as_mark(cell)) for cell in filled) > len(filled)

    def _is_all_fractions(self, header: Header) -> bool:
        values = self._positive_values(header)
        return next(values, math.inf) <= 1 and all(value <= 1 for value in values)

    def _positive_values(self, header: Header) -> Iterator[float]:
        """Of the cells that state no unit of their own."""
        return (value for value in self._values(header, {"": SAME}, SAME) if value > 0)

    def _values(self, header: Header, known: units.Units, unit: Unit) -> Iterator[float]:
        read = self._numbers(header, known, unit).read
        for cell in self._cells(header):
            with suppress(CellError):
                if value := read(cell):
                    yield value


def _with_words(read: CellReader, words: Mapping[str, float]) -> CellReader:
    return lambda cell: words[word] if (word := cell.strip().lower()) in words else read(cell)


def _with_spaces_as_marks(read: CellReader) -> CellReader:
    return lambda cell: read(with_space_as_mark(cell) or cell)


def _forgiving(read: CellReader, *errors: type[Exception]) -> CellReader:
    def read_or_nan(cell: str) -> Any:
        try:
            return read(cell)
        except errors:
            return math.nan

    return read_or_nan


def _forgiving_faults(read: CellReader) -> CellReader:
    def read_or_nan(cell: str) -> Any:
        try:
            return read(cell)
        except CellError:
            if is_fault(cell):
                return math.nan
            raise

    return read_or_nan
