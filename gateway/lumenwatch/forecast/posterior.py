"""A weighted set of possible paths of one mechanism, and the prior from which it starts."""

from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.series import Array

PERCENTILES = np.array([0.05, 0.5, 0.95])


def student_quantile(share: Array) -> Array:
    """Of Student's t with four degrees of freedom, which has a closed form."""
    root = np.sqrt(4 * share * (1 - share))
    squared = np.maximum(np.cos(np.arccos(root) / 3) / root - 1, 0)
    return np.asarray(np.sign(share - 0.5) * 2 * np.sqrt(squared))


def student_log_density(t: Array) -> Array:
    return np.asarray(np.log(3 / 8) - 2.5 * np.log1p(t * t / 4))


_PRIOR_COUNT = 251
_PRIOR_T = student_quantile((np.arange(_PRIOR_COUNT) + 0.5) / _PRIOR_COUNT)
_PRIOR_WEIGHTS = np.full(_PRIOR_COUNT, 1 / _PRIOR_COUNT)


class Distribution(NamedTuple):
    """A distribution, as rising values and the chance of each value or less."""

    values: Array
    chances: Array

    @classmethod
    def of(cls, values: Array, weights: Array) -> "Distribution":
        order = np.argsort(values)
        ordered = weights[order]
        return cls(values[order], np.cumsum(ordered) - ordered / 2)

    def percentiles(self) -> Array:
        return np.asarray(np.interp(PERCENTILES, self.chances, self.values))

    def chance_of(self, values: Array) -> Array:
        return np.asarray(np.interp(values, self.values, self.chances, left=0, right=1))


def data_sheet_survival(age_in_lives: Array, spread: float) -> Array:
    """The share that the prior expects to outlast each age. A data sheet gives only the median."""
    return 1 - Distribution.of(np.exp(spread * _PRIOR_T), _PRIOR_WEIGHTS).chance_of(age_in_lives)


class Paths(NamedTuple):
    """Each is a loss of `loss_now` that grows by `scale` · age^`shape`, give or take."""

    age: float
    weights: Array
    shape: Array
    log_scale: Array
    loss_now: Array
    surprise: Array  # real wear over the curve's, from now on

    @classmethod
    def from_data_sheet(
        cls, age: float, life: float, spread: float, shape: float, limit: float, start: float = 0
    ) -> "Paths":
        """`start` is the loss when new."""
        log_scale = np.log(limit - start) - shape * (np.log(life) + spread * _PRIOR_T)
        loss_now = start + np.exp(log_scale) * age**shape
        ones = np.ones(_PRIOR_COUNT)
        return cls(age, _PRIOR_WEIGHTS, shape * ones, log_scale, loss_now, ones)

    def further_age(self, loss: Array | float) -> Array:
        """How much older each will be when its loss reaches `loss`."""
        needed = np.maximum(loss - self.loss_now, 0) / self.surprise * np.exp(-self.log_scale)
        older = (self.age**self.shape + needed) ** (1 / self.shape) - self.age
        return np.where(needed > 0, older, 0.0)

    def loss_after(self, further_age: float) -> Array:
        growth = (self.age + further_age) ** self.shape - self.age**self.shape
        return np.asarray(self.loss_now + self.surprise * np.exp(self.log_scale) * growth)
