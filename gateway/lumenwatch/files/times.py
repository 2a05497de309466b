"""Columns of times, of dates and of the time of day, whether written out or given as numbers."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import cached_property, partial
from itertools import islice, pairwise, repeat
from statistics import median_low

from lumenwatch.files import dates, numbers
from lumenwatch.files.cells import CellError, Notes, is_blank, quoted
from lumenwatch.files.dates import DAY_S, EPOCH, Clock
from lumenwatch.files.options import DateOrder
from lumenwatch.files.units import Unit
from lumenwatch.files.wall_clock import NAIVE_EPOCH

_STOPWATCH = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d)")
_BARE_DATE = re.compile(r"[^\W_]+[-/.][^\W_]+[-/.]\d+")
_DISORDER_S = 3600  # a clock that steps back by less was corrected, and did not pass midnight

_SAMPLE_CELLS = 200
_EXCEL_DAYS_AT_EPOCH = 25_569
_EXCEL_DAYS = (10_000, 80_000)  # 1927 to 2119
_YEARS_S = (-70 * 365.25 * DAY_S, 230 * 365.25 * DAY_S)  # 1900 to 2200
_UNSET_CLOCK_S = 365 * DAY_S
_PACKED = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(\d{4}|\d{6})?")  # 202401311530
_UNIX_SCALES = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3), (1e8, 1))  # from this size, in seconds
UNDATED = "times have no date, and were counted from 1970-01-01"

Moment = tuple[float, int | None]  # a clock's seconds since 1970, and its offset from UTC if known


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


class MomentReader:
    """Reads the cells of one column. `cells` starts the column again, to look ahead."""

    def __init__(
        self,
        cells: Callable[[], Iterator[str]],
        read_number: Callable[[str], float | None],
        order: DateOrder | None,
        unit: Unit | None,
        notes: Notes,
        is_series: bool,
    ) -> None:
        self._cells = cells
        self._read_number = read_number
        self._order = order
        self._unit = unit
        self._notes = notes
        self._is_series = is_series
        self._days_s: dict[str, int] = {}  # of the dates that have been read, as they are written

    def read_all(self, cells: list[str]) -> Iterator[Moment | None]:
        return iter(_all_iso(cells) or map(self.read, cells))

    def read(self, cell: str) -> Moment | None:
        moment = _iso(cell) or self._on_known_day(cell)
        if moment is None:
            if is_blank(cell):
                return None
            moment = self._written(cell) or self._counted(cell)
        if not _YEARS_S[0] <= moment[0] <= _YEARS_S[1]:
            raise CellError(f"{quoted(cell)} is not between the years 1900 and 2200")
        return moment

    def date(self, cell: str) -> date | None:
        if re.fullmatch(r"(19|20)\d\d", cell.strip()):
            self._notes.add("a year alone was read as its 1 January")
            return date(int(cell), 1, 1)
        moment = self.read(cell)
        return EPOCH + timedelta(days=moment[0] // DAY_S) if moment else None

    def _on_known_day(self, cell: str) -> Moment | None:
        day, _, time = cell.partition(" ")
        if (day_s := self._days_s.get(day)) is None:
            return None
        if not time:
            return day_s, None
        clock = dates.parse_clock(time) if time[0].isdigit() else None
        return clock and (day_s + clock.seconds, clock.offset_s)

    def _written(self, cell: str) -> Moment | None:
        written = None if cell.isdecimal() else dates.parse_date(cell)
        if written is None:
            return None
        day, day_s = cell.partition(" ")[0], self._day(written, cell) * DAY_S
        if _BARE_DATE.fullmatch(day):
            self._days_s[day] = day_s
        return day_s + written.clock.seconds, written.clock.offset_s

    def _day(self, written: dates.WrittenDate, cell: str) -> int:
        days = dates.readings(written.fields)
        if not days:
            raise CellError(f"{quoted(cell)} is not a date in the calendar")
        if dates.is_self_evident(written) or (len(set(days.values())) == 1 < len(days)):
            return next(iter(days.values()))
        if self._order is None:
            self._order = dates.infer_order(self._cells(), cell, self._is_series)
            self._notes.add(f"dates were read as --date-order {self._order}")
        if self._order not in days:
            raise CellError(f"{quoted(cell)} is not a date in the column's order, {self._order}")
        return days[self._order]

    def _counted(self, cell: str) -> Moment:
        if (packed := _PACKED.fullmatch(cell.strip())) and self._is_packed:
            year, month, day, clock = packed.groups("0000")
            moment = _iso(f"{year}-{month}-{day}T{clock}")
        elif ":" in cell and self._is_undated and (seconds := undated_s(cell)) is not None:
            self._notes.add(UNDATED)
            moment = self._midnights.count_on(seconds), 0
        else:
            number = self._number(cell)
            moment = None if number is None else self._from_number(number)
        if moment is None:
            raise CellError(f"{quoted(cell)} is not a date{' and time' * self._is_series}")
        return moment

    def _number(self, cell: str) -> float | None:
        try:
            return self._read_number(cell)
        except CellError:
            return None

    def _numbers(self) -> Iterator[float]:
        return (number for number in map(self._number, self._cells()) if number is not None)

    @cached_property
    def _sample(self) -> list[str]:
        return [cell.strip() for cell in islice(self._cells(), _SAMPLE_CELLS)]

    @cached_property
    def _is_undated(self) -> bool:
        """Among dates, a bare clock or a small number is a damaged cell and not a time in 1970."""
        dated = (_iso(c) or (undated_s(c) is None and dates.parse_date(c)) for c in self._sample)
        return self._is_series and not any(dated)

    @cached_property
    def _midnights(self) -> Midnights:
        return Midnights(self._sample)

    @cached_property
    def _is_packed(self) -> bool:
        digits = filter(str.isdecimal, self._sample)
        return self._unit is None and all(len(d) == 4 or _PACKED.fullmatch(d) for d in digits)

    @cached_property
    def _from_number(self) -> Callable[[float], Moment | None]:
        """What the column's numbers count, by its header and by their size."""
        size = median_low(map(abs, islice(self._numbers(), _SAMPLE_CELLS)))
        for least, scale_s in _UNIX_SCALES:
            if size >= least and (not self._unit or size * self._unit.scale >= 1e8):
                return partial(self._from_unix, scale_s)
        if not self._is_undated or (not self._unit and all(map(_is_excel_day, self._numbers()))):
            self._notes.add("numbers were read as Excel dates")
            return _from_excel
        unit_s = self._unit.scale if self._unit else 1
        assumed = "" if self._unit else ' as seconds (a header such as "time (h)" names the unit)'
        self._notes.add(UNDATED + assumed)
        return lambda number: (number * unit_s, 0)

    def _from_unix(self, scale_s: float, number: float) -> Moment | None:
        """In a series, a time in 1970 is a cell cut short or a clock that was never set."""
        time_s = number * scale_s
        return None if self._is_series and time_s < _UNSET_CLOCK_S else (time_s, 0)


def _iso(cell: str) -> Moment | None:
    if cell[4:5] != "-":
        return None
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    offset = moment.utcoffset()
    if offset is None:
        return (moment - NAIVE_EPOCH).total_seconds(), None
    return moment.timestamp() + offset.total_seconds(), int(offset.total_seconds())


def _all_iso(cells: list[str]) -> list[Moment] | None:
    """If all are in ISO's form and within the years, and all or none state their offsets."""
    try:
        moments = [datetime.fromisoformat(cell) for cell in cells if cell[4] == "-"]
        is_local = moments[0].tzinfo is None
        epoch = NAIVE_EPOCH if is_local else NAIVE_EPOCH.replace(tzinfo=UTC)
        times_s = [(moment - epoch).total_seconds() for moment in moments]
    except (ValueError, IndexError, TypeError):
        return None
    is_within = _YEARS_S[0] + DAY_S < min(times_s) and max(times_s) < _YEARS_S[1] - DAY_S
    if len(moments) < len(cells) or not is_within:
        return None
    return list(zip(times_s, repeat(None if is_local else 0)))


def _is_excel_day(number: float) -> bool:
    return _EXCEL_DAYS[0] <= number < _EXCEL_DAYS[1]


def _from_excel(days: float) -> Moment | None:
    """To the second: a serial number is seldom saved with the digits for more."""
    return (round((days - _EXCEL_DAYS_AT_EPOCH) * DAY_S), None) if _is_excel_day(days) else None
