"""Fleet reliability."""

from collections.abc import Sequence

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from lumenwatch.maintenance.population import Grouping
from lumenwatch.maintenance.statistics import Curve
from lumenwatch.web.api.listing import Text
from lumenwatch.web.api.reliability import fast_batches, hot_luminaires, reliability
from lumenwatch.web.api.schemas import Paging
from lumenwatch.web.dependencies import Database, Today, settled
from lumenwatch.web.pages.cache import Recent
from lumenwatch.web.pages.common import Counted, Offset, page_router
from lumenwatch.web.pages.plots import Line, Plot, Point, present
from lumenwatch.web.pages.rendering import render

router = page_router()

_GROUPS = 6
_OUTLIERS = 5


@router.get("/reliability", dependencies=[Depends(settled)])
def reliability_page(
    request: Request,
    db: Database,
    today: Today,
    recent: Recent,
    census: Counted,
    by: Grouping = "profile",
    site: Text = None,
    offset: Offset = 0,
    hot_offset: Offset = 0,
    fast_offset: Offset = 0,
) -> HTMLResponse:
    of_groups, of_hot = Paging(offset, _GROUPS), Paging(hot_offset, _OUTLIERS)
    of_fast = Paging(fast_offset, _OUTLIERS)
    return render(
        request,
        "reliability.html",
        groups=recent(
            ("groups", by, site, offset), lambda: reliability(db, today, of_groups, by, site)
        ),
        hot=recent(("hot", site, hot_offset), lambda: hot_luminaires(db, today, of_hot, site)),
        fast=recent(("fast", site, fast_offset), lambda: fast_batches(db, of_fast, site)),
        survival_plot=_survival_plot,
        by=by,
        census=census,
        site=site,
    )


def _survival_plot(curve: Curve) -> Plot:
    def points(shares_pct: Sequence[float | None] | None) -> list[Point]:
        return present(zip(curve.hours, shares_pct, strict=True)) if shares_pct else []

    lines = [
        Line("reference", "data sheet", points(curve.data_sheet_pct)),
        Line("forecast", "fitted", points(curve.fitted_pct)),
        Line("steps", "recorded", points(curve.observed_pct)),
    ]
    return Plot("%", 1, lines, x_unit="h", y_range=(0, 104))
