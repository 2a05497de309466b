"""The dashboard, put together."""

from fastapi import FastAPI

from lumenwatch.web.pages import fleet
from lumenwatch.web.pages.assets import Assets


def add_dashboard(app: FastAPI) -> None:
    app.mount("/static", Assets())
    for page in (fleet,):
        app.include_router(page.router)
