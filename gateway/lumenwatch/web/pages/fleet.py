"""The front page: what needs attention, where it is, and every luminaire."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import astuple
from itertools import islice
from typing import Annotated

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, StreamingResponse

from lumenwatch.files import csv_lines
from lumenwatch.maintenance.plan import Planner
from lumenwatch.store import Db, connect
from lumenwatch.web.api import listing
from lumenwatch.web.api.fleet import fleet
from lumenwatch.web.dependencies import Database, ThisGateway, Today
from lumenwatch.web.pages.cache import Recent
from lumenwatch.web.pages.common import Leaf, page_router
from lumenwatch.web.pages.rendering import render
from lumenwatch.web.pages.search import AreaSearch
from lumenwatch.web.pages.site_map import site_map

router = page_router()

Searched = Annotated[AreaSearch, Depends()]

_MOST_URGENT = 6
_LINES_AT_ONCE = 500


@router.get("/")
def fleet_page(
    request: Request,
    db: Database,
    gateway: ThisGateway,
    today: Today,
    recent: Recent,
    search: Searched,
    leaf: Leaf,
) -> HTMLResponse:
    planner, place = Planner(db, today), search.place()
    figures, plan, urgent = recent(
        "overview",
        lambda: (fleet(db, gateway), planner.page(limit=0), planner.most_urgent(_MOST_URGENT)),
    )
    if not figures.luminaires:
        return render(request, "welcome.html", fleet=figures, gateway=gateway)
    return render(
        request,
        "fleet.html",
        fleet=figures,
        plan=plan,
        urgent=urgent,
        map=recent(("map", astuple(place)), lambda: site_map(db, place)),
        search=search,
        today=today,
        found=listing.luminaires(db, search, leaf),
    )


@router.get("/luminaires.csv")
def fleet_csv(gateway: ThisGateway, today: Today, search: Searched) -> StreamingResponse:
    def chunks() -> Iterator[str]:
        with closing(connect(gateway.settings.data)) as db:  # the request's may close first
            lines = csv_lines(list(listing.Summary.model_fields), _rows(db, search))
            while chunk := "".join(islice(lines, _LINES_AT_ONCE)):
                yield chunk

    saved_as = {"Content-Disposition": f'attachment; filename="luminaires-{today}.csv"'}
    return StreamingResponse(chunks(), headers=saved_as, media_type="text/csv")


def _rows(db: Db, search: AreaSearch) -> Iterator[list[object]]:
    for row in search.every_row(db):
        values = listing.Summary(**listing.summary_values(row)).model_dump(mode="json")
        yield [*(values | {"criteria": row["criteria"]}).values()]
