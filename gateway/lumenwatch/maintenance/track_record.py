"""How far the forecasts could be trusted on this fleet: what they said, against what happened.

Whether a forecast is judged depends only on its own dates. Judging it as soon as its luminaire
fails would count the early failures first, and make every forecast look too long.
"""

from bisect import bisect_right
from itertools import pairwise

from pydantic import BaseModel, Field

from lumenwatch.store import Db, past_forecasts
from lumenwatch.store.past_forecasts import AHEAD_DAYS, Outcome
from lumenwatch.store.populations import Scope

_CHANCES_PCT = (0, 10, 50, 100)


class ChanceBand(BaseModel):
    """The forecasts that gave this chance of wearing out within a year."""

    from_pct: int
    to_pct: int
    forecasts: int = 0
    expected: float = 0
    wore_out: int = 0


class Ranges(BaseModel):
    """When luminaires wore out, against the 90 % ranges that have come to their end."""

    earlier: int = 0
    within: int = 0
    later: int = 0


class TrackRecord(BaseModel):
    by_chance: list[ChanceBand]
    ranges: Ranges
    waiting: int = Field(description="Forecasts less than a year old")
    left_out: int = Field(description="Replaced, failed suddenly or fell silent in that year")


def track_record(db: Db, today: int, scope: Scope) -> TrackRecord:
    bands = [ChanceBand(from_pct=low, to_pct=high) for low, high in pairwise(_CHANCES_PCT)]
    record = TrackRecord(by_chance=bands, ranges=Ranges(), waiting=0, left_out=0)
    for outcome in past_forecasts.outcomes(db, scope):
        _judge_chance(record, outcome, today)
        _judge_range(record.ranges, outcome, today)
    for band in bands:
        band.expected = round(band.expected, 1)
    return record


def _judge_chance(record: TrackRecord, outcome: Outcome, today: int) -> None:
    forecast, seen_until, wore_out = outcome
    end = forecast.day + AHEAD_DAYS
    if end > today:
        record.waiting += 1
    elif seen_until < end and not wore_out:
        record.left_out += 1
    else:
        band = record.by_chance[bisect_right(_CHANCES_PCT[1:-1], 100 * forecast.chance)]
        band.forecasts += 1
        band.expected += forecast.chance
        band.wore_out += wore_out and seen_until <= end


def _judge_range(ranges: Ranges, outcome: Outcome, today: int) -> None:
    first, last = outcome.forecast.p05_day, outcome.forecast.p95_day
    if first is None or last is None or last > today:
        return
    if outcome.seen_until > last:
        ranges.later += 1
    elif outcome.wore_out and outcome.seen_until < first:
        ranges.earlier += 1
    elif outcome.wore_out:
        ranges.within += 1
