"""Finding a column that is not read, but that tells two luminaires or two quantities apart.

Read as one, their rows would give a result that looks sound. They show themselves in one of two
ways: time starts again wherever the column changes, or the readings jump to and fro with it.
"""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from lumenwatch.files import Block, Header, Row, Table
from lumenwatch.files.columns import listed, shown

_SAMPLE_ROWS = 5000
_MOST_SERIES = 64
_FEWEST_ROWS = 3  # of each series, on average
_OVERLAP_SHARE = 0.2
_JUMP_RATIO = 3
_STATES = {"on", "off", "true", "false", "0", "1", "day", "night", "yes", "no", ""}


class MixedSeries:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._sample: list[Row] = []
        self._restarts: list[tuple[Row, Row]] = []
        self._last: Row | None = None
        self._first_time = self._last_time = self._direction = 0.0
        self._rows = self._overlapping = 0

    def observe(self, block: Block) -> None:
        times = block.values["time"]
        self._sample += map(block.row, range(min(len(times), _SAMPLE_ROWS - self._rows)))
        self._rows += len(times)
        if self._last is None:
            self._first_time = self._last_time = times[0]
        elif self._step(self._last.values["time"], times[0]):
            self._restarts.append((self._last, block.row(0)))
        for at, (before, time) in enumerate(pairwise(times)):
            if self._step(before, time):
                self._restarts.append((block.row(at), block.row(at + 1)))
        self._last = block.row(-1)

    def _step(self, before: float, time: float) -> bool:
        """Follows time from one row to the next. Whether that is a restart to keep."""
        if time > self._last_time:
            self._last_time = time
        elif time < self._first_time:
            self._first_time = time
        else:
            self._overlapping += 1
        self._direction = self._direction or time - before
        return (time - before) * self._direction <= 0 and len(self._restarts) < _SAMPLE_ROWS

    def refuse(self) -> None:
        for header in self._table.others:
            rows = [*self._sample, *(row for _, row in self._restarts)]
            names = list(dict.fromkeys(_cell(row, header) for row in rows))
            is_label = 1 < len(names) <= min(_MOST_SERIES, self._rows / _FEWEST_ROWS)
            if is_label and (self._restarts_with(header) or self._jumps_with(header, names)):
                column = shown(header.text)
                raise self._table.error(
                    f"{header} tells the series {listed(names, most=4)} apart. If they are"
                    f" luminaires, give --column node={column} --node NAME; if quantities,"
                    f" --column name={column} --column value=HEADER; if all are one,"
                    " --column node=-"
                )

    def _restarts_with(self, header: Header) -> bool:
        restarts = [(a, b) for a, b in self._restarts if _shared(a, b)]
        is_always = all(_cell(a, header) != _cell(b, header) for a, b in restarts)
        return bool(restarts) and is_always and self._overlapping >= _OVERLAP_SHARE * self._rows

    def _jumps_with(self, header: Header, names: list[str]) -> bool:
        pairs = list(pairwise(self._sample))
        changes = sum(_cell(a, header) != _cell(b, header) for a, b in pairs)
        if 2 * changes < len(pairs) or {name.lower() for name in names} <= _STATES:
            return False
        series = [[row for row in self._sample if _cell(row, header) == name] for name in names]
        own_pairs = [pair for rows in series for pair in pairwise(rows)]
        return any(
            _mean_jump(pairs, name) > _JUMP_RATIO * _mean_jump(own_pairs, name)
            for name in {name for pair in pairs for name in _shared(*pair)}
        )


def _cell(row: Row, header: Header) -> str:
    return row.cells[header.position].strip()


def _shared(one: Row, other: Row) -> set[str]:
    """A logger may write a row for each of one luminaire's sensors, each in its own column."""
    return (one.values.keys() & other.values.keys()) - {"time", "node"}


def _mean_jump(pairs: Sequence[tuple[Row, Row]], name: str) -> float:
    jumps = (abs(a.values[name] - b.values[name]) for a, b in pairs if name in _shared(a, b))
    return fmean([jump for jump in jumps if jump >= 0] or [0])  # but for NaN
