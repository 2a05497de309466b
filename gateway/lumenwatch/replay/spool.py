"""A log's rows wait in a temporary file, so memory stays flat whatever their number and order."""

import math
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.void]  # fields time_ms, line, and each reading, which is NaN where there is none
SPOOL_ERRORS = (OSError, sqlite3.OperationalError)

_BLOCK_ROWS = 8192


class Spool:
    """It can be read any number of times. `stack` removes its files."""

    def __init__(self, names: Sequence[str], stack: ExitStack) -> None:
        self.rows = 0
        self._names, self._stack = names, stack
        self._type = np.dtype([("time_ms", "i8"), ("line", "i8"), *((n, "f8") for n in names)])
        self._file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._first_ms = self._last_ms = -math.inf
        self._is_in_order = True

    def append(self, columns: Sequence[NDArray[np.float64]]) -> None:
        rows = np.empty(len(columns[0]), self._type)
        for name, column in zip(rows.dtype.names or (), columns, strict=True):
            rows[name] = column
        self._write(rows)

    def _write(self, rows: Rows) -> None:
        times_ms = rows["time_ms"]
        self._is_in_order &= bool(self._last_ms <= times_ms[0] and np.all(np.diff(times_ms) >= 0))
        self._first_ms, self._last_ms = self._first_ms if self.rows else times_ms[0], times_ms[-1]
        self._file.write(rows.tobytes())
        self.rows += len(rows)

    @property
    def span_ms(self) -> int:
        """From the first row to the last."""
        return int(self._last_ms - self._first_ms)

    def __iter__(self) -> Iterator[Rows]:
        size = self._type.itemsize
        for start in range(0, self.rows, _BLOCK_ROWS):
            self._file.seek(start * size)
            yield np.frombuffer(self._file.read(_BLOCK_ROWS * size), self._type)

    def since(self, time_ms: int) -> "Spool":
        later = Spool(self._names, self._stack)
        for rows in self:
            if len(kept := rows[rows["time_ms"] >= time_ms]):
                later._write(kept)
        return later

    def in_time_order(self) -> "Spool":
        """Rows that share a time keep the order in which the logger wrote them."""
        if self._is_in_order:
            return self
        ordered, whole = Spool(self._names, self._stack), f"V{self._type.itemsize}"
        with closing(sqlite3.connect("")) as db:
            db.execute("CREATE TABLE log (time_ms, row)")
            for rows in self:
                records = zip(rows["time_ms"].tolist(), rows.view(whole).tolist(), strict=True)
                db.executemany("INSERT INTO log VALUES (?, ?)", records)
            query = f"SELECT row FROM log ORDER BY time_ms, rowid {'DESC' * (self.span_ms < 0)}"
            found = db.execute(query)
            while block := found.fetchmany(_BLOCK_ROWS):
                ordered._write(np.frombuffer(b"".join([row for (row,) in block]), self._type))
        return ordered
