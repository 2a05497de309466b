"""What the routes of all pages have in common."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any, NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.routing import APIRoute

from lumenwatch.web.api.alerts import AlertSearch
from lumenwatch.web.api.schemas import Paging
from lumenwatch.web.dependencies import Database

ROWS = 25

Offset = Annotated[int, Query(ge=0, le=10**9)]


def _leaf(offset: Offset = 0) -> Paging:
    return Paging(offset, ROWS)


Leaf = Annotated[Paging, Depends(_leaf)]


def page_router() -> APIRouter:
    return APIRouter(
        route_class=_PageRoute, include_in_schema=False, dependencies=[Depends(count_alerts)]
    )


def count_alerts(request: Request, db: Database) -> None:
    request.state.new_alerts = AlertSearch(state="raised").count(db)


class _PageRoute(APIRoute):
    """A form sends the fields that were left blank too. They count as absent."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def without_blanks(request: Request) -> Response:
            filled = [(key, value) for key, value in request.query_params.items() if value]
            request.scope["query_string"] = urlencode(filled).encode()
            return await handle(Request(request.scope, request.receive))

        return without_blanks


class Census(NamedTuple):
    """The little of the API's `Fleet` that a page's heading needs, at a fraction of its cost."""

    sites: list[str]
    luminaires: int
    simulated: int


def _census(db: Database) -> Census:
    sites = [site for (site,) in db.execute("SELECT DISTINCT site FROM luminaire")]
    counts = db.execute("SELECT count(*), coalesce(sum(simulated), 0) FROM luminaire").fetchone()
    return Census(sites, *counts)


Counted = Annotated[Census, Depends(_census)]
