"""The dashboard, put together. Its scripts and styles come from the gateway, which may have no
way to the internet."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from lumenwatch.web.pages import alerts, api_reference, fleet, gateway, luminaire, plan, reliability
from lumenwatch.web.pages.cache import PageCache

_CHART_FILES = ("uPlot.iife.js", "uPlot.min.css")


class Assets(StaticFiles):
    def __init__(self) -> None:
        super().__init__(directory=Path(__file__).parents[1] / "static")
        self._charts = StaticFiles(directory=str(files("uplot") / "static"))

    def lookup_path(self, path: str) -> Any:
        return self._charts.lookup_path(path) if path in _CHART_FILES else super().lookup_path(path)


def add_dashboard(app: FastAPI) -> None:
    app.state.page_memory = PageCache()
    app.mount("/static", Assets())
    for page in (fleet, alerts, luminaire, plan, reliability, gateway, api_reference):
        app.include_router(page.router)
