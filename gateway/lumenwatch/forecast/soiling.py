"""Dirt on the optics: a loss of light that levels off, and that cleaning takes away."""

from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.future_usage import DAYS
from lumenwatch.forecast.history import WearHistory
from lumenwatch.forecast.priors import DIRT_DAYS
from lumenwatch.forecast.series import Array, Bins

_WITHIN_BIN = (np.arange(8) + 0.5) / 8 - 0.5
_DIRT_DAYS = np.array(DIRT_DAYS)


class Soiling(NamedTuple):
    """Its methods give the share of its final level that each kind of dirt has reached."""

    clean_days: Array  # rising; the first is the day the luminaire was first seen
    today: int

    @classmethod
    def of(cls, wear_history: WearHistory, today: int) -> "Soiling":
        cleaned = {
            day
            for day in wear_history.service_effects.cleaned
            if wear_history.first_day < day <= today
        }
        return cls(np.array([wear_history.first_day, *sorted(cleaned)], dtype=float), today)

    def over(self, bins: Bins) -> Array:
        """The mean in each bin, which may hold a cleaning."""
        days = bins.day[:, None] + bins.span_days[:, None] * _WITHIN_BIN
        latest = np.maximum(np.searchsorted(self.clean_days, days, side="right") - 1, 0)
        return np.asarray(_build_up(np.maximum(days - self.clean_days[latest], 0)).mean(axis=1))

    def ahead(self) -> Array:
        """After each of DAYS. Regular cleaning is taken to go on; one cleaning is no habit."""
        since_days = self.today - self.clean_days[-1]
        intervals = np.diff(self.clean_days)
        longest_days = max(since_days, intervals.max()) if len(intervals) > 1 else np.inf
        return _build_up(np.minimum(since_days + DAYS, longest_days))


def _build_up(days: Array) -> Array:
    return np.asarray(-np.expm1(-days[..., None] / _DIRT_DAYS))
