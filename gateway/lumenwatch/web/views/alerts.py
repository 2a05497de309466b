"""Alerts and maintenance windows."""

import time
from dataclasses import asdict, dataclass
from typing import Literal, Self

from pydantic import BaseModel, Field

from lumenwatch.store import Db, Row, alert_search, windows
from lumenwatch.store.alerts import Severity, State
from lumenwatch.store.fleet import Text
from lumenwatch.store.queues import ALERTS
from lumenwatch.web.dependencies import wait_for
from lumenwatch.web.schemas import Page, Paging, Time
from lumenwatch.words.alerts import sentence


class Alert(BaseModel):
    id: int
    site: str
    node: str | None = Field(description="Of a group, one member; null for the whole site")
    name: str | None
    zone: str | None
    severity: Severity
    cause: str = Field(
        description="A criterion, or initial_pulsation, supply, daytime, sensor, misreading, node,"
        " left_out, two_nodes, silent or site_silent"
    )
    sentence: str
    state: State
    raised: Time = Field(description="For silence, the node's last report")
    closed: Time | None
    handled: Time | None = Field(description="When an operator last acted on it")
    handled_by: str | None
    note: str
    shelved_until: Time | None
    window_id: int | None = Field(description="The maintenance window that has shelved it")
    luminaires: int | None = Field(
        description="Of a group, how many have its cause; once it is over, had"
    )
    circuit: str | None = Field(description="That the group is on; null if it is by zone")

    @classmethod
    def of(cls, row: Row) -> Self:
        return cls.model_validate(dict(row, sentence=sentence(row)))


class Window(BaseModel):
    id: int
    site: str
    zone: str | None
    node: str | None
    starts: Time
    ends: Time
    note: str
    author: str
    warning: str | None = Field(description="Why it will shelve nothing")

    @classmethod
    def of(cls, db: Db, row: Row, now: float) -> Self:
        warning = None
        if not windows.covers_any(db, row["site"], row["zone"], row["node"]):
            warning = "it covers no luminaire that is in service"
        elif row["ends"] + windows.GRACE_S <= now:
            warning = "it has already ended"
        return cls(**row, warning=warning)


@dataclass
class AlertSearch:
    state: State | Literal["open", "all"] = "open"
    severity: Severity | None = None
    site: Text = None
    node: Text = None


def matching(db: Db, search: AlertSearch, paging: Paging) -> Page[Alert]:
    wait_for(ALERTS, db)
    rows, total = alert_search.page(db, asdict(search), paging.offset, paging.limit)
    return paging.page(list(map(Alert.of, rows)), total)


def coming_windows(db: Db, paging: Paging) -> Page[Window]:
    rows, total = windows.coming(db, now := time.time(), paging.offset, paging.limit)
    return paging.page([Window.of(db, row, now) for row in rows], total)
