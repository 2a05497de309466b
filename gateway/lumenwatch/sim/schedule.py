"""When a luminaire has power, and at what level it is told to burn."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

from lumenwatch.rules.day import DAY_S
from lumenwatch.sim.place import HOUR_S, Place

_DIMMED_FROM_S, _DIMMED_UNTIL_S = -HOUR_S, 5 * HOUR_S  # around midnight
_MOST_OVERCAST_S = 2400  # under cloud a photocell switches this long before sunset


class Span(NamedTuple):
    """A stretch of powered time at one level."""

    night: int  # the day, counted from 1970-01-01, that this night runs into
    start: int
    end: int
    level_pct: float


@dataclass(frozen=True)
class Schedule:
    """Dusk to dawn, switched at the mains, and dimmed from 23:00 to 05:00."""

    dimmed_pct: float = 50
    by_day_pct: float | None = None  # 0 keeps the node powered on standby; 100 is a tunnel

    def spans(self, place: Place, start: int) -> Iterator[Span]:
        """From `start` for ever. Between two spans that do not touch, the power is off."""
        for night in count(start // DAY_S - 1):
            for span in self._noon_to_noon(place, night):
                if span.end > start:
                    yield span if span.start >= start else span._replace(start=start)

    def _noon_to_noon(self, place: Place, night: int) -> Iterator[Span]:
        midnight, half_day_s = place.midnight(night), DAY_S // 2
        dusk, dawn = (
            min(half_day_s, place.half_night_s(night) + _overcast_s(2 * night + side))
            for side in (0, 1)
        )
        dim, undim = max(-dusk, _DIMMED_FROM_S), min(dawn, _DIMMED_UNTIL_S)
        edges = (-half_day_s, -dusk, dim, undim, dawn, half_day_s)
        levels = (self.by_day_pct, 100, self.dimmed_pct, 100, self.by_day_pct)
        for (start, end), level_pct in zip(pairwise(edges), levels, strict=True):
            if level_pct is not None and end > start:
                yield Span(night, midnight + start, midnight + end, level_pct)


def _overcast_s(twilight: int) -> int:
    """Scattered, yet the same for every luminaire on a given evening or morning."""
    return round(_MOST_OVERCAST_S * (twilight**2 * 0.6180339887 % 1) ** 2)
