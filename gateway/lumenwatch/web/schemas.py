"""The types that requests and answers have in common."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from math import inf
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Header, Path, Query
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictInt

from lumenwatch.errors import InputError
from lumenwatch.maintenance.edits import WorkDone
from lumenwatch.rules import Action
from lumenwatch.store.site_details import Money

Item = TypeVar("Item")

LUMINAIRE = "/luminaires/{site}/{node}"


def _storable(text: str) -> str:
    text.encode()  # JSON can spell half a surrogate pair
    if "\0" in text:
        raise ValueError("must not hold a null character")
    return text


def unix_s(moment: datetime) -> int:
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _in_our_era(moment: datetime) -> datetime:
    if not 1970 < moment.year < 2200:
        raise ValueError("the year must be between 1970 and 2200")
    return moment


Moment = Annotated[datetime, AfterValidator(_in_our_era), Field(description="UTC, unless it says")]
Id = Annotated[int, Path(ge=1, le=2**53)]
Offset = Annotated[int, Query(ge=0, le=10**9)]
After = Annotated[
    str | None, Query(max_length=4000, description="The last page's `next`, in place of `offset`")
]
HorizonDays = Annotated[int, Query(ge=0, le=3653)]
Confirm = Annotated[bool, Query(description="Takes a value that was refused as unlikely")]
IfMatch = Annotated[str | None, Header(include_in_schema=False)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_storable)]
Note = Annotated[str, Field(max_length=4000), AfterValidator(_storable)]


class Body(BaseModel):
    """A misspelt key is refused, so that nothing is left out unnoticed."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Details(Body):
    """Those that several luminaires can share."""

    zone: Name | None = None
    circuit: Name | None = Field(None, description="The feeder or cabinet that powers it")
    batch: Name | None = None
    inventory_profile: Name | None = Field(None, alias="profile")
    installed: date | None = None
    warranty_until: date | None = None


class EntryDetails(Body):
    """All of a service entry but its action."""

    time: Moment | None = Field(None, description="Now, if absent. UTC, unless it says")
    note: Note = ""
    author: Name | None = Field(None, description="Who did the work, if not who is signed in")
    operating_h: Annotated[float, Field(ge=0, le=1e6)] | None = Field(
        None, description="The luminaire's hours at that time, if no node has counted them all"
    )
    relearn: bool = Field(
        False, description="With no_fault_found: learn the initial values of what it closes again"
    )
    work_order: Name | StrictInt | None = Field(None, description="Another system's reference")
    cost: Money | None = Field(None, description="Of the work on one luminaire")

    def work(self, action: Action, user: str, now: float) -> WorkDone:
        time = unix_s(self.time) if self.time else int(now)
        author = (self.author or "").strip() or user
        order = str("" if self.work_order is None else self.work_order).strip() or None
        return WorkDone(
            action, time, author, self.note, self.operating_h, self.relearn, order, self.cost
        )


class Refusal(BaseModel):
    detail: str
    unlikely: bool = Field(False, description="It is taken if sent again with `?confirm=true`")


REFUSALS: dict[int | str, dict[str, Any]] = {
    400: {"model": Refusal, "description": "The body cannot be read"},
    401: {"model": Refusal, "description": "Needs sign-in or a token"},
    403: {"model": Refusal, "description": "Needs the operator role, or more sites"},
    404: {"model": Refusal, "description": "There is no such thing"},
    422: {"model": Refusal, "description": "Bad input"},
    413: {"model": Refusal, "description": "The body is too long"},
    503: {"model": Refusal, "description": "The database is full or busy; try again"},
}


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    total: int
    offset: int
    limit: int


class Continued(Page[Item], Generic[Item]):
    next: str | None = Field(description="Gives the next page as `after`; null on the last")


@dataclass
class Paging:
    offset: Offset = 0
    limit: Annotated[int, Query(ge=1, le=1000)] = 100

    def page(self, items: list[Item], total: int) -> Page[Item]:
        return Page(items=items, total=total, offset=self.offset, limit=self.limit)

    @property
    def slice(self) -> slice:
        return slice(self.offset, self.offset + self.limit)


Paged = Annotated[Paging, Depends()]


@dataclass
class Period:
    since: Annotated[Moment | None, Query(description="From this time; UTC, unless it says")] = None
    until: Annotated[Moment | None, Query(description="Up to this time, and without it")] = None

    def unix_s(self) -> dict[str, int]:
        """Of those that are given."""
        given = {key: unix_s(value) for key, value in vars(self).items() if value}
        if given.get("until", inf) <= given.get("since", 0):
            raise InputError("until: must be after since")
        return given


InPeriod = Annotated[Period, Depends()]
