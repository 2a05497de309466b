"""Alerts and maintenance windows."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from lumenwatch.web.api.alerts import AlertSearch, alerts
from lumenwatch.web.api.schemas import Paging
from lumenwatch.web.api.windows import coming
from lumenwatch.web.dependencies import Database
from lumenwatch.web.pages.common import Counted, Leaf, Offset, count_alerts, page_router
from lumenwatch.web.pages.rendering import render

router = page_router()

_WINDOWS = 5


@router.get("/alerts")
def alerts_page(
    request: Request,
    db: Database,
    census: Counted,
    search: Annotated[AlertSearch, Depends()],
    leaf: Leaf,
    windows_offset: Offset = 0,
) -> HTMLResponse:
    found = alerts(db, search, leaf)
    count_alerts(request, db)  # again: the list has waited for what was just recorded
    return render(
        request,
        "alerts.html",
        alerts=found,
        windows=coming(db, Paging(windows_offset, _WINDOWS)),
        search=search,
        census=census,
    )
