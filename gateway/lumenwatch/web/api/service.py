"""The service record."""

import time
from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from lumenwatch.rules import Action
from lumenwatch.store import Db, checkpoints, service
from lumenwatch.web.dependencies import Database, LuminaireId, UserName
from lumenwatch.web.schemas import LUMINAIRE, Body, Id, Moment, Name, Note, unix_s
from lumenwatch.web.views.luminaire import Entry, service_record

router = APIRouter(tags=["service record"])

_APPLIED_WITHIN_S = 5


class NewEntry(Body):
    action: Action
    time: Moment | None = Field(None, description="Now, if absent. UTC, unless it says")
    note: Note = ""
    author: Name | None = Field(None, description="Who did the work, if not who is signed in")
    operating_h: Annotated[float, Field(ge=0, le=1e6)] | None = Field(
        None, description="The luminaire's hours at that time, if no node has counted them all"
    )
    relearn: bool = Field(
        False, description="With no_fault_found: learn the initial values of what it closes again"
    )


@router.get(LUMINAIRE + "/service")
def entries(db: Database, luminaire_id: LuminaireId) -> list[Entry]:
    """The luminaire's service record, oldest first, undone entries included."""
    return service_record(db, luminaire_id)


@router.post(LUMINAIRE + "/service", status_code=201)
def record(db: Database, luminaire_id: LuminaireId, user: UserName, new: NewEntry) -> Entry:
    """Records work that was done. The node need not be online."""
    now = time.time()
    entry_id = service.record(
        db,
        luminaire_id,
        new.action,
        unix_s(new.time) if new.time else int(now),
        author=new.author or user,
        now=now,
        note=new.note,
        operating_h=new.operating_h,
        relearn=new.relearn,
    )
    return _once_applied(db, luminaire_id, entry_id)


@router.post(LUMINAIRE + "/service/{entry_id}/undo")
def undo(db: Database, luminaire_id: LuminaireId, user: UserName, entry_id: Id) -> Entry:
    """The entry stays in the record, and counters and limit states are as if it had not been."""
    service.undo(db, luminaire_id, entry_id, author=user, now=time.time())
    return _once_applied(db, luminaire_id, entry_id)


def _once_applied(db: Db, luminaire_id: int, entry_id: int) -> Entry:
    """Waits for ingest, so that the next request sees the effect. The entry is safe already."""
    deadline = time.monotonic() + _APPLIED_WITHIN_S
    while checkpoints.is_pending(db, luminaire_id) and time.monotonic() < deadline:
        time.sleep(0.02)
    return next(entry for entry in service_record(db, luminaire_id) if entry.id == entry_id)
