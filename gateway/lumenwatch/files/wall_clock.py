"""From what a logger's clock showed, row after row, to Unix time."""

from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from lumenwatch.errors import InputError
from lumenwatch.files.cells import CellError, Notes
from lumenwatch.files.dates import DAY_S, parse_offset

NAIVE_EPOCH = datetime(1970, 1, 1)

_HOUR_S = 3600
_YEAR_S = 365.25 * DAY_S
# One zone for each of the common rules on when the clocks change.
_RULES = (
    "Europe/London",
    "Europe/Berlin",
    "Europe/Helsinki",
    "America/Chicago",
    "Australia/Sydney",
    "Pacific/Auckland",
)
_CLOCK_CHANGE = (
    "the clock jumps an hour as daylight-saving time starts or ends, and was read as running on;"
    " give --timezone to be exact, or --timezone UTC if it did not change"
)
_TYPICAL_YEAR = "the year changes between months, as in a typical year; read as one year running on"


def zone_named(name: str) -> tzinfo:
    offset_s = 0 if name.strip().upper() in ("UTC", "GMT", "Z") else parse_offset(name)
    if offset_s is not None:
        return timezone(timedelta(seconds=offset_s))
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        cause = f"{name!r} is not a time zone; write it as Europe/Berlin or +03:00"
        raise InputError(f"--timezone: {cause}") from None


@lru_cache(maxsize=64)
def _offsets_s(zone: tzinfo, quarter_hour: int) -> tuple[float, ...]:
    wall = NAIVE_EPOCH + timedelta(minutes=15 * quarter_hour)
    first, second = (zone.utcoffset(wall.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return () if first < second else tuple({first.total_seconds(), second.total_seconds()})


def _instants(wall_s: float, zone: tzinfo) -> list[float]:
    """When clocks showed this: twice as they go back, never as they go forward."""
    return sorted(wall_s - offset_s for offset_s in _offsets_s(zone, int(wall_s // 900)))


class WallClock:
    """Follows a column in file order, oldest or newest first. With no zone, times are UTC."""

    def __init__(self, zone: tzinfo | None, notes: Notes) -> None:
        self._zone = zone
        self._notes = notes
        self._last_wall_s: float | None = None
        self._last_s: float | None = None
        self._step_s = 0.0
        self._shift_s = 0.0
        self._repeats_rows = False

    def place(self, wall_s: float, line: int) -> float:
        if self._last_wall_s is not None and wall_s - self._last_wall_s != self._step_s:
            self._bridge(self._last_wall_s, wall_s, line)
        self._last_wall_s = wall_s
        time_s = wall_s + self._shift_s
        if self._zone:
            time_s = self._in_zone(time_s, self._zone)
        if time_s == self._last_s:
            self._repeats_rows = True
        elif self._last_s is not None:
            self._step_s = time_s - self._last_s
        self._last_s = time_s
        return time_s

    def _in_zone(self, wall_s: float, zone: tzinfo) -> float:
        instants = _instants(wall_s, zone)
        if not instants:
            raise CellError(f"clocks in {zone} skipped this time; is --timezone right?")
        if len(instants) == 1 or self._last_s is None:
            return instants[0]
        expected_s = self._last_s + self._step_s
        return min(instants, key=lambda instant: abs(instant - expected_s))

    def _bridge(self, before_s: float, after_s: float, line: int) -> None:
        """Take out a jump that the calendar made, and the luminaire did not."""
        jump_s = after_s - before_s - self._step_s
        if self._is_change_of_year(jump_s, before_s, after_s):
            self._shift_s -= jump_s
            self._notes.add(_TYPICAL_YEAR, line)
        elif not self._zone and self._is_clock_change(jump_s, before_s, after_s):
            self._shift_s -= _HOUR_S if jump_s > 0 else -_HOUR_S
            self._notes.add(_CLOCK_CHANGE, line)

    def _is_change_of_year(self, jump_s: float, before_s: float, after_s: float) -> bool:
        years = round(jump_s / _YEAR_S)
        if not years or jump_s % DAY_S or not 0 < abs(self._step_s) <= DAY_S:
            return False
        days = {(NAIVE_EPOCH + timedelta(seconds=each)).day for each in (before_s, after_s)}
        return 1 in days and abs(jump_s - years * _YEAR_S) < 2 * DAY_S

    def _is_clock_change(self, jump_s: float, before_s: float, after_s: float) -> bool:
        slack_s = abs(self._step_s) / 4
        if abs(abs(jump_s) - _HOUR_S) >= slack_s or abs(self._step_s) > 1.1 * _HOUR_S:
            return False
        if before_s == after_s and self._repeats_rows:
            return False
        return any(
            abs(after - before - self._step_s) < slack_s
            for zone in map(ZoneInfo, _RULES)
            for before in _instants(before_s, zone)
            for after in _instants(after_s, zone)
        )
