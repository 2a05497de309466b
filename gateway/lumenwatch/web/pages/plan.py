"""The maintenance plan."""

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from lumenwatch.forecast.results import LIST_HORIZON_DAYS
from lumenwatch.web.api.listing import Text
from lumenwatch.web.api.plan import HorizonDays, plan
from lumenwatch.web.api.schemas import Paging
from lumenwatch.web.dependencies import Database, Today, settled
from lumenwatch.web.pages.common import Counted, Offset, page_router
from lumenwatch.web.pages.rendering import render

router = page_router()

_ROWS = 50


@router.get("/plan", dependencies=[Depends(settled)])
def plan_page(
    request: Request,
    db: Database,
    today: Today,
    census: Counted,
    horizon_days: HorizonDays = LIST_HORIZON_DAYS,
    site: Text = None,
    zone: Text = None,
    offset: Offset = 0,
) -> HTMLResponse:
    found = plan(db, today, Paging(offset, _ROWS), horizon_days, site, zone)
    return render(
        request, "plan.html", plan=found, today=today, census=census, site=site, zone=zone
    )
