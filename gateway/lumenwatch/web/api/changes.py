"""The log of who changed what."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from lumenwatch.store import audit
from lumenwatch.web.api.schemas import Page, Paged, Time
from lumenwatch.web.dependencies import Database

router = APIRouter(tags=["gateway"])


class Change(BaseModel):
    time: Time
    who: str
    what: str = Field(description="The request or the command")
    detail: str = Field(description="Such as the request's body")


@router.get("/changes")
def changes(db: Database, paging: Paged) -> Page[Change]:
    """Newest first."""
    rows = audit.changes(db, limit=paging.limit, offset=paging.offset)
    return paging.page([Change(**row) for row in rows], audit.count(db))
