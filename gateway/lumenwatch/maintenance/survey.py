"""The reliability page's figures for a large fleet or site, which take too long to wait for."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import get_args

from pydantic import BaseModel

from lumenwatch.maintenance import peer_comparison
from lumenwatch.maintenance.statistics import reliability_of
from lumenwatch.maintenance.track_record import track_record
from lumenwatch.rules import DAY_S
from lumenwatch.store import Db, credentials, fleet, populations, scope, snapshot, surveys
from lumenwatch.store.database import folder_of
from lumenwatch.store.fleet import Search
from lumenwatch.store.populations import Grouping, Scope
from lumenwatch.store.scope import Sites

LARGE_FLEET = 10_000  # a smaller fleet's or site's figures are always fresh
_EVERY_S = 3600


def last_made(db: Db, site: str = "") -> int:
    """0 if there is none to show."""
    is_large = Search(site=site).count(db) > LARGE_FLEET
    return surveys.made(db, key(db, site), "track") if is_large else 0


def key(db: Db, site: str) -> str:
    """Under which the lists are kept of this site, or else of all that the connection sees."""
    return site or scope.key(scope.sites_of(db))


def wanted(db: Db) -> list[Sites]:
    """The whole fleet, each site, and each user's sites together, where that is large."""
    sizes = fleet.sizes(db)
    every = dict.fromkeys([None, *zip(sizes), *credentials.scopes(db)])
    return [x for x in every if sum(sizes.get(site, 0) for site in x or sizes) > LARGE_FLEET]


def is_due(db: Db, now: float) -> bool:
    ages_s = (now - surveys.made(db, scope.key(sites), "track") for sites in wanted(db))
    return not all(0 <= age_s < _EVERY_S for age_s in ages_s)


def renew(db: Db, now: float) -> Iterator[str]:
    """Step by step: gives the name of each list once it is saved."""
    for sites in wanted(db):
        with closing(scope.connect(folder_of(db), sites)) as own:
            for name, items in _lists(own, int(now // DAY_S)):
                with snapshot(own):
                    texts = [item.model_dump_json() for item in items]
                surveys.save(db, scope.key(sites), name, int(now), texts)
                yield name
    surveys.delete_others(db, int(now))


def _lists(db: Db, today: int) -> Iterator[tuple[str, Iterable[BaseModel]]]:
    for by in get_args(Grouping):
        yield by, map(reliability_of, populations.grouped(db, by, Scope(), today))
    yield "hot", _hottest(db, today)
    yield "fast", peer_comparison.fast_batches(db, Scope())
    yield "track", [track_record(db, today, Scope())]  # last, since it dates them all


def _hottest(db: Db, today: int) -> Iterator[BaseModel]:
    for heat in peer_comparison.hottest(db, today, Scope()):
        yield peer_comparison.hot_luminaire(db, heat)
