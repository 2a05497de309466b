"""Alerts and maintenance windows."""

import time
from dataclasses import asdict, dataclass
from typing import Literal

from pydantic import BaseModel, Field

from lumenwatch.store import Db, alert_search, windows
from lumenwatch.store.alerts import Severity, State
from lumenwatch.store.fleet import Text
from lumenwatch.store.queues import ALERTS
from lumenwatch.web.dependencies import wait_for
from lumenwatch.web.schemas import Page, Paging, Time


class Alert(BaseModel):
    id: int
    site: str
    node: str | None = Field(description="Of a group, one member; null for the whole site")
    name: str | None
    zone: str | None
    severity: Severity
    cause: str = Field(
        description="A criterion, or initial_pulsation, supply, daytime, sensor, node, silent or"
        " site_silent"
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
    luminaires: int | None = Field(description="How many share it, if it is a group's")
    circuit: str | None = Field(description="That the group is on; null if it is by zone")


class Window(BaseModel):
    id: int
    site: str
    zone: str | None
    node: str | None
    starts: Time
    ends: Time
    note: str
    author: str


@dataclass
class AlertSearch:
    state: State | Literal["open", "all"] = "open"
    severity: Severity | None = None
    site: Text = None
    node: Text = None


def matching(db: Db, search: AlertSearch, paging: Paging) -> Page[Alert]:
    wait_for(ALERTS, db)
    rows, total = alert_search.page(db, asdict(search), paging.offset, paging.limit)
    return paging.page([Alert(**row) for row in rows], total)


def coming_windows(db: Db, paging: Paging) -> Page[Window]:
    rows, total = windows.coming(db, time.time(), paging.offset, paging.limit)
    return paging.page([Window(**row) for row in rows], total)
