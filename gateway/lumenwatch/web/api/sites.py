"""Sites: their details, their monthly reports, and their tables for the `life` commands."""

from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, Response

from lumenwatch.export import life_tables
from lumenwatch.maintenance import sites
from lumenwatch.maintenance.monthly_report import MonthlyReport
from lumenwatch.store import Db, site_details
from lumenwatch.store.fleet import MapSearch, Text
from lumenwatch.store.site_details import SiteDetails
from lumenwatch.web.dependencies import FRESH_FORECASTS, Database, Gateway, ThisGateway
from lumenwatch.web.downloads import csv_file
from lumenwatch.web.schemas import Page, Paged
from lumenwatch.web.views.sites import Reported, Site, SiteChange, listed

router = APIRouter(tags=["sites"])

_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


@router.get("/sites")
def list_sites(db: Database, paging: Paged) -> Page[Site]:
    """Those that have luminaires, by name."""
    return listed(db, paging)


@router.get("/sites/{site}")
def details(db: Database, site: str) -> SiteDetails:
    """Its title, time zone and prices."""
    return site_details.require(db, site)


@router.patch("/sites/{site}")
def change(db: Database, site: str, new: SiteChange) -> SiteDetails:
    """Sets the keys that are given. Null removes one."""
    return sites.change(db, site, new.model_dump(exclude_unset=True))


@router.get("/sites/{site}/monthly-report", dependencies=FRESH_FORECASTS)
def monthly_report(report: Reported) -> MonthlyReport:
    """Availability, failures, energy and cost in one of the site's own months, and the outlook."""
    return report


@router.get(
    "/sites/{site}/monthly-report.csv",
    dependencies=FRESH_FORECASTS,
    response_class=Response,
    responses=_CSV,
)
def monthly_report_csv(gateway: ThisGateway, report: Reported) -> Response:
    """The same, with one figure in each row."""
    return csv_file(gateway, f"{report.site}-{report.month}", lambda _: report.csv())


@router.get("/sites/{site}/flux.csv", response_class=Response, responses=_CSV)
def flux_csv(
    gateway: ThisGateway, site: str, zone: Text = None, batch: Text = None, profile: Text = None
) -> Response:
    """Each luminaire's light against its hours, for `life tm28` and `life stress`."""
    return _life_table(gateway, "flux", site, zone=zone, batch=batch, profile=profile)


@router.get("/sites/{site}/lives.csv", response_class=Response, responses=_CSV)
def lives_csv(
    gateway: ThisGateway, site: str, zone: Text = None, batch: Text = None, profile: Text = None
) -> Response:
    """Each luminaire's hours to its first failure, for `life mttf` and `life weibull`."""
    return _life_table(gateway, "lives", site, zone=zone, batch=batch, profile=profile)


def _life_table(gateway: Gateway, name: str, site: str, **only: Any) -> Response:
    def lines(db: Db) -> Iterator[str]:
        site_details.require(db, site)
        ids = life_tables.luminaire_ids(db, MapSearch(site=site, **only))
        return life_tables.TABLES[name](db, ids).csv()

    return csv_file(gateway, f"{site}-{name}", lines)
