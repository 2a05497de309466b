"""The list of sites, and a site's monthly report."""

from fastapi import Request
from fastapi.responses import HTMLResponse

from lumenwatch.export.life_tables import MAX_LUMINAIRES
from lumenwatch.maintenance import report_in_words
from lumenwatch.store.fleet import size
from lumenwatch.times import Month, time_zone_names
from lumenwatch.web.dependencies import FRESH_FORECASTS, Database, Today
from lumenwatch.web.pages.rendering import render
from lumenwatch.web.pages.router import ROWS, page_router
from lumenwatch.web.schemas import Offset, Paging
from lumenwatch.web.views import sites
from lumenwatch.web.views.sites import Reported

router = page_router()


@router.get("/reports")
def reports_page(request: Request, db: Database, offset: Offset = 0) -> HTMLResponse:
    found = sites.listed(db, Paging(offset, ROWS))
    return render(
        request,
        "reports.html",
        sites=found,
        size=size(db),
        zones=time_zone_names(),
        most_on_test=MAX_LUMINAIRES,
    )


@router.get("/sites/{site}/monthly-report", dependencies=FRESH_FORECASTS)
def monthly_report_page(request: Request, report: Reported, today: Today) -> HTMLResponse:
    month = Month.parse(report.month)
    return render(
        request,
        "monthly_report.html",
        it=report,
        words=report_in_words,
        earlier=month.plus(-1),
        later=month.plus(1) if month < Month.of(today) else None,
    )
