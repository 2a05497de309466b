"""Alerts, what operators do with them, maintenance windows and notifications."""

import time
from typing import Annotated

from fastapi import APIRouter, Depends, Request
from pydantic import Field

from lumenwatch.alerts import lifecycle
from lumenwatch.alerts.listed import Alert
from lumenwatch.store import alert_search, transaction, windows
from lumenwatch.web.dependencies import Database, Querying, ThisGateway, UserName
from lumenwatch.web.schemas import Body, Id, InPeriod, Moment, Name, Note, Page, Paged, unix_s
from lumenwatch.web.views.alerts import AlertSearch, Window, coming_windows, matching
from lumenwatch.web.views.notify_routes import RouteTest, send_test

router = APIRouter(tags=["alerts"])


class Remark(Body):
    note: Note = ""


class Shelving(Remark):
    until: Moment


class NewWindow(Body):
    site: Name
    zone: Name | None = None
    node: Name | None = None
    starts: Moment | None = Field(None, description="Now, if absent")
    ends: Moment
    note: Note = ""


@router.get("/alerts")
def alerts(
    request: Request,
    db: Database,
    search: Annotated[AlertSearch, Depends()],
    period: InPeriod,
    paging: Paged,
) -> Page[Alert]:
    """Outages first, then the most severe, then the newest. Closed ones only if `state` asks, or
    if a period is given: that is of when they were raised."""
    if period.unix_s() and "state" not in request.query_params:
        search.state = "all"
    return matching(db, search, paging, period)


@router.get("/alerts/{alert_id}")
def alert(db: Database, alert_id: Id) -> Alert:
    """One alert, open or closed."""
    return Alert.of(alert_search.one(db, alert_id))


@router.post("/alerts/{alert_id}/acknowledge")
def acknowledge(db: Database, user: UserName, alert_id: Id, body: Remark | None = None) -> Alert:
    """Marks the alert as seen. It stays open until its cause has gone."""
    lifecycle.handle(db, alert_id, "acknowledged", user, body.note if body else "", time.time())
    return Alert.of(alert_search.one(db, alert_id))


@router.post("/alerts/{alert_id}/shelve")
def shelve(db: Database, user: UserName, alert_id: Id, body: Shelving) -> Alert:
    """Sets the alert aside. It is raised and announced again at `until`, if its cause remains."""
    lifecycle.handle(db, alert_id, "shelved", user, body.note, time.time(), unix_s(body.until))
    return Alert.of(alert_search.one(db, alert_id))


@router.post("/alerts/{alert_id}/close")
def close(db: Database, user: UserName, alert_id: Id, body: Remark | None = None) -> Alert:
    """Closes the alert for good. A limit state stays until the service record closes it."""
    lifecycle.handle(db, alert_id, "closed", user, body.note if body else "", time.time())
    return Alert.of(alert_search.one(db, alert_id))


@router.get("/windows")
def list_windows(db: Database, paging: Paged) -> Page[Window]:
    """The maintenance windows that have not ended, the earliest first."""
    return coming_windows(db, paging)


@router.post("/windows", status_code=201)
def add_window(db: Database, user: UserName, new: NewWindow, query: Querying) -> Window:
    """Adds a maintenance window. An alert that begins in it is shelved until an hour after it."""
    place = new.site, new.zone or None, new.node or None
    span = unix_s(new.starts) if new.starts else int(time.time()), unix_s(new.ends)
    with transaction(db):
        window = Window.of(db, windows.add(db, place, span, new.note, user), time.time())
        query([window.warning] if window.warning else [])
    return window


@router.post("/windows/{window_id}/end")
def end_window(db: Database, window_id: Id) -> Window:
    """Ends a maintenance window now, or calls it off."""
    return Window.of(db, windows.end(db, window_id, now := time.time()), now)


@router.post("/notify/{name}/test")
def test_route(db: Database, gateway: ThisGateway, name: str) -> RouteTest:
    """Sends a test message by a route of notifications, and says what each service answered."""
    return send_test(db, gateway.settings, name)
