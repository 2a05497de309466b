"""Rows are read in blocks, a column at a time, which is several times quicker than one by one."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.files.cells import AmbiguityError, CellError, Record

# From rows and their lines, a value for each. Like `map`, it goes on after a row that raises.
ColumnReader = Callable[[Sequence[list[str]], Sequence[int]], Iterator[Any]]


class Row(NamedTuple):
    line: int
    values: dict[str, Any]  # by column name; an empty cell is absent
    others: list[float | None]
    cells: list[str]  # as they are written, one under each header


class Block(NamedTuple):
    """Some rows, by columns. An empty cell's value is None."""

    lines: Sequence[int]
    values: dict[str, list[Any]]
    others: list[list[float | None]]
    cells: Sequence[list[str]]

    def row(self, at: int) -> Row:
        values = {name: each[at] for name, each in self.values.items() if each[at] is not None}
        return Row(self.lines[at], values, [each[at] for each in self.others], self.cells[at])

    def only(self, places: Sequence[int]) -> "Block":
        def of(column: Sequence[Any]) -> list[Any]:
            return [column[at] for at in places]

        if len(places) == len(self.lines):
            return self
        values = {name: of(each) for name, each in self.values.items()}
        return Block(of(self.lines), values, list(map(of, self.others)), of(self.cells))


def batches(records: Iterator[Record], size: int) -> Iterator[list[Record]]:
    """A fault in the file is raised after the rows above it, which may have faults of their own."""
    while True:
        batch: list[Record] = []
        try:
            batch.extend(islice(records, size))
        except InputError:
            yield from filter(None, [batch])
            raise
        if not batch:
            return
        yield batch


class Batch:
    """Records that are being read. A row is read no further than to its first fault."""

    def __init__(self, records: list[Record]) -> None:
        self.lines: Sequence[int] = [line for line, _ in records]
        self.cells: Sequence[list[str]] = [cells for _, cells in records]
        self.faults: dict[int, Exception] = {}  # by the row's place

    def column(self, read: ColumnReader, label: str = "") -> list[Any]:
        """None for a faulty row. `label` goes before the cause of a fault."""
        places: Sequence[int] = range(len(self.lines))
        rows, lines, skipped = self.cells, self.lines, sorted(self.faults)
        if skipped:
            places = [at for at in places if at not in self.faults]
            rows, lines = [rows[at] for at in places], [lines[at] for at in places]
        values = self._gathered(read(rows, lines), places, label)
        for at in skipped:
            values.insert(at, None)
        return values

    def _gathered(self, results: Iterator[Any], places: Sequence[int], label: str) -> list[Any]:
        values: list[Any] = []
        while True:
            try:
                values.extend(results)
                return values
            except CellError as error:
                self.faults[places[len(values)]] = CellError(f"{label}{error}")
                values.append(None)
            except AmbiguityError as error:  # the table ends here
                rest = places[len(values) :]
                self.faults |= dict.fromkeys(rest, AmbiguityError(f"{label}{error}"))
                return values + [None] * len(rest)

    def require(self, values: list[Any], cause: str) -> None:
        for at in [at for at, value in enumerate(values) if value is None]:
            self.faults.setdefault(at, CellError(cause))
