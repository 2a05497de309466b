"""The dashboard, put together."""

from fastapi import FastAPI

from lumenwatch.web.pages import fleet, gateway, luminaire, plan, reliability
from lumenwatch.web.pages.assets import Assets


def add_dashboard(app: FastAPI) -> None:
    app.mount("/static", Assets())
    for page in (fleet, luminaire, plan, reliability, gateway):
        app.include_router(page.router)
