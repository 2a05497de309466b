"""Records with named fields, as JSON, XML and shapefiles hold them, shown as a table."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lumenwatch.errors import InputError
from lumenwatch.files.cells import MAX_COLUMNS, Progress, Record

Fields = dict[str, str]
Numbered = tuple[int, Fields | str]  # a record that is damaged is only its text


@dataclass(frozen=True)
class RecordGrid:
    label: str
    read: Callable[[Progress | None], Iterable[Numbered]]
    delimiter: None = None
    sheet: None = None
    guessed_code_page: str | None = None

    @classmethod
    def of(cls, label: str, records: Iterable[Fields]) -> "RecordGrid":
        """Its line numbers count the records."""
        numbered = list(enumerate(records, 1))
        return cls(label, lambda _: numbered)

    @cached_property
    def headers(self) -> list[str]:
        names: Fields = {}
        for _, fields in self.read(None):
            names |= fields if isinstance(fields, dict) else {}
            if len(names) > MAX_COLUMNS:
                raise InputError(f"{self.label}: past the limit of {MAX_COLUMNS:,} fields")
        return list(names)

    def records(self, progress: Progress | None = None) -> Iterator[Record]:
        headers = self.headers
        yield 0, headers
        for line, fields in self.read(progress):
            if isinstance(fields, str):
                yield line, [fields]
            else:
                yield line, [fields.get(name, "") for name in headers]


def cell(value: Any) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    return "" if value is None else json.dumps(value)


def flattened(value: Any, path: str = "") -> Fields:
    """Nested fields are named by their paths, such as ENERGY.Power and probes[0]."""
    if isinstance(value, dict):
        parts = [(f"{path}.{cell(name)}" if path else cell(name), x) for name, x in value.items()]
    elif isinstance(value, list):
        parts = [(f"{path}[{at}]", each) for at, each in enumerate(value)]
    else:
        return {path: cell(value)}
    return {name: text for own, each in parts for name, text in flattened(each, own).items()}
