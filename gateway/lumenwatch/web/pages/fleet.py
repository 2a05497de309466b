"""The front page, and what its map and its list ask for."""

from dataclasses import replace
from typing import Annotated

from fastapi import Depends, Query, Request, Response
from fastapi.responses import HTMLResponse

from lumenwatch.errors import InputError
from lumenwatch.maintenance.plan import Planner
from lumenwatch.store import rollouts
from lumenwatch.store.fleet import AREA, MapSearch, edges_of, has_positions
from lumenwatch.web.access.guard import CONTENT_POLICY
from lumenwatch.web.dependencies import Database, ThisGateway, Today
from lumenwatch.web.downloads import csv_file
from lumenwatch.web.pages import site_map
from lumenwatch.web.pages.rendering import render
from lumenwatch.web.pages.router import ROWS, page_router
from lumenwatch.web.schemas import After, Offset, Paging
from lumenwatch.web.views import fleet

router = page_router()

Searched = Annotated[MapSearch, Depends()]

_URGENT = 6
_MOST_SELECTED = 1000  # as in static/selection.js


@router.get("/")
def fleet_page(
    request: Request,
    db: Database,
    gateway: ThisGateway,
    today: Today,
    search: Searched,
    offset: Offset = 0,
    after: After = None,
) -> HTMLResponse:
    figures = fleet.figures(db, gateway)
    plan, urgent = Planner(db, today).overview(_URGENT)
    page = render(
        request,
        "fleet.html" if figures.luminaires else "welcome.html",
        gateway=gateway,
        fleet=figures,
        halted=rollouts.halted(db),
        plan=plan,
        urgent=urgent,
        has_positions=has_positions(db),
        mapped=search.extent(db),
        search=search,
        today=today,
        found=fleet.listed(db, search, Paging(offset, ROWS), after),
    )
    if source := gateway.settings.map.image_source:  # Leaflet gives up a tile with a data: address
        page.headers["Content-Security-Policy"] = f"{CONTENT_POLICY}; img-src 'self' data: {source}"
    return page


@router.get("/luminaires.csv")
def fleet_csv(gateway: ThisGateway, today: Today, search: Searched) -> Response:
    return csv_file(gateway, f"luminaires-{today}", lambda db: fleet.summaries_csv(db, search))


@router.get("/map.json")
def map_marks(
    db: Database,
    search: Searched,
    view: Annotated[str, Query(pattern=AREA)],
    zoom: Annotated[float, Query(ge=0, le=site_map.CLOSEST_ZOOM)],
) -> site_map.Drawing:
    return site_map.draw(db, search, site_map.grid_for(edges_of(view), zoom))


@router.get("/selection.json")
def selection(
    db: Database,
    search: Searched,
    view: Annotated[str | None, Query(pattern=AREA)] = None,
) -> list[str]:
    """Every match as site/node, or those in the map's view."""
    rows, total, *_ = replace(search, sort="node").within(view).page(db, 0, _MOST_SELECTED)
    if total > _MOST_SELECTED:
        raise InputError(f"these are {total:,}, and {_MOST_SELECTED:,} can be selected at once")
    return [f"{row['site']}/{row['node']}" for row in rows]
