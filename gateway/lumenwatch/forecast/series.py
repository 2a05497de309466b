"""A reading's whole history in a fixed number of bins: fine at both ends, coarse in between.

The start anchors the curve's shape and the end shows a knee; the years between need only their
means. Nothing is lost that a forecast could use, since slow drift swamps any finer detail.
"""

from math import isnan, nan
from statistics import median
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Array = NDArray[np.float64]

MAX_BINS = 28
_WEEK_DAYS = 7
_STORED = np.dtype("<f4")
MAD_TO_SD = 1.4826

Point = tuple[float, float, float, float, float]  # day, age, loss, temperature (or NaN), level


class Bins(NamedTuple):
    days_read: Array
    span_days: Array
    day: Array  # this and the rest are means over the bin
    age: Array
    loss: Array
    temperature_c: Array
    level_pct: Array
    scatter: Array  # the variance of one day's loss about its week's


class Series(Struct, array_like=True):
    closed: bytes = b""  # rows of Bins
    week: list[Point] = []  # the days not yet in a bin

    def add(self, point: Point) -> None:
        if self.week and point[0] - self.week[0][0] >= _WEEK_DAYS:
            rows = self._rows(self.week)
            self.closed = (
                (_merged(rows) if len(rows) > MAX_BINS else rows).astype(_STORED).tobytes()
            )
            self.week = []
        self.week.append(point)

    def bins(self) -> Bins | None:
        return Bins(*self._rows(self.week).T) if self.week else None

    def _rows(self, week: list[Point]) -> Array:
        flat = np.concatenate((np.frombuffer(self.closed, _STORED), _bin_of(week)))
        return flat.reshape(-1, len(Bins._fields))


def _bin_of(week: list[Point]) -> tuple[float, ...]:
    """Medians, so that a day of snow or of a stuck sensor leaves no mark."""
    days, ages, losses, temperatures, levels = zip(*week, strict=True)
    loss = median(losses)
    scatter = (MAD_TO_SD * median(abs(each - loss) for each in losses)) ** 2
    known = [each for each in temperatures if not isnan(each)]
    temperature_c = median(known) if known else nan
    span_days = days[-1] - days[0] + 1
    day, age, level_pct = median(days), median(ages), median(levels)
    return len(week), span_days, day, age, loss, temperature_c, level_pct, scatter


def _merged(rows: Array) -> Array:
    """Joins the two neighbours that are shortest for their distance from the nearer end."""
    span, day = rows[:, 1], rows[:, 2]
    joint_span = day[1:] - day[:-1] + (span[1:] + span[:-1]) / 2
    from_end = np.minimum(day[-1] - day[1:], 3 * (day[:-1] - day[0]))
    at = int(np.argmin(joint_span / (from_end + 4 * _WEEK_DAYS) ** 0.75))
    counts = rows[at : at + 2, 0]
    joined = counts @ rows[at : at + 2] / counts.sum()
    joined[:2] = counts.sum(), joint_span[at]
    return np.vstack((rows[:at], joined, rows[at + 2 :]))
