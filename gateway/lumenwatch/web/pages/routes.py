"""The dashboard, put together."""

from fastapi import FastAPI

from lumenwatch.web.pages import alerts, api_reference, fleet, gateway, luminaire, plan, reliability
from lumenwatch.web.pages.assets import Assets
from lumenwatch.web.pages.cache import PageCache


def add_dashboard(app: FastAPI) -> None:
    app.state.page_memory = PageCache()
    app.mount("/static", Assets())
    for page in (fleet, alerts, luminaire, plan, reliability, gateway, api_reference):
        app.include_router(page.router)
