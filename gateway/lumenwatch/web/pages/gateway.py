"""The gateway's own health, what it has refused, and who changed what."""

from fastapi import Request
from fastapi.responses import HTMLResponse

from lumenwatch.web.api.changes import changes
from lumenwatch.web.api.fleet import fleet, set_aside
from lumenwatch.web.api.schemas import Paging
from lumenwatch.web.dependencies import Database, ThisGateway
from lumenwatch.web.pages.common import Offset, page_router
from lumenwatch.web.pages.rendering import render

router = page_router()

_ROWS = 10


@router.get("/gateway")
def gateway_page(
    request: Request,
    db: Database,
    gateway: ThisGateway,
    set_aside_offset: Offset = 0,
    changes_offset: Offset = 0,
) -> HTMLResponse:
    return render(
        request,
        "gateway.html",
        gateway=gateway,
        fleet=fleet(db, gateway),
        set_aside=set_aside(db, Paging(set_aside_offset, _ROWS)),
        changes=changes(db, Paging(changes_offset, _ROWS)),
    )
