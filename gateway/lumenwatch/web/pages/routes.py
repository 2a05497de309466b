"""The dashboard's other pages. Each gathers what it shows, and fills its template."""

from datetime import timedelta
from typing import Annotated

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from lumenwatch.forecast.results import LIST_HORIZON_DAYS
from lumenwatch.maintenance.forecasting import Forecasting
from lumenwatch.maintenance.plan import task
from lumenwatch.maintenance.service_record import service_record
from lumenwatch.store import releases, site_details, snapshot
from lumenwatch.store.fleet import Text, size
from lumenwatch.store.populations import Grouping, Scope
from lumenwatch.web.dependencies import (
    FRESH_FORECASTS,
    Database,
    LuminaireId,
    Planning,
    ThisGateway,
    Today,
)
from lumenwatch.web.pages.charts import Span, charts, claim_charts
from lumenwatch.web.pages.plots import survival_plot
from lumenwatch.web.pages.rendering import render
from lumenwatch.web.pages.router import ROWS, count_alerts, page_router
from lumenwatch.web.schemas import LUMINAIRE, Offset, Paging
from lumenwatch.web.views import alerts, fleet, luminaire, notify_routes, sites, sources, updates
from lumenwatch.web.views.alerts import AlertSearch
from lumenwatch.web.views.dossier import dossier_of
from lumenwatch.web.views.reliability import Figures
from lumenwatch.web.views.sources import DeviceSearch

# How many of each a page shows.
_PLAN_ROWS, _LOG_ROWS = 50, 10
_GROUPS, _OUTLIERS, _WINDOWS = 6, 5, 5


router = page_router()


@router.get(LUMINAIRE)
def luminaire_page(
    request: Request, db: Database, luminaire_id: LuminaireId, today: Today, span: Span = "life"
) -> HTMLResponse:
    until = today + timedelta(LIST_HORIZON_DAYS)
    open_alerts = alerts.matching(db, AlertSearch(**request.path_params), Paging())
    count_alerts(request, db)  # again: the list has waited for what was just recorded
    with snapshot(db):
        forecasting = Forecasting.of(db, luminaire_id, today)
        it, forecast = luminaire.details(db, forecasting), luminaire.full_forecast(forecasting)
        return render(
            request,
            "luminaire.html",
            it=it,
            is_unjudged=fleet.is_unjudged(db, forecasting.record.row),
            forecast=forecast,
            repair=task(db, luminaire_id, today, until) if forecasting.record.criteria else None,
            is_due=forecast.due is not None and forecast.due <= until,
            charts=charts(db, forecasting, it, forecast, span),
            alerts=open_alerts.items,
            span=span,
            site=site_details.load(db, it.site),
            service=service_record(db, luminaire_id),
            today=today,
        )


@router.get(LUMINAIRE + "/dossier")
def dossier_page(
    request: Request, db: Database, luminaire_id: LuminaireId, today: Today
) -> HTMLResponse:
    with snapshot(db):
        forecasting = Forecasting.of(db, luminaire_id, today)
        dossier, drawn = dossier_of(db, forecasting, today), claim_charts(db, forecasting)
    return render(request, "dossier.html", dossier=dossier, it=dossier.luminaire, charts=drawn)


@router.get("/alerts")
def alerts_page(
    request: Request,
    db: Database,
    search: Annotated[AlertSearch, Depends()],
    offset: Offset = 0,
    windows_offset: Offset = 0,
) -> HTMLResponse:
    found = alerts.matching(db, search, Paging(offset, ROWS))
    count_alerts(request, db)  # again: the list has waited for what was just recorded
    windows = alerts.coming_windows(db, Paging(windows_offset, _WINDOWS))
    return render(
        request, "alerts.html", alerts=found, windows=windows, search=search, size=size(db)
    )


@router.get("/plan", dependencies=FRESH_FORECASTS)
def plan_page(
    request: Request,
    db: Database,
    planner: Planning,
    offset: Offset = 0,
    together_offset: Offset = 0,
) -> HTMLResponse:
    plan, site, zone = planner.page(offset, _PLAN_ROWS), planner.site, planner.zone
    return render(
        request,
        "plan.html",
        plan=plan,
        advice=sites.advice(db, planner.today, site, zone, Paging(together_offset, _LOG_ROWS)),
        today=planner.today,
        size=size(db),
        site=site,
        zone=zone,
    )


@router.get("/reliability", dependencies=FRESH_FORECASTS)
def reliability_page(
    request: Request,
    db: Database,
    today: Today,
    by: Grouping = "profile",
    site: Text = None,
    offset: Offset = 0,
    hot_offset: Offset = 0,
    fast_offset: Offset = 0,
) -> HTMLResponse:
    figures = Figures(db, today, Scope(site))
    return render(
        request,
        "reliability.html",
        made=figures.made,
        groups=figures.groups(by, Paging(offset, _GROUPS)),
        hot=figures.hot_luminaires(Paging(hot_offset, _OUTLIERS)),
        fast=figures.fast_batches(Paging(fast_offset, _OUTLIERS)),
        track=figures.track_record(),
        survival_plot=survival_plot,
        by=by,
        size=size(db),
        site=site,
    )


@router.get("/sources")
def sources_page(
    request: Request,
    db: Database,
    gateway: ThisGateway,
    search: Annotated[DeviceSearch, Depends()],
    offset: Offset = 0,
) -> HTMLResponse:
    return render(
        request,
        "sources.html",
        sources=sources.statuses(db, gateway.settings.source),
        found=sources.heard(db, search, Paging(offset, ROWS)),
        search=search,
        problems=list(gateway.problems().values()),
        types=request.state.offered("profile"),
        size=size(db),
    )


@router.get("/gateway")
def gateway_page(
    request: Request,
    db: Database,
    gateway: ThisGateway,
    set_aside_offset: Offset = 0,
    changes_offset: Offset = 0,
    bulk_offset: Offset = 0,
) -> HTMLResponse:
    return render(
        request,
        "gateway.html",
        gateway=gateway,
        fleet=fleet.figures(db, gateway),
        routes=notify_routes.statuses(db, gateway),
        set_aside=fleet.set_aside(db, Paging(set_aside_offset, _LOG_ROWS)),
        bulk_changes=fleet.recent_bulk_changes(db, Paging(bulk_offset, _LOG_ROWS)),
        changes=fleet.changes(db, Paging(changes_offset, _LOG_ROWS)),
    )


@router.get("/updates")
def updates_page(
    request: Request, db: Database, offset: Offset = 0, releases_offset: Offset = 0
) -> HTMLResponse:
    return render(
        request,
        "updates.html",
        rollouts=updates.all_rollouts(db, Paging(offset, _GROUPS)),
        in_use=releases.in_use(db, ROWS),
        notes={row["id"]: row["note"] for row in releases.newest_first(db)},
        releases=updates.stored_releases(db, Paging(releases_offset, _LOG_ROWS)),
    )


@router.get("/updates/{rollout_id}")
def rollout_page(
    request: Request, db: Database, rollout_id: str, offset: Offset = 0
) -> HTMLResponse:
    rollout = updates.rollout(db, rollout_id)
    nodes = updates.nodes(db, rollout, Paging(offset, ROWS))
    return render(request, "rollout.html", rollout=rollout, nodes=nodes)


@router.get("/docs")
def api_reference_page(request: Request) -> HTMLResponse:
    return render(request, "api_reference.html")
