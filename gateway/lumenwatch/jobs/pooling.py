"""The pooling job: turns the evidence of each type's parts into their priors.

Evidence never depends on a prior, so the forecasts that this job asks for give it no new work.
"""

import time
from collections.abc import Iterator
from itertools import islice

from lumenwatch.forecast.fleet_prior import FleetPrior
from lumenwatch.forecast.pooling import Pool
from lumenwatch.store import Db, pools, transaction

_IDLE_S = 1
_REST_TIMES_ITS_COST = 20  # a large type's evidence changes all day long
_ALL_EVERY_S = 6 * 3600  # for the luminaires that have moved
_SAVED_AT_ONCE = 500


class PoolingJob:
    def __init__(self, db: Db) -> None:
        self._db, self._all_at = db, 0.0

    def run(self, now: float) -> float:
        if abs(now - self._all_at) >= _ALL_EVERY_S:
            pools.add_all_to_due(self._db)
            self._all_at = now
        started_s = time.thread_time()
        worked = step(self._db)
        return _REST_TIMES_ITS_COST * (time.thread_time() - started_s) if worked else _IDLE_S


def step(db: Db) -> bool:
    """Pools the drivers or the modules of one type. False if none was due."""
    if not (due := pools.first_due(db)):
        return False
    moved = _moved_priors(db, due.pool)
    while some := list(islice(moved, _SAVED_AT_ONCE)):
        with transaction(db):
            for luminaire_id, prior in some:
                pools.save_prior(db, luminaire_id, due.pool, prior)
    with transaction(db):
        pools.finish(db, due)
    return True


def _moved_priors(db: Db, key: int) -> Iterator[tuple[int, FleetPrior | None]]:
    if not (part := pools.part_of(db, key)):
        return
    batches = pools.evidence_by_batch(db, key)
    pool = Pool(part, batches)
    for batch in batches:
        priors = pool.priors(batch)
        for luminaire_id, evidence, before in pools.in_service(db, key, batch):
            if (prior := priors.get(evidence)) is None:
                continue  # it has changed meanwhile, so the pool is due again
            has_moved = prior.differs_from(before or pool.unlearnt)
            if has_moved or (before and not prior.reads_like(before)):
                yield luminaire_id, prior if prior.differs_from(pool.unlearnt) else None
