"""What the routes of all pages share."""

from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Request, Response
from fastapi.routing import APIRoute

from lumenwatch.store import alert_search, fleet, profile_changes, spelling
from lumenwatch.web.dependencies import Database, ThisGateway

ROWS = 25  # of a list, on one page
_TYPES_OFFERED = 200


class _PageRoute(APIRoute):
    """A form sends the fields that were left blank too. They count as absent."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def without_blanks(request: Request) -> Response:
            filled = [(key, value) for key, value in request.query_params.items() if value]
            request.scope["query_string"] = urlencode(filled).encode()
            return await handle(Request(request.scope, request.receive))

        return without_blanks


def count_alerts(request: Request, db: Database) -> None:
    request.state.new_alerts = alert_search.count(db, {"state": "raised"})


def _offer_names(request: Request, db: Database) -> None:
    """For the forms that name a site, a zone, a circuit, a batch or a type. Few pages have one."""
    site = request.path_params.get("site") or request.query_params.get("site") or None

    def offered(key: str) -> list[str]:
        if key == "site":
            return fleet.size(db).sites
        if key == "profile":
            return profile_changes.names(db, _TYPES_OFFERED)
        return spelling.in_use(db, key, site)

    request.state.offered = offered


def _note_refusals(request: Request, gateway: ThisGateway) -> None:
    """In a list, a node that the broker turns away would look like one that is switched off."""
    request.state.is_refused = gateway.refusals.of


def page_router() -> APIRouter:
    shared = [Depends(count_alerts), Depends(_offer_names), Depends(_note_refusals)]
    return APIRouter(route_class=_PageRoute, include_in_schema=False, dependencies=shared)
