"""Columns that hold only the time of day, with a column of dates beside them or with none."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise

from lumenwatch.files import dates, numbers
from lumenwatch.files.cells import CellError, is_blank, quoted
from lumenwatch.files.dates import DAY_S, Clock

_STOPWATCH = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d)")
_DISORDER_S = 3600  # a clock that steps back by less was corrected, and did not pass midnight


def undated_s(cell: str) -> float | None:
    """A time of day or a stopwatch's reading, in seconds."""
    if found := _STOPWATCH.fullmatch(cell.strip()):
        return int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3])
    clock = ":" in cell and dates.parse_clock(cell)
    return clock.seconds if clock else None


class Midnights:
    """Counts the days of a column that has no dates, in the direction in which `sample` runs."""

    def __init__(self, sample: Iterable[str]) -> None:
        times_s = (each for each in map(undated_s, sample) if each is not None)
        steps_s = [(b - a) % DAY_S for a, b in pairwise(times_s) if a != b]
        self._direction = -1 if 2 * sum(s > DAY_S / 2 for s in steps_s) > len(steps_s) else 1
        self._last_s: float | None = None
        self._days = 0

    def count_on(self, seconds: float) -> float:
        back_s = 0 if self._last_s is None else (self._last_s - seconds) * self._direction
        if _DISORDER_S < back_s <= DAY_S:
            self._days += self._direction
        self._last_s = seconds
        return seconds + self._days * DAY_S


def clock_reader(sample: list[str]) -> Callable[[str], Clock] | None:
    """A reader for a column that holds only the time of day; None if it holds dates too."""
    filled = [cell for cell in sample if not is_blank(cell)]
    values = [min(number.values.values()) for number in map(numbers.parse, filled) if number]
    if filled and sum(":" in c and bool(dates.parse_clock(c)) for c in filled) > len(filled) / 2:
        return _written_clock
    if values and len(values) == len(filled) and max(values) <= 24:
        if all(value.is_integer() for value in values):
            return lambda cell: _counted_clock(cell, 3600)
        return (lambda cell: _counted_clock(cell, DAY_S)) if max(values) <= 1 else _written_clock
    return None


def _written_clock(cell: str) -> Clock:
    if cell in ("1900-01-01", "1899-12-31"):  # how a workbook gives 24:00
        return Clock(DAY_S, None)
    if clock := dates.parse_clock(cell):
        return clock
    raise CellError(f"{quoted(cell)} is not a time of day")


def _counted_clock(cell: str, unit_s: int) -> Clock:
    with suppress(ValueError):
        if 0 <= (seconds := float(cell.replace(",", ".")) * unit_s) <= DAY_S:
            return Clock(round(seconds), None)
    raise CellError(f"{quoted(cell)} is not a time of day")
