"""Times as answers give them, and dates and months as a site's own clock has them."""

import re
from datetime import date, datetime, tzinfo
from functools import cache
from typing import Annotated, NamedTuple, Self
from zoneinfo import available_timezones

from pydantic import Field

from lumenwatch.errors import InputError

Time = Annotated[datetime, Field(description="UTC")]  # also made from Unix seconds


def date_at(unix_s: float, time_zone: tzinfo) -> date:
    return datetime.fromtimestamp(unix_s, time_zone).date()


def start_of(day: date, time_zone: tzinfo) -> int:
    return int(datetime(day.year, day.month, day.day, tzinfo=time_zone).timestamp())


@cache
def time_zone_names() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


@cache
def _time_zones_by_lower_case() -> dict[str, str]:
    return {each.lower(): each for each in time_zone_names()}


def time_zone_named(name: str) -> str:
    """As the tz database spells it."""
    names = _time_zones_by_lower_case()
    if (found := names.get(name.strip().lower())) is None:
        like = [x for key, x in names.items() if key.endswith(f"/{name.strip().lower()}")]
        raise ValueError(f"is not a time zone; write it as {[*like, 'Europe/Berlin'][0]}")
    return found


class Month(NamedTuple):
    year: int
    month: int

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (found := re.fullmatch(r"(199[0-9]|2[01][0-9]{2})-(0?[1-9]|1[0-2])", text.strip())):
            raise InputError(f"month: {text!r:.40} is not a month; write it as 2026-11")
        return cls(int(found[1]), int(found[2]))

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(day.year, day.month)

    def plus(self, months: int) -> "Month":
        year, earlier = divmod(12 * self.year + self.month - 1 + months, 12)
        return Month(year, earlier + 1)

    @property
    def first_day(self) -> date:
        return date(self.year, self.month, 1)

    def span(self, time_zone: tzinfo) -> range:
        """Its Unix seconds."""
        return range(*(start_of(each.first_day, time_zone) for each in (self, self.plus(1))))

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}"
