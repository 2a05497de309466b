"""The whole fleet: its figures, the gateway's logs, the work list and reliability."""

from fastapi import APIRouter, Response

from lumenwatch.forecast.results import LIST_HORIZON_DAYS, day_of
from lumenwatch.maintenance.peer_comparison import FastBatch, HotLuminaire
from lumenwatch.maintenance.plan import Plan, Planner
from lumenwatch.maintenance.statistics import Reliability
from lumenwatch.maintenance.track_record import TrackRecord, track_record
from lumenwatch.store.fleet import Text
from lumenwatch.store.populations import Grouping, Scope
from lumenwatch.web.dependencies import FRESH_FORECASTS, Database, Planning, ThisGateway, Today
from lumenwatch.web.downloads import csv_file
from lumenwatch.web.schemas import HorizonDays, Page, Paged
from lumenwatch.web.views import fleet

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


@router.get("/reliability", tags=["reliability"], dependencies=FRESH_FORECASTS)
def reliability(
    db: Database,
    today: Today,
    paging: Paged,
    by: Grouping = "profile",
    site: Text = None,
    profile: Text = None,
    batch: Text = None,
) -> Page[Reliability]:
    """GB/T 36362 over the service record, and what to expect of the next twelve months."""
    return fleet.reliability(db, today, by, Scope(site, profile, batch), paging)


@router.get("/reliability/track-record", tags=["reliability"], dependencies=FRESH_FORECASTS)
def forecasts_track_record(
    db: Database, today: Today, site: Text = None, profile: Text = None, batch: Text = None
) -> TrackRecord:
    """What past forecasts said, against what then happened."""
    return track_record(db, day_of(today), Scope(site, profile, batch))


@router.get("/reliability/hot-luminaires", tags=["reliability"], dependencies=FRESH_FORECASTS)
def hot_luminaires(
    db: Database, today: Today, paging: Paged, site: Text = None, profile: Text = None
) -> Page[HotLuminaire]:
    """Luminaires that run much hotter than neighbours of the same type, hottest first."""
    return fleet.hot_luminaires(db, today, Scope(site, profile), paging)


@router.get("/reliability/fast-batches", tags=["reliability"], dependencies=FRESH_FORECASTS)
def fast_batches(db: Database, paging: Paged, site: Text = None) -> Page[FastBatch]:
    """Batches that age faster than the rest of their profile, fastest first."""
    return fleet.fast_batches(db, Scope(site), paging)
