"""The one table reader: from a file of any format that is read, to typed rows.

A cell is read as its writer meant it, or is an error. A row that is passed over is in `notes`.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

from lumenwatch.errors import InputError
from lumenwatch.files import numbers, units
from lumenwatch.files.blocks import Batch, Block, Row, batches
from lumenwatch.files.body import data_records
from lumenwatch.files.cells import (
    AmbiguityError,
    CellError,
    Grid,
    Notes,
    Progress,
    Record,
    is_blank,
)
from lumenwatch.files.columns import Column, Header, aliases, listed, match
from lumenwatch.files.layout import Layout, Search
from lumenwatch.files.options import UNREAD, TableOptions
from lumenwatch.files.readers import Readers
from lumenwatch.files.source import open_grids

_TIME_NAMES = aliases(
    "timestamp, datetime, date and time, time of day, local time, unix time, unix, epoch, "
    "zeit, zeitstempel, uhrzeit, heure, hora, время, дата и время, дата время, 时间, 日期时间, "
    "elapsed time, elapsed, operating hours, hours, hour, seconds, minutes, "
    "last changed, last updated, recorded at, created at"
)
TIME = Column("time", _TIME_NAMES, "time", units.SECONDS, required=True)
DATE = Column("date", ("day", "datum", "fecha", "дата", "日期"), kind="date")  # beside a time

_BLOCK_ROWS, _BLOCK_CELLS = 512, 20_000
_SAMPLE_ROWS = 200
_DATE = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?")
_MOMENT = re.compile(  # also Unix seconds or milliseconds, from 2001 to 2033
    rf"{_DATE.pattern}[T ,]+\d\d?:\d\d.*|{_CLOCK.pattern}|1\d{{9}}(\d{{3}})?([.,]\d+)?"
)


@contextmanager
def open_table(
    path: Path | str,
    columns: Sequence[Column],
    options: TableOptions | None = None,
    *,
    numbered: bool = False,
    positional: bool = False,
) -> Iterator["Table"]:
    """Find `columns` in a file.

    With `numbered`, the header may be a row of rising numbers. With `positional`, the table is a
    block of numbers that needs no header, and columns that none names are taken in order.
    """
    options = options or TableOptions()
    with open_grids(Path(path), options) as grids:
        yield find_table(
            grids, str(path), columns, options, numbered=numbered, positional=positional
        )


def find_table(
    grids: Sequence[Grid],
    label: str,
    columns: Sequence[Column],
    options: TableOptions,
    *,
    numbered: bool = False,
    positional: bool = False,
) -> "Table":
    """Like `open_table`, in grids that are open, or that are another view of a table."""
    sought = [*columns, DATE] if any(column.kind == "time" for column in columns) else columns
    if unknown := options.columns.keys() - {column.name for column in sought}:
        names = ", ".join(column.name for column in sought)
        raise InputError(f"--column: {min(unknown)!r} is not one of {names}")
    unread = {name for name, header in options.columns.items() if header == UNREAD}
    if needed := unread & {column.name for column in sought if column.required}:
        raise InputError(f"--column: {min(needed)} cannot be left out")
    sought = [
        replace(column, incidental=False) if _is_asked_for(column, options) else column
        for column in sought
        if column.name not in unread
    ]
    options = replace(
        options, columns={n: h for n, h in options.columns.items() if n not in unread}
    )
    layout = Search(sought, options.columns, numbered, positional).best(grids, label)
    return Table(label, layout, sought, options)


def _is_asked_for(column: Column, options: TableOptions) -> bool:
    return column.incidental and column.name in options.columns


class Table:
    def __init__(
        self, label: str, layout: Layout, columns: Sequence[Column], options: TableOptions
    ) -> None:
        self._label = f"{label}, sheet {layout.grid.sheet!r}" if layout.grid.sheet else label
        self.layout = layout
        self._columns = [column for column in columns if column is not DATE]
        self._options = options
        self._notes = Notes()
        self.headers = _headers(layout.headers)
        self.preamble = layout.preamble
        self.found = self._find(columns)
        self.others = [h for h in self.headers if h.text and h not in self.found.values()]
        self.left_out: list[str] = []  # by the view that it is read through
        self._has_text = any(c.kind == "text" and c.name in self.found for c in self._columns)
        self.require(*options.columns, *(column.name for column in columns if column.required))

    @property
    def notes(self) -> list[str]:
        """What was assumed or passed over; complete once the rows have been read."""
        return list(self._notes)

    def note(self, text: str, line: int | None = None) -> None:
        self._notes.add(text, line)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self._label}{f', line {line}' if line else ''}: {cause}")

    def require(self, *names: str) -> None:
        for name in names:
            if name in self._options.columns and name not in self.found:
                wanted = self._options.columns[name]
                raise self.error(f"--column {name}: no header {wanted!r} {self.among_headers()}")
            if name not in self.found:
                advice = f"name it with {self.option_for(name)}"
                raise self.error(f"no column {name} {self.among_headers()}; {advice}")

    def option_for(self, name: str) -> str:
        return f"--column {name}={'HEADER' if any(self.layout.headers) else 'NUMBER'}"

    def among_headers(self) -> str:
        texts = listed(self.layout.headers)
        return f"among {texts}" if texts else "in the file, which has no header"

    def sample(self, header: Header) -> list[str]:
        """The cells of a column that are filled, in the first rows."""
        at = header.position
        return [x[at].strip() for x in self._first_rows if at < len(x) and not is_blank(x[at])]

    @cached_property
    def _first_rows(self) -> list[list[str]]:
        records = islice(data_records(self.layout, [], Notes()), _SAMPLE_ROWS)
        return [cells for _, cells in records]

    def note_unused(self, also_read: Sequence[Header] = ()) -> None:
        unread = [each.text for each in self.others if each not in also_read]
        if texts := listed([*unread, *self.left_out], most=8):
            self.note(f"not used: {texts}; --column NAME=HEADER reads one")

    def rows(
        self,
        others: Sequence[Header] = (),
        *,
        reject: Callable[[int, str], None] | None = None,
        progress: Progress | None = None,
    ) -> Iterator[Row]:
        """Each row, with `others` read as numbers.

        A faulty row is an error, unless there is a `reject` to be told its line and cause.
        """
        for block in self.blocks(others, reject=reject, progress=progress):
            yield from map(block.row, range(len(block.lines)))

    def blocks(
        self,
        others: Sequence[Header] = (),
        *,
        reject: Callable[[int, str], None] | None = None,
        progress: Progress | None = None,
    ) -> Iterator[Block]:
        """Like `rows`, many at a time."""
        self._notes = Notes()
        if self._has_text and (codec := self.layout.grid.guessed_code_page):
            self.note(f"text was read as {codec}; if letters look wrong, give --encoding")
        try:
            read = self._block_reader(others)
        except AmbiguityError as error:
            raise self.error(str(error)) from None
        size = min(_BLOCK_ROWS, 1 + _BLOCK_CELLS // len(self.headers))
        for batch in map(Batch, batches(self._records(self._notes, progress), size)):
            block, start = read(batch), 0
            for at, fault in sorted(batch.faults.items()):
                if start < at:
                    yield block.only(range(start, at))
                if reject is None or isinstance(fault, AmbiguityError):
                    raise self.error(str(fault), block.lines[at])
                reject(block.lines[at], str(fault))
                start = at + 1
            if start < len(block.lines):
                yield block.only(range(start, len(block.lines)))
        self._notes.sort()

    def _find(self, columns: Sequence[Column]) -> dict[str, Header]:
        positions = match(self.layout.headers, columns, self._options.columns)
        if self.layout.numeric:
            positions = self._by_position(positions)
        for column in columns:
            if column.incidental and len(positions.get(column.name, ())) > 1:
                del positions[column.name]
            if column.kind == "time" and not {column.name, "date"} & positions.keys():
                positions = self._with_time_by_values(column.name, positions)
            if column.kind == "time" and column.name in positions and DATE in columns:
                positions = self._date_and_clock(column.name, positions)
        found = {c.name: self._only(c, positions[c.name]) for c in columns if c.name in positions}
        for column in columns:
            if (
                column.kind == "time"
                and "date" in found
                and column.name not in self._options.columns
            ):
                found.setdefault(column.name, found["date"])
        return found

    def _with_time_by_values(self, name: str, named: dict[str, list[int]]) -> dict[str, list[int]]:
        """The first column of times, even under a header such as ts that spells another
        quantity."""
        chosen = [named.get(each) for each in self._options.columns]
        for header in self.headers if name not in self._options.columns else ():
            own = [header.position]
            if own not in chosen and self._holds(_MOMENT, header.position):
                return {other: at for other, at in named.items() if at != own} | {name: own}
        return named

    def _date_and_clock(self, name: str, named: dict[str, list[int]]) -> dict[str, list[int]]:
        """A column of dates, with times of day in the next, of which only one has been named."""
        taken = {at for other, each in named.items() if other != name for at in each}
        for at in (named[name][0], named[name][0] - 1) if "date" not in named else ():
            if not taken & {at, at + 1} and self._holds(_DATE, at) and self._holds(_CLOCK, at + 1):
                return named | {"date": [at], name: [at + 1]}
        return named

    def _holds(self, form: re.Pattern[str], position: int) -> bool:
        cells = self.sample(self.headers[position]) if 0 <= position < len(self.headers) else []
        return 2 * sum(bool(form.fullmatch(cell)) for cell in cells) > len(cells)

    def _by_position(self, named: dict[str, list[int]]) -> dict[str, list[int]]:
        """Unnamed columns take the free ones in order, and the last must have no choice. If there
        are too few, the first go without."""
        numeric = self.layout.numeric
        named = {name: at for name, at in named.items() if set(at) <= set(numeric)}
        free = [at for at in numeric if not any(at in taken for taken in named.values())]
        unnamed = [c for c in self._columns if c.name not in {*named, *self._options.columns}]
        for column in unnamed[-len(free) :] if free else ():
            named[column.name] = free if column is self._columns[-1] else [free.pop(0)]
        return named

    def _only(self, column: Column, positions: list[int]) -> Header:
        header, name = self.headers[positions[0]], column.name
        if len(positions) > 1 and not (column.kind == "text" and self._are_copies(positions)):
            rivals = " or ".join(str(self.headers[at]) for at in positions[:4])
            advice = f"choose by header or number, as in --column {name}={positions[0] + 1}"
            raise self.error(f"{name} may be {rivals}; {advice}")
        is_guess = name not in self._options.columns and not self.layout.numeric
        if is_guess and not column.incidental and column.has_strange_unit(header.text):
            advice = f"if it needs no converting, give --column {name}={header.position + 1}"
            raise self.error(f"{header} is not in a known unit of {name}; {advice}")
        return header

    def _are_copies(self, positions: list[int]) -> bool:
        first, *others = (self.sample(self.headers[at]) for at in positions)
        return bool(first) and all(each == first for each in others)

    def _records(self, notes: Notes, progress: Progress | None = None) -> Iterator[Record]:
        names = [
            self.found[c.name].position for c in self._columns if c.required and c.kind == "text"
        ]
        return data_records(self.layout, names, notes, progress)

    def _body(self) -> Iterator[list[str]]:
        return (cells for _, cells in self._records(Notes()))

    def _readers(self, others: Sequence[Header]) -> Readers:
        is_small = {header.position: False for header in others} | {
            self.found[column.name].position: column.small
            for column in (DATE, *self._columns)
            if column.kind != "text" and column.name in self.found
        }
        survey = numbers.MarkSurvey(self._body(), is_small, self.layout.grid.delimiter)
        return Readers(self._body, survey, self._options, self._notes)

    def _block_reader(self, others: Sequence[Header]) -> Callable[[Batch], Block]:
        readers = self._readers(others)
        present = [(c, self.found[c.name]) for c in self._columns if c.name in self.found]
        named = [
            *((c.name, h, readers.of_time(c, self.found)) for c, h in present if c.kind == "time"),
            *((c.name, h, readers.of_cells(c, h)) for c, h in present if c.kind != "time"),
        ]
        unnamed = [(header, readers.of_cells(Column(""), header)) for header in others]
        required = [(column.name, header) for column, header in present if column.required]

        def read_block(batch: Batch) -> Block:
            if set(map(len, batch.cells)) != {len(self.headers)}:
                batch.cells = batch.column(partial(map, self._fitted))
            values = {name: batch.column(read, f"{header}: ") for name, header, read in named}
            other_values = [batch.column(read, f"{header}: ") for header, read in unnamed]
            for name, header in required:
                batch.require(values[name], f"{header} is empty")
            return Block(batch.lines, values, other_values, batch.cells)

        return read_block

    def _fitted(self, cells: list[str], line: int) -> list[str]:
        width = len(self.headers)
        if len(cells) == width:
            return cells
        if self._has_remark_beside(cells):
            self._notes.add("passed over a remark beside the table", line)
            return cells[:width]
        if any(map(str.strip, cells[width:])):
            cause = "is a delimiter inside a value that has no quotation marks?"
            raise CellError(f"{len(cells)} cells under {width} headers; {cause}")
        if any(self.layout.headers[len(cells) :]) and not self.layout.numeric:
            self._notes.add("fewer cells than headers; the last were taken as empty", line)
        return cells + [""] * (width - len(cells))

    def _has_remark_beside(self, cells: list[str]) -> bool:
        """Words after an empty cell. Among columns of text, a stray delimiter could look so."""
        first = next((at for at in range(len(self.headers), len(cells)) if cells[at].strip()), 0)
        is_apart = first and not cells[first - 1].strip() and not numbers.parse(cells[first])
        return bool(is_apart) and not self._has_text


def _headers(texts: list[str]) -> list[Header]:
    """Numbers in headers are hours or wavelengths, so 1,000 and 1.000 are both a thousand."""
    headers = []
    for position, text in enumerate(texts):
        found = numbers.parse(text.translate(str.maketrans("", "", "()[]")))
        number = max(found.values.values(), key=abs) if found else None
        headers.append(Header(position, text, number))
    return headers
