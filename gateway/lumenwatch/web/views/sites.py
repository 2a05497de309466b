"""Sites, their monthly reports, and the advice for their zones."""

import time
from datetime import date
from typing import Annotated

from fastapi import Depends, Query

from lumenwatch.maintenance import survey, together
from lumenwatch.maintenance.monthly_report import MonthlyReport
from lumenwatch.maintenance.together import ZoneAdvice
from lumenwatch.store import Db, fleet, site_details
from lumenwatch.store.site_details import PartCosts, SiteDetails
from lumenwatch.times import Month
from lumenwatch.web.dependencies import Database, Today
from lumenwatch.web.schemas import Name, Page, Paging


class Site(SiteDetails):
    site: str
    luminaires: int


class SiteChange(PartCosts):
    """The keys of a site's details, each of which may be null."""

    title: Name | None = None
    time_zone: Name | None = None
    currency: Name | None = None
    visit_cost: float | None = None
    group_visit_cost: float | None = None
    types: dict[Name, PartCosts | None] | None = None


def listed(db: Db, paging: Paging) -> Page[Site]:
    sizes = list(fleet.sizes(db).items())
    items = [
        Site(site=site, luminaires=count, **dict(site_details.load(db, site)))
        for site, count in sizes[paging.slice]
    ]
    return paging.page(items, len(sizes))


def _report(
    db: Database,
    today: Today,
    site: str,
    month: Annotated[
        str | None, Query(description="Such as 2026-11; else the last whole one")
    ] = None,
) -> MonthlyReport:
    wanted = Month.parse(month) if month else Month.of(today).plus(-1)
    return survey.monthly_report_of(db, site, wanted, time.time())


Reported = Annotated[MonthlyReport, Depends(_report)]


def advice(
    db: Db, today: date, site: str | None, zone: str | None, paging: Paging
) -> Page[ZoneAdvice]:
    """One zone is picked from the whole list."""
    asked = (0, -1) if zone else (paging.offset, paging.limit)
    stored = survey.stored(db, site or "", "together", ZoneAdvice, *asked)
    if stored and not zone:
        return paging.page(*stored)
    found = stored[0] if stored else together.advise(db, today, site)
    found = [each for each in found if each.zone == (zone or each.zone)]
    return paging.page(found[paging.slice], len(found))
