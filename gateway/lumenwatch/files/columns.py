"""The columns that a command wants, and which of a file's headers they are."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

from lumenwatch.files.units import Unit, Units, key

_BRACKETS = re.compile(r"[(\[{（]([^()\[\]{}（）]*)[)\]}）]")
_ZONE = re.compile(r"(?:UTC|GMT)\s*(?:[+-]\d\d?(?::?\d\d)?)?", re.IGNORECASE)
# Loggers add their serial numbers, or the number of the channel or of the column.
_LOGGER_TAGS = re.compile(r"\([^()]*S/N:[^()]*\)|^Ch: ?\d+ ?-|^\d{1,3}:(?=[^\W\d])")
_MAX_HEADER_CHARS = 200


@dataclass(frozen=True)
class Column:
    """Numbers are read as floats, times as Unix seconds, dates as `datetime.date`."""

    name: str
    aliases: tuple[str, ...] = ()  # the best first
    kind: Literal["number", "text", "time", "date"] = "number"
    units: Units = field(default_factory=dict)
    required: bool = False  # the column, and a value in every row
    measured: bool = False  # an instrument's word for a fault, such as OVER, reads as NaN
    small: bool = False  # never reaches 1,000, so 75.125 and 75,125 both hold a decimal mark
    incidental: bool = False  # never a reason to refuse a file, unless `--column` names it
    forgiving: bool = False  # a cell that is no number reads as NaN, and does not cost its row
    with_unit: tuple[str, ...] = ()  # aliases that are too vague without a unit, such as Intensity
    words: Mapping[str, float] = field(default_factory=dict)  # that may stand for a number

    @cached_property
    def _spellings(self) -> dict[str, tuple[int, Unit | None]]:
        names = list(enumerate(map(key, (self.name, *self.aliases))))[::-1]
        with_unit: dict[str, tuple[int, Unit | None]] = {
            name + joint + symbol: (rank, unit)
            for rank, name in [*enumerate(map(key, self.with_unit), len(names)), *names]
            for joint in ("", "in")
            for symbol, unit in self.units.items()
        }
        return with_unit | {name: (rank, None) for rank, name in names}

    def rank(self, header: str) -> int | None:
        """How well a header names this column: 0 is best, None is not at all."""
        is_plain = not self.incidental or self.is_name_and_unit(header)  # not "Voltage (LED)"
        found = self._spellings.get(_stem(header)) if is_plain else None
        found = found or self._spellings.get(_whole(header))
        return found[0] if found else None

    def unit(self, header: str) -> Unit | None:
        """The unit that a header states: in brackets, joined to the name, or as its last word."""
        for remark in _remarks(header):
            if remark in self.units:
                return self.units[remark]
        _, joined = self._spellings.get(_stem(header), (0, None))
        words = re.split(r"[\s_,/°]+", _BRACKETS.sub("", _plain(header)).strip())
        return joined or self.units.get(key(words[-1]))

    def is_named_by(self, header: str) -> bool:
        """Leaving aside what is in brackets."""
        return _stem(header) in self._spellings

    def is_name_and_unit(self, header: str) -> bool:
        remarks = filter(None, _remarks(header))
        return self.is_named_by(header) and all(remark in self.units for remark in remarks)

    def has_strange_unit(self, header: str) -> bool:
        """Whether brackets hold something that may be a unit, but none of this quantity's."""
        stated = any(_remarks(header)) and self.unit(header) is None
        return stated and self.kind == "number" and bool(self.units)


def aliases(listed: str) -> tuple[str, ...]:
    return tuple(listed.split(", "))


class Header(NamedTuple):
    position: int  # from 0
    text: str
    number: float | None = None  # of a header such as "1,000 h"

    def __str__(self) -> str:
        return f"column {shown(self.text)}" if self.text else f"column {self.position + 1}"


def zone_in(header: str) -> str | None:
    """The zone of a header such as "Date Time, GMT-05:00"."""
    found = _ZONE.search(header)
    return found[0] if found else None


def shown(header: str) -> str:
    """For a message. What it gives can be pasted into `--column`, with or without its quotes."""
    return repr(header[:_MAX_HEADER_CHARS])


def listed(headers: Iterable[str], most: int = 12) -> str:
    texts = [shown(each) for each in headers if each]
    return ", ".join(texts[:most]) + ", …" * (len(texts) > most)


def _plain(header: str) -> str:
    return _LOGGER_TAGS.sub("", header[:_MAX_HEADER_CHARS])


@lru_cache(128)  # each column asks about each cell of a row
def _stem(header: str) -> str:
    return key(_ZONE.sub("", _BRACKETS.sub("", _plain(header))))


@lru_cache(128)
def _whole(header: str) -> str:
    return key(_plain(header))


def _remarks(header: str) -> Iterator[str]:
    return map(key, _BRACKETS.findall(_plain(header)))


def match(
    headers: Sequence[str], columns: Sequence[Column], chosen: Mapping[str, str]
) -> dict[str, list[int]]:
    """For each column that is there, the positions of the headers that name it equally well."""
    found = {name: at for name, wanted in chosen.items() if (at := chosen_by(headers, wanted))}
    taken = {position for positions in found.values() for position in positions}
    candidates = sorted(
        (rank, order, position)
        for position, header in enumerate(headers)
        if any(map(str.isalpha, header[:_MAX_HEADER_CHARS]))
        for order, column in enumerate(columns)
        if column.name not in chosen and (rank := column.rank(header)) is not None
        if not _is_anothers(header, column, columns)
    )
    best: dict[int, int] = {}
    for rank, order, position in candidates:
        if position not in taken and best.setdefault(order, rank) == rank:
            found.setdefault(columns[order].name, []).append(position)
            taken.add(position)
    return found


def _is_anothers(header: str, column: Column, columns: Sequence[Column]) -> bool:
    """Read without its brackets, "U (V)" would spell `uv`."""
    others = (each for each in columns if each.incidental)
    return not column.is_named_by(header) and any(each.is_name_and_unit(header) for each in others)


def chosen_by(headers: Sequence[str], wanted: str, by_number: bool = True) -> list[int]:
    """The header that `--column` names: exactly, loosely, or by its number."""
    pasted = wanted, f"'{wanted}'", f'"{wanted}"'
    if at := [i for i, header in enumerate(headers) if header and shown(header) in pasted]:
        return at
    for form in (str.strip, _whole, _stem):
        if form(wanted) and (at := [i for i, h in enumerate(headers) if form(h) == form(wanted)]):
            return at
    if by_number and re.fullmatch(r"[1-9]\d{0,4}", wanted) and int(wanted) <= len(headers):
        return [int(wanted) - 1]
    return []
