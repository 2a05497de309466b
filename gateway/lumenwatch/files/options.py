"""What a user can say about a table, where the file itself does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

UNREAD = "-"  # in place of a header: leave this column out


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


@dataclass(frozen=True)
class TableOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # name → header, or number from 1
    decimal: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None
    date_order: DateOrder | None = None
    timezone: str | None = None
