"""The web application, put together."""

from fastapi import FastAPI

from lumenwatch import __version__
from lumenwatch.access.rate_limit import RateLimit
from lumenwatch.web import health, metrics, openapi
from lumenwatch.web.access import sign_in
from lumenwatch.web.access.guard import Guard
from lumenwatch.web.api import (
    alerts,
    changes,
    commands,
    dossier,
    fleet,
    forecast,
    history,
    listing,
    luminaire,
    plan,
    reliability,
    service,
    windows,
)
from lumenwatch.web.api.schemas import REFUSALS
from lumenwatch.web.dependencies import Gateway
from lumenwatch.web.errors import REFUSED, refuse
from lumenwatch.web.pages.dashboard import add_dashboard

_API = [
    fleet.router,
    listing.router,
    luminaire.router,
    history.router,
    service.router,
    commands.router,
    forecast.router,
    dossier.router,
    plan.router,
    reliability.router,
    alerts.router,
    windows.router,
    changes.router,
]


def create_app(gateway: Gateway) -> FastAPI:
    app = FastAPI(title="lumenwatch", version=__version__, docs_url=None, redoc_url=None)
    app.state.gateway, app.state.attempts = gateway, RateLimit()
    app.add_middleware(Guard, gateway.settings)
    app.include_router(sign_in.router)
    app.include_router(health.router)
    app.include_router(metrics.router)
    add_dashboard(app)
    for router in _API:
        app.include_router(router, prefix="/api/v1", responses=REFUSALS)
    for kind in REFUSED:
        app.add_exception_handler(kind, refuse)
    openapi.describe(app)
    return app
