"""Alerts and maintenance windows."""

import time
from dataclasses import asdict, dataclass
from typing import Literal, Self

from pydantic import BaseModel, Field

from lumenwatch.alerts.listed import Alert
from lumenwatch.store import Db, Row, alert_search, windows
from lumenwatch.store.alerts import Severity, State
from lumenwatch.store.fleet import Text
from lumenwatch.store.queues import ALERTS
from lumenwatch.times import Time
from lumenwatch.web.dependencies import wait_for
from lumenwatch.web.schemas import Page, Paging, Period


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


def matching(
    db: Db, search: AlertSearch, paging: Paging, period: Period | None = None
) -> Page[Alert]:
    wait_for(ALERTS, db)
    filters = asdict(search) | (period.unix_s() if period else {})
    rows, total = alert_search.page(db, filters, paging.offset, paging.limit)
    return paging.page(list(map(Alert.of, rows)), total)


def coming_windows(db: Db, paging: Paging) -> Page[Window]:
    rows, total = windows.coming(db, now := time.time(), paging.offset, paging.limit)
    return paging.page([Window.of(db, row, now) for row in rows], total)
