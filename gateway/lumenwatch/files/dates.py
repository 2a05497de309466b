"""Dates and times of day, as they are written."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from lumenwatch.files.cells import AmbiguityError, quoted, unwrapped
from lumenwatch.files.options import DateOrder

DAY_S = 86_400
EPOCH = date(1970, 1, 1)

_MAX_CHARS = 64
_MONTHS = "january february march april may june july august september october november december"
_ZONES_H = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES_H |= {"msk": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?"
_CLOCK = re.compile(
    r"(?P<h>\d\d?)(?:[:.h](?P<m>[0-5]\d)"
    r"(?:[:.](?P<s>(?:[0-5]\d|60)(?:[.,]\d+|:\d{3})?))?|(?= ?[ap]))"
    rf" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:{_OFFSET}|(?P<zone>z|utc|msk|[a-z]{{2,3}}t))?"
)
# Before and after noon, as Windows writes them in other languages. The last three go in front.
_AM = "dop., a. m., vorm., de., ap., fm, öö, sa, π.μ., πμ, дп, ص, 上午, 午前, 오전"
_PM = "odp., p. m., nachm., du., ip., em, ös, ch, μ.μ., μμ, пп, م, 下午, 午後, 오후"
_HALVES = {word: half for half, words in (("am", _AM), ("pm", _PM)) for word in words.split(", ")}
_LOCAL_CLOCK = re.compile(
    r"(?:(上午|下午|午前|午後|오전|오후) ?)?"
    r"(\d\d?)[:时時시] ?(\d\d)(?:[:分분] ?(\d\d)[秒초]?|[分분])?"
    rf"(?: ?({'|'.join(map(re.escape, _HALVES))}))?$"
)
_FIELD = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE_AND_TIME = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_FIELD}([-/., 年]+){_FIELD}[-/., 月]+"
    r"(\d{1,4})(?:日|\.| ?г\.?)?(?:(?:[ t_,]+| at | - )(\d.*))?"
)


class Clock(NamedTuple):
    seconds: float  # since midnight; 24:00 is a whole day
    offset_s: int | None  # from UTC, where it is written


class WrittenDate(NamedTuple):
    fields: tuple[str, str, str]
    separator: str
    clock: Clock


def _plain(cell: str) -> str:
    if len(cell) > _MAX_CHARS:
        return ""
    text = " ".join(unwrapped(cell).lower().split()).lstrip("'")
    is_plain = text.isascii() and text[-1:].isdigit()
    return text if is_plain else _LOCAL_CLOCK.sub(_english_clock, text)


def _english_clock(found: re.Match[str]) -> str:
    before, hours, minutes, seconds, after = found.groups()
    return f"{hours}:{minutes}{f':{seconds}' if seconds else ''}{_HALVES.get(before or after, '')}"


def parse_offset(text: str) -> int | None:
    """Seconds east of UTC, from text such as "UTC+3" or "-05:00"."""
    found = re.fullmatch(_OFFSET, _plain(text))
    return _offset_s(found) if found else None


def _offset_s(found: re.Match[str]) -> int:
    seconds = int(found["hours"]) * 3600 + int(found["minutes"] or 0) * 60
    return -seconds if found["sign"] == "-" else seconds


@lru_cache(maxsize=2048)
def parse_clock(cell: str) -> Clock | None:
    found = _CLOCK.fullmatch(_plain(cell))
    if not found or (found["half"] and int(found["h"]) > 12):
        return None
    hours = int(found["h"])
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"] == "p")
    seconds = (
        hours * 3600 + int(found["m"] or 0) * 60 + float(re.sub("[,:]", ".", found["s"] or "0"))
    )
    if seconds > DAY_S:
        return None
    if found["sign"]:
        return Clock(seconds, _offset_s(found))
    return Clock(seconds, _ZONES_H[found["zone"]] * 3600 if found["zone"] in _ZONES_H else None)


def parse_date(cell: str) -> WrittenDate | None:
    """A date, with or without a time of day, before its order is known."""
    found = _DATE_AND_TIME.fullmatch(_plain(cell))
    clock = found and (parse_clock(found[5]) if found[5] else Clock(0, None))
    return WrittenDate((found[1], found[3], found[4]), found[2], clock) if found and clock else None


@lru_cache(maxsize=256)
def readings(fields: tuple[str, str, str]) -> dict[DateOrder, int]:
    """Days since 1970, under each order that gives a real date."""
    days = {order: _day(dict(zip(order, fields, strict=True))) for order in DateOrder}
    return {order: day for order, day in days.items() if day is not None}


def _day(fields: dict[str, str]) -> int | None:
    year, month, day = fields["y"], fields["m"], fields["d"]
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    names = (n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month))
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # as POSIX does
        return (date(century + int(year), int(next(names, month)), int(day)) - EPOCH).days
    except ValueError:
        return None


def infer_order(cells: Iterable[str], example: str, is_series: bool) -> DateOrder:
    """The order of a column's dates: the only one that fits them all, or makes a series run on."""
    possible = set(DateOrder)
    steps: Counter[DateOrder] = Counter()
    last: WrittenDate | None = None
    has_times_of_day = False
    for written in filter(None, map(parse_date, cells)):
        days = readings(written.fields)
        if not days or is_self_evident(written):
            continue
        possible = possible & days.keys() or possible
        if len(possible) == 1:
            return possible.pop()
        if last and last.fields == written.fields:
            has_times_of_day = True
        elif last:
            before = readings(last.fields)
            steps.update(o for o in days.keys() & before.keys() if abs(days[o] - before[o]) == 1)
        last = written
    if is_series and has_times_of_day:
        possible = {o for o in possible if steps[o] == max(steps[each] for each in possible)}
    return _by_custom(possible, last.separator if last else "", example)


def is_self_evident(written: WrittenDate) -> bool:
    """Whether it starts with its year, or spells out its month and year."""
    first, second, third = written.fields
    return len(first) == 4 or (len(third) == 4 and not (first + second).isdecimal())


def _by_custom(possible: set[DateOrder], separator: str, example: str) -> DateOrder:
    """A two-digit year comes last, and dates with dots start with the day."""
    possible = possible - {DateOrder.YMD} or possible
    if len(possible) == 1:
        return possible.pop()
    if "." in separator:
        return DateOrder.DMY
    raise AmbiguityError(
        f"{quoted(example)} may be day first or month first;"
        " give --date-order dmy or --date-order mdy"
    )
