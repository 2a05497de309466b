"""Sites: their details, and their monthly reports."""

from fastapi import APIRouter, Response

from lumenwatch.maintenance import sites
from lumenwatch.maintenance.monthly_report import MonthlyReport
from lumenwatch.store import site_details
from lumenwatch.store.site_details import SiteDetails
from lumenwatch.web.dependencies import FRESH_FORECASTS, Database, ThisGateway
from lumenwatch.web.downloads import csv_file
from lumenwatch.web.schemas import Page, Paged
from lumenwatch.web.views.sites import Reported, Site, SiteChange, listed

router = APIRouter(tags=["sites"])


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
    responses={200: {"content": {"text/csv": {}}}},
)
def monthly_report_csv(gateway: ThisGateway, report: Reported) -> Response:
    """The same, with one figure in each row."""
    return csv_file(gateway, f"{report.site}-{report.month}", lambda _: report.csv())
