"""Dirt on the optics: it builds up towards a level, and cleaning takes it away."""

from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.beliefs import DIRT_DAYS
from lumenwatch.forecast.series import Array, Bins

_WITHIN_BIN = (np.arange(8) + 0.5) / 8 - 0.5
_DIRT_DAYS = np.array(DIRT_DAYS)


class Soiling(NamedTuple):
    clean_days: Array  # rising; the first is the day the luminaire was first seen

    def build_up(self, days: Array) -> Array:
        """The share of its final level that each kind of dirt has reached, on a last axis."""
        latest = np.maximum(np.searchsorted(self.clean_days, days, side="right") - 1, 0)
        since_days = np.maximum(days - self.clean_days[latest], 0)
        return np.asarray(-np.expm1(-since_days[..., None] / _DIRT_DAYS))

    def over(self, bins: Bins) -> Array:
        """The mean build-up in each bin, which may hold a cleaning."""
        days = bins.day[:, None] + bins.span_days[:, None] * _WITHIN_BIN
        return np.asarray(self.build_up(days).mean(axis=1))
