"""The whole fleet: its figures, the gateway's logs, the work list and reliability."""

from email.utils import format_datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Response

from lumenwatch.forecast.results import LIST_HORIZON_DAYS
from lumenwatch.maintenance.peer_comparison import FastBatch, HotLuminaire
from lumenwatch.maintenance.plan import Plan, Planner
from lumenwatch.maintenance.statistics import Reliability
from lumenwatch.maintenance.together import ZoneAdvice
from lumenwatch.maintenance.track_record import TrackRecord
from lumenwatch.store.fleet import Text
from lumenwatch.store.populations import Grouping, Scope
from lumenwatch.web.dependencies import FRESH_FORECASTS, Database, Planning, ThisGateway, Today
from lumenwatch.web.downloads import csv_file
from lumenwatch.web.schemas import HorizonDays, Page, Paged
from lumenwatch.web.views import fleet, sites
from lumenwatch.web.views.reliability import Figures

router = APIRouter()


@router.get("/fleet", tags=["fleet"])
def figures(db: Database, gateway: ThisGateway) -> fleet.Fleet:
    """The whole fleet in figures, and the gateway's own problems."""
    return fleet.figures(db, gateway)


@router.get("/set-aside", tags=["fleet"])
def set_aside(db: Database, paging: Paged) -> Page[fleet.SetAside]:
    """The latest refused messages, newest first."""
    return fleet.set_aside(db, paging)


@router.get("/changes", tags=["gateway"])
def changes(db: Database, paging: Paged) -> Page[fleet.Change]:
    """Who changed what, newest first."""
    return fleet.changes(db, paging)


@router.get("/plan", tags=["plan"], dependencies=FRESH_FORECASTS)
def plan(planner: Planning, paging: Paged) -> Plan:
    """What has failed and what probably will, ranked, with neighbours together."""
    return planner.page(paging.offset, paging.limit)


@router.get(
    "/plan.csv",
    tags=["plan"],
    dependencies=FRESH_FORECASTS,
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
)
def plan_csv(
    gateway: ThisGateway,
    today: Today,
    horizon_days: HorizonDays = LIST_HORIZON_DAYS,
    site: Text = None,
    zone: Text = None,
) -> Response:
    """The whole plan, for a spreadsheet."""
    return csv_file(
        gateway, f"plan-{today}", lambda db: Planner(db, today, horizon_days, site, zone).csv()
    )


@router.get("/plan/together", tags=["plan"], dependencies=FRESH_FORECASTS)
def together(
    db: Database, today: Today, paging: Paged, site: Text = None, zone: Text = None
) -> Page[ZoneAdvice]:
    """For each zone of the sites that have prices: replace together, or one by one?"""
    return sites.advice(db, today, site, zone, paging)


class _Reliability:
    """Figures that were not worked out just now carry their date in `Last-Modified`."""

    def __init__(self, db: Database, today: Today, response: Response) -> None:
        self._db, self._today, self._response = db, today, response

    def of(self, scope: Scope) -> Figures:
        figures = Figures(self._db, self._today, scope)
        if figures.made:
            self._response.headers["Last-Modified"] = format_datetime(figures.made, usegmt=True)
        return figures


Dated = Annotated[_Reliability, Depends()]


@router.get("/reliability", tags=["reliability"], dependencies=FRESH_FORECASTS)
def reliability(
    dated: Dated,
    paging: Paged,
    by: Grouping = "profile",
    site: Text = None,
    profile: Text = None,
    batch: Text = None,
) -> Page[Reliability]:
    """GB/T 36362 over the service record, and what to expect of the next twelve months."""
    return dated.of(Scope(site, profile, batch)).groups(by, paging)


@router.get("/reliability/track-record", tags=["reliability"], dependencies=FRESH_FORECASTS)
def forecasts_track_record(
    dated: Dated, site: Text = None, profile: Text = None, batch: Text = None
) -> TrackRecord:
    """What past forecasts said, against what then happened."""
    return dated.of(Scope(site, profile, batch)).track_record()


@router.get("/reliability/hot-luminaires", tags=["reliability"], dependencies=FRESH_FORECASTS)
def hot_luminaires(
    dated: Dated, paging: Paged, site: Text = None, profile: Text = None
) -> Page[HotLuminaire]:
    """Luminaires that run much hotter than neighbours of the same type, hottest first."""
    return dated.of(Scope(site, profile)).hot_luminaires(paging)


@router.get("/reliability/fast-batches", tags=["reliability"], dependencies=FRESH_FORECASTS)
def fast_batches(dated: Dated, paging: Paged, site: Text = None) -> Page[FastBatch]:
    """Batches that age faster than the rest of their profile, fastest first."""
    return dated.of(Scope(site)).fast_batches(paging)
