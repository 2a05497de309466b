"""Forecasts scored against measured LM-80 series, which are not part of the repository.

Name their table in LUMENWATCH_LM80_MEANS: one row for each reading, with the columns `series`,
`hours` and `flux`. A series' life is the time that it took to reach its last value, which
stands for the limit. The forecast sees the first half of that time, and a generic data sheet.
"""

import csv
import math
import os
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lumenwatch.forecast import Forecaster, WearHistory
from lumenwatch.profile import Led, Limits, Lm80Set
from lumenwatch.sim.profiles import STREET
from tests.support.days import summaries

TABLE = Path(os.environ.get("LUMENWATCH_LM80_MEANS", "lm80_means.csv"))

_LAST_VALUES = (0.70, 0.96)
# The first series of each run from one workbook. Those of one product have the same name.
_PRODUCTS = {1: "A", 6: "B", 18: "C", 29: "A", 34: "D", 48: "E", 57: "C", 68: "F", 77: "G"}
_PRODUCTS |= {83: "H", 93: "I", 101: "J", 104: "K"}


@dataclass(frozen=True, eq=False)
class Series:
    product: str
    hours: np.ndarray
    flux: np.ndarray

    @property
    def life_h(self):
        after = int(np.argmax(self.flux <= self.flux[-1]))
        around = [after, after - 1]
        return float(np.interp(self.flux[-1], self.flux[around], self.hours[around]))

    def seen(self, day_h):
        def flux_pct(day):
            return 100 * float(np.interp(day.lit_s / 3600, self.hours, self.flux))

        return summaries(int(self.life_h / 2 / day_h), 1e7, day_h, flux_pct=flux_pct)


def load():
    """Those that have lost enough light to have a life."""
    readings = defaultdict(list)
    with TABLE.open(newline="") as file:
        for row in csv.DictReader(file):
            readings[int(row["series"])].append((float(row["hours"]), float(row["flux"])))
    firsts = list(_PRODUCTS)
    return [
        Series(_PRODUCTS[firsts[bisect_right(firsts, number) - 1]], *np.transpose(rows))
        for number, rows in readings.items()
        if _LAST_VALUES[0] <= rows[-1][1] <= _LAST_VALUES[1]
    ]


def forecast_lives(series, l70_h=50_000, day_h=12):
    """The three percentiles, as shares of the true life."""
    alpha = -math.log(0.7) / l70_h
    sheet = Lm80Set(ts_c=85, current_ma=700, alpha=alpha, b=1, duration_h=10_000)
    led = Led(current_ma=700, reference_ts_c=85, lm80=[sheet])
    limits = Limits(flux_min_pct=100 * series.flux[-1])
    forecaster = Forecaster(STREET.model_copy(update={"led": led, "limits": limits}))
    history = _history(series, day_h)
    left = forecaster.forecast(history).outlooks["flux"]
    return (
        history.latest.lit_s / 3600 + np.array([left.p05_h, left.p50_h, left.p95_h])
    ) / series.life_h


@cache
def _history(series, day_h):
    return WearHistory.of(series.seen(day_h))


def exponential_life(series):
    """By least squares on ln flux, as a share of the true life."""
    hours, flux = np.transpose([(day.lit_s / 3600, day.flux_pct / 100) for day in series.seen(12)])
    slope, intercept = np.polyfit(hours, np.log(flux), 1)
    return (math.log(series.flux[-1]) - intercept) / slope / series.life_h if slope < 0 else np.inf


class Score(NamedTuple):
    """Errors and widths are medians, as shares of the true life."""

    error: float
    coverage: float
    early: float  # the share that ended before the 5th percentile
    width: float

    @classmethod
    def of(cls, lives):
        low, median, high = np.transpose(lives) - 1
        covered = np.mean((low <= 0) & (high >= 0))
        return cls(np.median(abs(median)), covered, np.mean(low > 0), np.median(high - low))
