"""Fleet reliability, and the luminaires and batches that stand out."""

from fastapi import APIRouter, Depends

from lumenwatch.forecast.results import day_of
from lumenwatch.maintenance import outliers
from lumenwatch.maintenance.population import Grouping, Scope, populations
from lumenwatch.maintenance.statistics import Reliability, reliability_of
from lumenwatch.web.api.listing import Text
from lumenwatch.web.api.schemas import Page, Paged
from lumenwatch.web.dependencies import Database, Today, settled

router = APIRouter(tags=["reliability"], dependencies=[Depends(settled)])


@router.get("/reliability")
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
    groups = populations(db, by, Scope(site, profile, batch), day_of(today))
    shown = groups[paging.offset : paging.offset + paging.limit]
    return paging.page([reliability_of(each) for each in shown], len(groups))


@router.get("/reliability/hot-luminaires")
def hot_luminaires(
    db: Database, today: Today, paging: Paged, site: Text = None, profile: Text = None
) -> Page[outliers.HotLuminaire]:
    """Those that run much hotter than their like neighbours, hottest first."""
    found = outliers.hottest(db, day_of(today), Scope(site, profile))
    shown = found[paging.offset : paging.offset + paging.limit]
    return paging.page([outliers.describe(db, heat) for heat in shown], len(found))


@router.get("/reliability/fast-batches")
def fast_batches(db: Database, paging: Paged, site: Text = None) -> Page[outliers.FastBatch]:
    """Those that age faster than the rest of their profile, fastest first."""
    found = outliers.fast_batches(db, site)
    return paging.page(found[paging.offset : paging.offset + paging.limit], len(found))
