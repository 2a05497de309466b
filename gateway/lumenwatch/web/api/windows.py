"""Maintenance windows."""

import time
from typing import Annotated

from fastapi import APIRouter, Path
from pydantic import BaseModel, Field

from lumenwatch.store import select, windows
from lumenwatch.web.api.schemas import (
    LARGEST_ID,
    Body,
    Moment,
    Name,
    Note,
    Page,
    Paged,
    Time,
    unix_s,
)
from lumenwatch.web.dependencies import Database, UserName

router = APIRouter(tags=["alerts"])


class NewWindow(Body):
    site: Name
    zone: Name | None = None
    node: Name | None = None
    starts: Moment | None = Field(None, description="Now, if absent")
    ends: Moment
    note: Note = ""


class Window(BaseModel):
    id: int
    site: str
    zone: str | None
    node: str | None
    starts: Time
    ends: Time
    note: str
    author: str


@router.get("/windows")
def coming(db: Database, paging: Paged) -> Page[Window]:
    """Those that have not ended, the earliest first."""
    source, now = "FROM maintenance_window WHERE ends > ?", time.time()
    query = f"SELECT * {source} ORDER BY starts, id LIMIT ? OFFSET ?"
    items = [Window(**row) for row in select(db, query, (now, paging.limit, paging.offset))]
    return paging.page(items, db.execute(f"SELECT count(*) {source}", (now,)).fetchone()[0])


@router.post("/windows", status_code=201)
def add(db: Database, user: UserName, new: NewWindow) -> Window:
    """An alert that begins in it is shelved until an hour after its end."""
    place = new.site, new.zone or None, new.node or None
    span = unix_s(new.starts) if new.starts else int(time.time()), unix_s(new.ends)
    return Window(**windows.add(db, place, span, new.note, user))


@router.post("/windows/{window_id}/end")
def end(db: Database, window_id: Annotated[int, Path(ge=1, le=LARGEST_ID)]) -> Window:
    """Ends it now, or calls it off."""
    return Window(**windows.end(db, window_id, time.time()))
