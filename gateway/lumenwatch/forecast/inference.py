"""Bayes' rule for one mechanism: from a belief about its life and the readings to `Paths`.

    reading = amplitude · (age / age now)^shape + real extras + errors of measurement

Extras (the baseline, dirt, early settling, wear that strays) and errors (drift, seasons,
temperature, level, noise) are Gaussian, so they are integrated out exactly. That leaves, for each
shape on a grid, a likelihood that is Gaussian in the amplitude; its product with the heavy-tailed
prior on life is summed on nodes placed where the likelihood is. Nothing is drawn at random: the
same readings always give the same forecast.
"""

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.posterior import Belief, Paths, steepened, student_log_density, unsteepened
from lumenwatch.forecast.priors import DIRT_MEAN, DIRT_SD, SETTLING_H, Prior
from lumenwatch.forecast.series import Array, Bins
from lumenwatch.rules import YEAR_DAYS

_SHAPES, _LIVES = 25, 24
_SHAPE_SCORES = np.linspace(-3.6, 3.6, _SHAPES)
_LIKELY_SDS = 3.8
_TAIL_SPREADS = 8
_MEDIAN_VARIANCE = 2  # of a week's median against its mean, with the scatter's own error
# Readings that move the prior by less than this many nats have said nothing.
_MIN_INFORMATION = 0.05


def _evenly_scattered(count: int, step: float) -> Array:
    return np.asarray((0.5 + step * np.arange(count)) % 1)


def _normal_scores(step: float) -> Array:
    shares = _evenly_scattered(_SHAPES * _LIVES, step)
    return np.array([NormalDist().inv_cdf(each) for each in shares]).reshape(_SHAPES, _LIVES)


_NODES = (np.arange(_LIVES) + _evenly_scattered(_SHAPES, 0.618034)[:, None]) / _LIVES
_NOW_SCORES, _FUTURE_SCORES = _normal_scores(0.754878), _normal_scores(0.569840)


class Readings(NamedTuple):
    bins: Bins
    age: float  # now, which is a little after the last bin
    baseline_age: float = 0  # at which the initial value was taken
    dirt: Array | None = None  # build-up since the baseline: a row for each bin, then one for now


class Posterior(NamedTuple):
    paths: Paths
    dirt_levels: Array | None  # the final level of each kind


class Likelihood:
    """What one part's readings say, to be weighed against any belief about its life."""

    def __init__(self, prior: Prior, limit: float, readings: Readings, rate_sd: float) -> None:
        self._prior, self._limit, self._readings, self._rate_sd = prior, limit, readings, rate_sd
        self._shapes = prior.shape * np.exp(prior.shape_sd * _SHAPE_SCORES)
        drift_sds = filter(None, (prior.drift_sd, prior.bad_drift_sd))
        self._fits = [
            _Fit(prior._replace(drift_sd=each), limit, readings, self._shapes) for each in drift_sds
        ]

    def posterior(self, belief: Belief) -> Posterior | None:
        """None if the readings add nothing to the belief."""
        log_lives, log_prior = np.stack([self._nodes(fit, belief) for fit in self._fits], axis=1)
        log_prior -= np.log(len(self._fits))
        amplitudes = self._limit * np.exp(-self._shapes[:, None] * self._steepened(log_lives))
        log_weights = log_prior + self._each(_Fit.log_likelihood, amplitudes)
        log_weights -= log_weights.max()
        log_weights -= np.log(np.exp(log_weights).sum())
        weights = np.exp(log_weights)
        if (information := (weights * (log_weights - log_prior)).sum()) < _MIN_INFORMATION:
            return None
        paths = self._paths(weights, amplitudes, belief, own_share=-np.expm1(-2 * information))
        if self._readings.dirt is None:
            return Posterior(paths, None)
        scores = self._each(_Fit.dirt_scores, weights, amplitudes).sum(axis=0)
        return Posterior(paths, np.asarray(DIRT_MEAN + scores * DIRT_SD))

    def _each(self, method: Callable[..., Array], *by_fit: Array) -> Array:
        return np.array([method(*each) for each in zip(self._fits, *by_fit, strict=True)])

    def _steepened(self, log_lives: Array) -> Array:
        return steepened(log_lives, self._prior.steepening)

    def _nodes(self, fit: "_Fit", belief: Belief) -> tuple[Array, Array]:
        """For each shape, values of ln(life / age) that the readings allow, and their log prior."""
        log_life, tail = np.log(belief.life / self._readings.age), _TAIL_SPREADS * belief.spread
        reach = _LIKELY_SDS * fit.amplitude_sd
        amplitudes = np.maximum(fit.amplitude, 0) + reach, np.maximum(fit.amplitude - reach, 1e-300)
        powers = np.log(self._limit / np.array(amplitudes)) / self._shapes
        shortest, longest = unsteepened(powers, self._prior.steepening)
        shortest = np.maximum(shortest, np.minimum(longest, log_life) - tail)
        longest = np.minimum(longest, np.maximum(shortest, log_life) + tail)
        width = (longest - shortest)[:, None]
        log_lives = shortest[:, None] + width * _NODES
        density = student_log_density((log_lives - log_life) / belief.spread)
        by_shape = -((np.log(self._shapes / belief.shape) / belief.shape_sd) ** 2) / 2
        by_shape -= np.log(np.exp(by_shape).sum())
        return log_lives, density + np.log(width / (_LIVES * belief.spread)) + by_shape[:, None]

    def _paths(self, weights: Array, amplitudes: Array, belief: Belief, own_share: float) -> Paths:
        """Only what rests on the readings may turn: a belief is already of the whole life."""
        prior, limit, age = self._prior, self._limit, self._readings.age
        loss_now = self._each(_Fit.loss_now, amplitudes)
        to_go = np.maximum(limit - loss_now, limit / 20)
        early = 1 / np.hypot(1, (loss_now / prior.turns_until) ** 2)
        turn_sd = np.minimum(prior.turn_sd * early * own_share**0.5, belief.turn_sd)
        ahead = np.minimum(prior.turns_until / to_go, 1)
        hastening = prior.hastening * early**2 * own_share * ahead
        surprise_sd = np.sqrt(prior.wander**2 * limit / to_go + turn_sd**2 + self._rate_sd**2)
        return Paths(
            age=age,
            weights=weights.ravel(),
            shape=np.broadcast_to(self._shapes[:, None], weights.shape).ravel(),
            amplitude=amplitudes.ravel(),
            loss_now=loss_now.ravel(),
            surprise=np.exp(hastening + surprise_sd * _FUTURE_SCORES).ravel(),
            steepening=prior.steepening,
        )


class _Fit:
    """Generalised least squares of the readings on each shape's curve."""

    def __init__(self, prior: Prior, limit: float, readings: Readings, shapes: Array) -> None:
        bins = readings.bins
        worn = np.maximum.accumulate(np.maximum(bins.loss - bins.loss[0], 0))
        mean, extras, loadings = _extras(prior, limit, readings, worn)
        curves = (bins.age[:, None] / readings.age) ** shapes
        curves -= (readings.baseline_age / readings.age) ** shapes
        columns = np.column_stack((bins.loss - mean[:-1], extras[:-1, -1], loadings[:-1], curves))
        covariance = extras[:-1, :-1] + _errors(prior, bins, worn)
        solved = np.linalg.solve(covariance, columns)
        first = columns.shape[1] - _SHAPES
        products = solved[:, :first].T @ columns
        precision = np.einsum("ij,ij->j", solved[:, first:], curves)
        self.amplitude: Array = products[0, first:] / precision
        self._least: Array = products[0, 0] - self.amplitude * products[0, first:]
        # Readings that no curve explains are noisier than was assumed, and count for less.
        best = np.where(self.amplitude > 0, self._least, products[0, 0]).min()
        self._inflation = max(1.0, best / len(worn))
        self._log_determinant = np.linalg.slogdet(self._inflation * covariance)[1]
        self.amplitude_sd: Array = np.sqrt(self._inflation / precision)
        self._extra_now = mean[-1] + products[1, 0]
        self._extra_per_amplitude = products[1, first:, None]
        self._extra_now_sd = np.sqrt(self._inflation * max(extras[-1, -1] - products[1, 1], 0))
        self._dirt, self._dirt_per_amplitude = products[2:, 0], products[2:, first:]

    def log_likelihood(self, amplitudes: Array) -> Array:
        """For a row of amplitudes per shape."""
        scores = (amplitudes - self.amplitude[:, None]) / self.amplitude_sd[:, None]
        misfit = scores**2 + self._least[:, None] / self._inflation
        return np.asarray(-(misfit + self._log_determinant) / 2)

    def loss_now(self, amplitudes: Array) -> Array:
        extra = self._extra_now + self._extra_now_sd * _NOW_SCORES
        return np.asarray(amplitudes * (1 - self._extra_per_amplitude) + extra)

    def dirt_scores(self, weights: Array, amplitudes: Array) -> Array:
        by_curves = self._dirt_per_amplitude @ (weights * amplitudes).sum(axis=1)
        return np.asarray(weights.sum() * self._dirt - by_curves)


def _extras(
    prior: Prior, limit: float, readings: Readings, worn: Array
) -> tuple[Array, Array, Array]:
    """Real loss beside the curve, in each bin and now: mean, covariance, and dirt's part in it."""
    worn, ages = np.append(worn, worn[-1]), np.append(readings.bins.age, readings.age)
    # A node on an old luminaire starts far from the declared initial value.
    baseline_sd = max(prior.baseline_sd, abs(readings.bins.loss[0]))
    unsettled = np.exp(-np.append(readings.baseline_age, ages) / SETTLING_H)
    settling = prior.settling_sd * (unsettled[0] - unsettled[1:])
    covariance = (
        baseline_sd**2
        + np.outer(settling, settling)
        + prior.wander**2 * limit * np.minimum.outer(worn, worn)
        + prior.stray_sd**2 * (np.minimum.outer(ages, ages) - ages[0]) / 1000
    )
    if readings.dirt is None:
        return np.zeros(len(worn)), covariance, np.empty((len(worn), 0))
    loadings = readings.dirt * DIRT_SD
    return readings.dirt @ DIRT_MEAN, covariance + loadings @ loadings.T, loadings


def _errors(prior: Prior, bins: Bins, worn: Array) -> Array:
    """The covariance of what the sensor and the weather add. It does not shrink with more days."""
    years = (bins.day - bins.day[0]) / YEAR_DAYS
    angle = bins.day * (2 * np.pi / YEAR_DAYS)
    season = prior.season_sd * np.sinc(bins.span_days / YEAR_DAYS)
    causes = np.array(
        (
            prior.drift_sd * years,
            season * np.cos(angle),
            season * np.sin(angle),
            prior.per_kelvin_sd * _departures(bins.temperature_c),
            prior.level_sd / 100 * (bins.level_pct - bins.level_pct[0]),
        )
    )
    spell = prior.spell_sd * np.sqrt(prior.spell_days / (prior.spell_days + bins.span_days))
    apart_days = np.abs(np.subtract.outer(bins.day, bins.day))
    slow = (
        causes.T @ causes
        + prior.walk_sd**2 * np.minimum.outer(years, years)
        + spell[:, None] * spell * np.exp(apart_days / -prior.spell_days)
    )
    gain = 1 + worn / prior.doubles_at
    # A week of few days says little of its own scatter.
    scatter = np.maximum(bins.scatter, bins.scatter @ bins.days_read / bins.days_read.sum())
    noise = (_MEDIAN_VARIANCE * scatter + (prior.noise_sd * gain) ** 2) / bins.days_read
    return np.asarray(gain[:, None] * gain * slow + np.diag(noise))


def _departures(temperature_c: Array) -> Array:
    """From the mean; none where there was no thermometer."""
    known = temperature_c == temperature_c
    if not known.any():
        return np.zeros(len(known))
    return np.where(known, temperature_c - temperature_c[known].mean(), 0.0)
