"""The figures of a large fleet or site that take too long to wait for: reliability, the advice to
replace together, and the last two monthly reports."""

from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from typing import TypeVar, get_args

from pydantic import BaseModel, ValidationError

from lumenwatch.forecast.results import date_of
from lumenwatch.maintenance import monthly_report, peer_comparison, together
from lumenwatch.maintenance.monthly_report import MonthlyReport
from lumenwatch.maintenance.statistics import reliability_of
from lumenwatch.maintenance.track_record import track_record
from lumenwatch.rules import DAY_S
from lumenwatch.store import Db, credentials, fleet, populations, scope, snapshot, surveys
from lumenwatch.store.database import folder_of
from lumenwatch.store.fleet import Search
from lumenwatch.store.populations import Grouping, Scope
from lumenwatch.store.scope import Sites
from lumenwatch.times import Month

Item = TypeVar("Item", bound=BaseModel)

LARGE_FLEET = 10_000  # a smaller fleet's or site's figures are always fresh
_EVERY_S = 3600


def last_made(db: Db, site: str = "") -> int:
    """0 if there is none to show."""
    is_large = Search(site=site).count(db) > LARGE_FLEET
    return surveys.made(db, _key(db, site), "track") if is_large else 0


def stored(
    db: Db, site: str, name: str, model: type[Item], offset: int, limit: int
) -> tuple[list[Item], int] | None:
    """A part of this list, and its length. None if it has to be worked out now."""
    with snapshot(db), suppress(ValidationError):  # if it is another version's
        if last_made(db, site):
            items, total = surveys.page(db, _key(db, site), name, offset, limit)
            return list(map(model.model_validate_json, items)), total
    return None


def monthly_report_of(db: Db, site: str, month: Month, now: float) -> MonthlyReport:
    items, _ = stored(db, site, f"report {month}", MonthlyReport, 0, 1) or ([], 0)
    return items[0] if items else monthly_report.work_out(db, site, month, now)


def _key(db: Db, site: str) -> str:
    """Under which the lists are kept of this site, or else of all that the connection sees."""
    return site or scope.key(scope.sites_of(db))


def wanted(db: Db) -> list[Sites]:
    """The whole fleet, each site, and each user's sites together, where that is large."""
    sizes = fleet.sizes(db)
    every = dict.fromkeys([None, *zip(sizes), *credentials.scopes(db)])
    return [x for x in every if sum(sizes.get(site, 0) for site in x or sizes) > LARGE_FLEET]


def is_due(db: Db, now: float) -> bool:
    ages_s = (now - surveys.made(db, scope.key(sites), "track") for sites in wanted(db))
    return surveys.is_outdated(db) or not all(0 <= age_s < _EVERY_S for age_s in ages_s)


def renew(db: Db, now: float) -> Iterator[str]:
    """Step by step: gives the name of each list once it is saved."""
    surveys.set_outdated(db, False)
    for sites in wanted(db):
        with closing(scope.connect(folder_of(db), sites)) as own:
            for name, items in _lists(own, sites, now):
                with snapshot(own):
                    texts = [item.model_dump_json() for item in items]
                surveys.save(db, scope.key(sites), name, int(now), texts)
                yield name
    surveys.delete_others(db, int(now))


def _lists(db: Db, sites: Sites, now: float) -> Iterator[tuple[str, Iterable[BaseModel]]]:
    today = int(now // DAY_S)
    if sites and len(sites) == 1:
        last = monthly_report.last_month(db, sites[0], now)
        for month in (last, last.plus(1)):
            yield f"report {month}", [monthly_report.work_out(db, sites[0], month, now)]
    yield "together", together.advise(db, date_of(today))
    for by in get_args(Grouping):
        yield by, map(reliability_of, populations.grouped(db, by, Scope(), today))
    yield "hot", _hottest(db, today)
    yield "fast", peer_comparison.fast_batches(db, Scope())
    yield "track", [track_record(db, today, Scope())]  # last, since it dates them all


def _hottest(db: Db, today: int) -> Iterator[BaseModel]:
    for heat in peer_comparison.hottest(db, today, Scope()):
        yield peer_comparison.hot_luminaire(db, heat)
