"""The dashboard's pages. Each gathers what it shows, and fills its template."""

from collections.abc import Callable, Coroutine
from datetime import timedelta
from functools import partial
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute

from lumenwatch.forecast.results import LIST_HORIZON_DAYS
from lumenwatch.maintenance.plan import Planner, task
from lumenwatch.store import alert_search, snapshot
from lumenwatch.store.fleet import MapSearch, Text, size
from lumenwatch.store.luminaires import LuminaireRecord
from lumenwatch.store.populations import Grouping, Scope
from lumenwatch.web.cache import Cached
from lumenwatch.web.dependencies import FRESH_FORECASTS, Database, LuminaireId, ThisGateway, Today
from lumenwatch.web.downloads import csv_file
from lumenwatch.web.pages.charts import Span, charts, claim_charts
from lumenwatch.web.pages.plots import survival_plot
from lumenwatch.web.pages.rendering import render
from lumenwatch.web.pages.site_map import site_map
from lumenwatch.web.schemas import LUMINAIRE, HorizonDays, Offset, Paging
from lumenwatch.web.views import alerts, fleet, luminaire, notify_routes
from lumenwatch.web.views.alerts import AlertSearch

# How many of each a page shows.
_ROWS, _PLAN_ROWS, _LOG_ROWS = 25, 50, 10
_URGENT, _GROUPS, _OUTLIERS, _WINDOWS = 6, 6, 5, 5


class _PageRoute(APIRoute):
    """A form sends the fields that were left blank too. They count as absent."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def without_blanks(request: Request) -> Response:
            filled = [(key, value) for key, value in request.query_params.items() if value]
            request.scope["query_string"] = urlencode(filled).encode()
            return await handle(Request(request.scope, request.receive))

        return without_blanks


def _count_alerts(request: Request, db: Database) -> None:
    request.state.new_alerts = alert_search.count(db, {"state": "raised"})


router = APIRouter(
    route_class=_PageRoute, include_in_schema=False, dependencies=[Depends(_count_alerts)]
)


@router.get("/")
def fleet_page(
    request: Request,
    db: Database,
    gateway: ThisGateway,
    today: Today,
    cached: Cached,
    search: Annotated[MapSearch, Depends()],
    offset: Offset = 0,
) -> HTMLResponse:
    planner = Planner(db, today)
    place = MapSearch(site=search.site, zone=search.zone, area=search.area)
    figures, plan, urgent = cached(
        "overview",
        lambda: (fleet.figures(db, gateway), planner.page(limit=0), planner.most_urgent(_URGENT)),
    )
    if not figures.luminaires:
        return render(request, "welcome.html", fleet=figures, gateway=gateway)
    return render(
        request,
        "fleet.html",
        fleet=figures,
        plan=plan,
        urgent=urgent,
        map=cached(("map", place.site, place.zone, place.area), lambda: site_map(db, place)),
        search=search,
        today=today,
        found=fleet.summaries(db, search, Paging(offset, _ROWS)),
    )


@router.get("/luminaires.csv")
def fleet_csv(
    gateway: ThisGateway, today: Today, search: Annotated[MapSearch, Depends()]
) -> Response:
    return csv_file(gateway, f"luminaires-{today}", lambda db: fleet.summaries_csv(db, search))


@router.get(LUMINAIRE)
def luminaire_page(
    request: Request, db: Database, luminaire_id: LuminaireId, today: Today, span: Span = "life"
) -> HTMLResponse:
    until = today + timedelta(LIST_HORIZON_DAYS)
    open_alerts = alerts.matching(db, AlertSearch(**request.path_params), Paging())
    _count_alerts(request, db)  # again: the list has waited for what was just recorded
    with snapshot(db):
        record, it = LuminaireRecord.of(db, luminaire_id), luminaire.details(db, luminaire_id)
        forecast = luminaire.full_forecast(db, luminaire_id)
        return render(
            request,
            "luminaire.html",
            it=it,
            forecast=forecast,
            repair=task(db, luminaire_id, today, until) if record.criteria else None,
            is_due=forecast.due is not None and forecast.due <= until,
            warranty_until=record.warranty_until,
            charts=charts(db, record, it, forecast, span),
            alerts=open_alerts.items,
            span=span,
            service=luminaire.service_record(db, luminaire_id),
            today=today,
        )


@router.get(LUMINAIRE + "/dossier")
def dossier_page(
    request: Request, db: Database, luminaire_id: LuminaireId, today: Today
) -> HTMLResponse:
    with snapshot(db):
        dossier, drawn = luminaire.dossier(db, luminaire_id, today), claim_charts(db, luminaire_id)
    return render(request, "dossier.html", dossier=dossier, it=dossier.luminaire, charts=drawn)


@router.get("/alerts")
def alerts_page(
    request: Request,
    db: Database,
    search: Annotated[AlertSearch, Depends()],
    offset: Offset = 0,
    windows_offset: Offset = 0,
) -> HTMLResponse:
    found = alerts.matching(db, search, Paging(offset, _ROWS))
    _count_alerts(request, db)  # again: the list has waited for what was just recorded
    windows = alerts.coming_windows(db, Paging(windows_offset, _WINDOWS))
    return render(
        request, "alerts.html", alerts=found, windows=windows, search=search, size=size(db)
    )


@router.get("/plan", dependencies=FRESH_FORECASTS)
def plan_page(
    request: Request,
    db: Database,
    today: Today,
    horizon_days: HorizonDays = LIST_HORIZON_DAYS,
    site: Text = None,
    zone: Text = None,
    offset: Offset = 0,
) -> HTMLResponse:
    plan = Planner(db, today, horizon_days, site, zone).page(offset, _PLAN_ROWS)
    return render(request, "plan.html", plan=plan, today=today, size=size(db), site=site, zone=zone)


@router.get("/reliability", dependencies=FRESH_FORECASTS)
def reliability_page(
    request: Request,
    db: Database,
    today: Today,
    cached: Cached,
    by: Grouping = "profile",
    site: Text = None,
    offset: Offset = 0,
    hot_offset: Offset = 0,
    fast_offset: Offset = 0,
) -> HTMLResponse:
    groups = partial(fleet.reliability, db, today, by, Scope(site), Paging(offset, _GROUPS))
    hot = partial(fleet.hot_luminaires, db, today, Scope(site), Paging(hot_offset, _OUTLIERS))
    fast = partial(fleet.fast_batches, db, Scope(site), Paging(fast_offset, _OUTLIERS))
    return render(
        request,
        "reliability.html",
        groups=cached(("groups", by, site, offset), groups),
        hot=cached(("hot", site, hot_offset), hot),
        fast=cached(("fast", site, fast_offset), fast),
        survival_plot=survival_plot,
        by=by,
        size=size(db),
        site=site,
    )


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
        fleet=fleet.figures(db, gateway),
        routes=notify_routes.statuses(gateway),
        set_aside=fleet.set_aside(db, Paging(set_aside_offset, _LOG_ROWS)),
        changes=fleet.changes(db, Paging(changes_offset, _LOG_ROWS)),
    )


@router.get("/docs")
def api_reference_page(request: Request) -> HTMLResponse:
    return render(request, "api_reference.html")
