"""The reliability page's first view of a large fleet, which takes too long to wait for."""

from datetime import UTC, datetime

from pydantic import BaseModel, ValidationError

from lumenwatch.forecast.results import day_of
from lumenwatch.maintenance import peer_comparison
from lumenwatch.maintenance.peer_comparison import FastBatch, HotLuminaire
from lumenwatch.maintenance.statistics import Reliability, reliability_of
from lumenwatch.maintenance.track_record import TrackRecord, track_record
from lumenwatch.store import Db, fleet, populations, snapshot
from lumenwatch.store.database import load_values, save_values
from lumenwatch.store.populations import Scope

LARGE_FLEET = 20_000

_HOTTEST = 100


class Survey(BaseModel):
    """Of all sites, by profile."""

    made: datetime
    groups: list[Reliability]
    hottest: list[HotLuminaire]
    hot_luminaires: int
    fast: list[FastBatch]
    track: TrackRecord


def is_wanted(db: Db) -> bool:
    return fleet.size(db).luminaires > LARGE_FLEET


def renew(db: Db, now: float) -> None:
    made, scope = datetime.fromtimestamp(int(now), UTC), Scope()
    today = day_of(made.date())
    with snapshot(db):
        hot = peer_comparison.hottest(db, today, scope)
        hottest = [peer_comparison.hot_luminaire(db, heat) for heat in hot[:_HOTTEST]]
    with snapshot(db):
        groups = populations.grouped(db, "profile", scope, today)
    survey = Survey(
        made=made,
        groups=[reliability_of(groups.pop(0)) for _ in range(len(groups))],  # each is then freed
        hottest=hottest,
        hot_luminaires=len(hot),
        fast=peer_comparison.fast_batches(db, scope),
        track=track_record(db, today, scope),
    )
    save_values(db, survey=survey.model_dump_json())


def last(db: Db) -> Survey | None:
    """None for a small fleet, whose figures are always fresh."""
    try:
        return Survey.model_validate_json(load_values(db, "survey")[0]) if is_wanted(db) else None
    except ValidationError:  # there is none yet, or it is another version's
        return None
