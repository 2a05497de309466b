"""Chance as a function of time alone, so that the step of a simulation cannot change it."""

from dataclasses import dataclass, field
from random import Random

from lumenwatch.rules.daily_summary import DAY_S
from lumenwatch.sim.climate import HOUR_S

Range = tuple[float, float]

_KNOT_COUNT = 32_749  # a prime, so that the pattern never falls in step with the day
_KNOTS = list(map(Random.random, [Random(0)] * (_KNOT_COUNT + 1)))


def clamp(share: float) -> float:
    return 0 if share < 0 else 1 if share > 1 else share


def wander(seed: int, time: float, pace_s: float) -> float:
    """Between 0 and 1; it heads for a new value every `pace_s`."""
    position = (seed + time / pace_s) % _KNOT_COUNT
    knot = int(position)
    return _KNOTS[knot] + (_KNOTS[knot + 1] - _KNOTS[knot]) * (position - knot)


def dice(seed: int, day: int) -> Random:
    """The same throws whenever that day is asked for."""
    return Random(seed << 20 | day)


@dataclass
class Episodes:
    """Something that happens once in each `every_days`, and differs from time to time."""

    seed: int
    every_days: int
    starts_h: Range  # local time
    lasts_h: Range
    size: Range = (1, 1)
    edge_s: float = 1  # how long it takes to come, and to go
    since: int = 0
    _drawn: dict[int, tuple[float, float, float]] = field(default_factory=dict, compare=False)

    def at(self, local_s: float) -> float:
        """Its size just now: 0 between episodes."""
        period = int(local_s // DAY_S) // self.every_days
        start, end, size = self._drawn.get(period) or self._draw(period)
        if not self.since <= start < local_s < end:
            return 0
        return size * min(1, (local_s - start) / self.edge_s, (end - local_s) / self.edge_s)

    def _draw(self, period: int) -> tuple[float, float, float]:
        random = dice(self.seed, period)
        start_h, lasts_h = random.uniform(*self.starts_h), random.uniform(*self.lasts_h)
        days_to_choose = max(1, self.every_days - int(start_h + lasts_h) // 24 - 1)
        day = period * self.every_days + random.randrange(days_to_choose)
        start = day * DAY_S + start_h * HOUR_S
        self._drawn = {period: (start, start + lasts_h * HOUR_S, random.uniform(*self.size))}
        return self._drawn[period]
