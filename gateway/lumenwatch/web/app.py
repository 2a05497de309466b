"""The web application, put together."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from lumenwatch import __version__
from lumenwatch.access.rate_limit import RateLimit
from lumenwatch.web import monitoring, openapi
from lumenwatch.web.access import sign_in
from lumenwatch.web.access.guard import Guard
from lumenwatch.web.api import (
    alerts,
    bulk,
    commands,
    fleet,
    luminaires,
    service,
    sites,
    sources,
    types,
    updates,
)
from lumenwatch.web.dependencies import Gateway
from lumenwatch.web.errors import REFUSED, refuse
from lumenwatch.web.pages import crew, pole, routes
from lumenwatch.web.pages import fleet as fleet_pages
from lumenwatch.web.pages import sites as site_pages
from lumenwatch.web.pages import types as type_pages
from lumenwatch.web.schemas import REFUSALS

# The gateway serves every script and style itself, since it may have no way to the internet.
_FOLDER_OF_FILE = {
    "uPlot.iife.js": ("uplot", "static"),
    "uPlot.min.css": ("uplot", "static"),
    "swagger-ui-bundle.js": ("fastapi_offline", "static"),
    "swagger-ui.css": ("fastapi_offline", "static"),
    "leaflet.js": ("xstatic.pkg.leaflet", "data"),
    "leaflet.css": ("xstatic.pkg.leaflet", "data"),
}


class _Assets(StaticFiles):
    def lookup_path(self, path: str) -> Any:
        if path in _FOLDER_OF_FILE:
            package, folder = _FOLDER_OF_FILE[path]
            return StaticFiles(directory=str(files(package) / folder)).lookup_path(path)
        return super().lookup_path(path)


def create_app(gateway: Gateway) -> FastAPI:
    app = FastAPI(title="lumenwatch", version=__version__, docs_url=None, redoc_url=None)
    app.state.gateway, app.state.attempts = gateway, RateLimit()
    app.add_middleware(Guard)
    app.mount("/static", _Assets(directory=Path(__file__).parent / "static"))
    for module in (sign_in, monitoring, fleet_pages, routes, crew, pole, type_pages, site_pages):
        app.include_router(module.router)
    for module in (
        fleet,
        luminaires,
        service,
        commands,
        alerts,
        bulk,
        types,
        sources,
        updates,
        sites,
    ):
        app.include_router(module.router, prefix="/api/v1", responses=REFUSALS)
    for kind in REFUSED:
        app.add_exception_handler(kind, refuse)
    openapi.describe(app)
    return app
