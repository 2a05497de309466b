"""The reliability page's figures for a large fleet or site, which take too long to wait for."""

from collections.abc import Iterable, Iterator
from typing import get_args

from pydantic import BaseModel

from lumenwatch.maintenance import peer_comparison
from lumenwatch.maintenance.statistics import reliability_of
from lumenwatch.maintenance.track_record import track_record
from lumenwatch.rules import DAY_S
from lumenwatch.store import Db, fleet, populations, snapshot, surveys
from lumenwatch.store.fleet import Search
from lumenwatch.store.populations import Grouping, Scope

LARGE_FLEET = 10_000


def is_wanted(db: Db, site: str = "") -> bool:
    """A small fleet's or site's figures are always fresh."""
    return Search(site=site).count(db) > LARGE_FLEET


def last_made(db: Db, site: str = "") -> int:
    """0 if there is none to show."""
    return surveys.made(db, site, "track") if is_wanted(db, site) else 0


def renew(db: Db, now: float) -> Iterator[str]:
    """Step by step: gives the name of each list once it is saved."""
    for site in [each for each in ("", *fleet.size(db).sites) if is_wanted(db, each)]:
        for name, items in _lists(db, Scope(site), int(now // DAY_S)):
            with snapshot(db):
                texts = [item.model_dump_json() for item in items]
            surveys.save(db, site, name, int(now), texts)
            yield name
    surveys.delete_others(db, int(now))


def _lists(db: Db, scope: Scope, today: int) -> Iterator[tuple[str, Iterable[BaseModel]]]:
    for by in get_args(Grouping):
        yield by, map(reliability_of, populations.grouped(db, by, scope, today))
    yield "hot", _hottest(db, scope, today)
    yield "fast", peer_comparison.fast_batches(db, scope)
    yield "track", [track_record(db, today, scope)]  # last, since it dates them all


def _hottest(db: Db, scope: Scope, today: int) -> Iterator[BaseModel]:
    for heat in peer_comparison.hottest(db, today, scope):
        yield peer_comparison.hot_luminaire(db, heat)
