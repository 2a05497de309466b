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


def student_chance(t: Array) -> Array:
    """Of `t` or less."""
    sine = t / np.sqrt(4 + t * t)
    return np.asarray((1 + sine) ** 2 * (2 - sine) / 4)


_YOUNGEST = 1e-9  # of its life: a new part has no age to scale by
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

    def percentiles(self, shares: Array = PERCENTILES) -> Array:
        return np.asarray(np.interp(shares, self.chances, self.values))

    def chance_of(self, values: Array) -> Array:
        return np.asarray(np.interp(values, self.values, self.chances, left=0, right=1))


def data_sheet_survival(age_in_lives: Array, spread: float) -> Array:
    """The share that the prior expects to outlast each age. A data sheet gives only the median."""
    return 1 - Distribution.of(np.exp(spread * _PRIOR_T), _PRIOR_WEIGHTS).chance_of(age_in_lives)


class Belief(NamedTuple):
    """What is expected of a life before the part's own readings are seen."""

    life: float  # the median
    spread: float  # of ln(life), as the scale of Student's t
    shape: float
    shape_sd: float
    turn_sd: float = np.inf  # at most: a fleet that has gone ahead has shown the turns to come


def steepened(log_ages: Array, steepening: float) -> Array:
    """ln(age / age now), stretched so that an exponent grows from now on (Box and Cox)."""
    if not steepening:
        return log_ages
    ahead = np.expm1(steepening * log_ages.clip(0, 5)) / steepening
    return np.asarray(np.minimum(log_ages, 0) + ahead)


def unsteepened(powers: Array, steepening: float) -> Array:
    if not steepening:
        return powers
    return np.minimum(powers, 0) + np.log1p(steepening * np.maximum(powers, 0)) / steepening


class Paths(NamedTuple):
    """Each is a loss of `loss_now` that grows as `amplitude` · (age / `age`)^`shape` does."""

    age: float
    weights: Array
    shape: Array
    amplitude: Array
    loss_now: Array
    surprise: Array  # real wear over the curve's, from now on
    steepening: float = 0

    @classmethod
    def believed(cls, age: float, belief: Belief, limit: float, start: float = 0) -> "Paths":
        """Without readings. `start` is the loss when new."""
        age = max(age, _YOUNGEST * belief.life)
        in_lives = age / belief.life * np.exp(-belief.spread * _PRIOR_T)
        amplitude, ones = (limit - start) * in_lives**belief.shape, np.ones(_PRIOR_COUNT)
        return cls(age, _PRIOR_WEIGHTS, belief.shape * ones, amplitude, start + amplitude, ones)

    def further_age(self, loss: Array | float) -> Array:
        """How much older each will be when its loss reaches `loss`."""
        needed = np.maximum(loss - self.loss_now, 0) / self.surprise
        powers = np.log1p(needed / np.maximum(self.amplitude, 1e-200)) / self.shape
        return np.asarray(self.age * np.expm1(np.minimum(unsteepened(powers, self.steepening), 99)))

    def loss_after(self, further_age: float) -> Array:
        power = steepened(np.log1p(np.array(further_age / self.age)), self.steepening)
        growth = self.amplitude * np.expm1(np.minimum(self.shape * power, 500))
        return np.asarray(self.loss_now + self.surprise * growth)
