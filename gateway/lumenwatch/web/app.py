"""The web application, put together."""

import sqlite3

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from lumenwatch import __version__
from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.web import health
from lumenwatch.web.api import (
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
)
from lumenwatch.web.api.shapes import REFUSALS
from lumenwatch.web.needs import Gateway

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
]


def create_app(gateway: Gateway) -> FastAPI:
    app = FastAPI(title="lumenwatch", version=__version__, docs_url=None, redoc_url=None)
    app.state.gateway = gateway
    app.include_router(health.router)
    for router in _API:
        app.include_router(router, prefix="/api/v1", responses=REFUSALS)
    for kind in (InputError, RequestValidationError, sqlite3.OperationalError):
        app.add_exception_handler(kind, _refuse)
    return app


def _refuse(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        status, cause = 422, f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    elif isinstance(error, InputError):
        status, cause = 404 if isinstance(error, NotFoundError) else 422, str(error)
    else:
        status, cause = 503, f"the database cannot be used just now: {error}"
    return JSONResponse({"detail": cause.encode(errors="replace").decode()}, status)
