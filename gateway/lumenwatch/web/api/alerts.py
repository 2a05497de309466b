"""Alerts, and what operators do with them."""

import time
from dataclasses import asdict, dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Path
from pydantic import BaseModel, Field

from lumenwatch.alerts import lifecycle
from lumenwatch.errors import NotFoundError
from lumenwatch.store import Db, select
from lumenwatch.store.alerts import RANK, Severity, State
from lumenwatch.store.queues import ALERTS
from lumenwatch.web.api.listing import Text
from lumenwatch.web.api.schemas import LARGEST_ID, Body, Moment, Note, Page, Paged, Time, unix_s
from lumenwatch.web.dependencies import Database, UserName, wait_for

router = APIRouter(tags=["alerts"])

AlertId = Annotated[int, Path(ge=1, le=LARGEST_ID)]

_ALERTS = "alert LEFT JOIN luminaire ON luminaire.id = luminaire_id"
_COLUMNS = (
    "alert.*, node, name, zone, iif(state = 'closed', coalesce(cleared, handled), NULL) closed"
)
_MATCHES = {
    "site": "alert.site = :site",
    "node": "node = :node",
    "severity": "severity = :severity",
}
_IN_STATE = {
    "open": "cleared IS NULL AND handling != 'closed'",
    "closed": "state = 'closed'",
    "all": "1",
}
_OPEN_FIRST = f"state = 'closed', iif(state = 'closed', 0, {RANK}), raised DESC, alert.id DESC"


class Alert(BaseModel):
    id: int
    site: str
    node: str | None = Field(description="Null for an alert about the whole site")
    name: str | None
    zone: str | None
    severity: Severity
    cause: str = Field(
        description="A criterion, or initial_pulsation, supply, sensor, node, silent or site_silent"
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


@dataclass
class AlertSearch:
    state: State | Literal["open", "all"] = "open"
    severity: Severity | None = None
    site: Text = None
    node: Text = None

    def where(self) -> str:
        in_state = _IN_STATE.get(self.state, "cleared IS NULL AND handling = :state")
        return " AND ".join([in_state, *(sql for k, sql in _MATCHES.items() if getattr(self, k))])

    def count(self, db: Db) -> int:
        query = f"SELECT count(*) FROM {_ALERTS if self.node else 'alert'} WHERE {self.where()}"
        return int(db.execute(query, asdict(self)).fetchone()[0])


class Remark(Body):
    note: Note = ""


class Shelving(Remark):
    until: Moment


@router.get("/alerts")
def alerts(db: Database, search: Annotated[AlertSearch, Depends()], paging: Paged) -> Page[Alert]:
    """The most severe first, then the newest. Closed ones only when `state` asks for them."""
    wait_for(ALERTS, db)
    rows = select(
        db,
        f"SELECT {_COLUMNS} FROM {_ALERTS} WHERE {search.where()}"
        f" ORDER BY {_OPEN_FIRST} LIMIT :limit OFFSET :offset",
        asdict(search) | asdict(paging),
    )
    return paging.page([Alert(**row) for row in rows], search.count(db))


@router.get("/alerts/{alert_id}")
def alert(db: Database, alert_id: AlertId) -> Alert:
    """One alert, open or closed."""
    if rows := select(db, f"SELECT {_COLUMNS} FROM {_ALERTS} WHERE alert.id = ?", (alert_id,)):
        return Alert(**rows[0])
    raise NotFoundError(f"there is no alert {alert_id}")


@router.post("/alerts/{alert_id}/acknowledge")
def acknowledge(
    db: Database, user: UserName, alert_id: AlertId, body: Remark | None = None
) -> Alert:
    """It stays open until its cause has gone."""
    lifecycle.handle(db, alert_id, "acknowledged", user, body.note if body else "", time.time())
    return alert(db, alert_id)


@router.post("/alerts/{alert_id}/shelve")
def shelve(db: Database, user: UserName, alert_id: AlertId, body: Shelving) -> Alert:
    """It is raised and announced again at that time, if its cause is still there."""
    lifecycle.handle(db, alert_id, "shelved", user, body.note, time.time(), unix_s(body.until))
    return alert(db, alert_id)


@router.post("/alerts/{alert_id}/close")
def close(db: Database, user: UserName, alert_id: AlertId, body: Remark | None = None) -> Alert:
    """For good. A limit state itself stays until the service record closes it."""
    lifecycle.handle(db, alert_id, "closed", user, body.note if body else "", time.time())
    return alert(db, alert_id)
