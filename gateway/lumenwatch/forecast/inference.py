"""Bayes' rule for one mechanism: from the data sheet's life and the readings to `Paths`.

    reading = amplitude · (age / age now)^shape + real extras + errors of measurement

Extras (the baseline, dirt, wear that strays from the curve) and errors (drift, seasons,
temperature, level, noise) are Gaussian, so they are integrated out exactly. That leaves, for each
shape on a grid, a likelihood that is Gaussian in the amplitude; its product with the heavy-tailed
prior on life is summed on nodes placed where the likelihood is. Nothing is drawn at random: the
same readings always give the same forecast.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.posterior import Paths, student_log_density
from lumenwatch.forecast.priors import DIRT_MEAN, DIRT_SD, Prior
from lumenwatch.forecast.series import Array, Bins
from lumenwatch.rules import YEAR_DAYS

_SHAPES, _LIVES = 25, 24
_SHAPE_SCORES = np.linspace(-3.6, 3.6, _SHAPES)
_SHAPE_LOG_PRIOR = -(_SHAPE_SCORES**2) / 2 - np.log(np.exp(-(_SHAPE_SCORES**2) / 2).sum())
_LIKELY_SDS = 3.8
_LONGEST_LIFE_SPREADS = 8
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


class Evidence(NamedTuple):
    bins: Bins
    age: float  # now, which is a little after the last bin
    dirt: Array | None = None  # build-up since the baseline: a row for each bin, then one for now


class Posterior(NamedTuple):
    paths: Paths
    dirt_levels: Array | None  # the final level of each kind


def update(
    prior: Prior, life: float, limit: float, evidence: Evidence, rate_sd: float
) -> Posterior | None:
    """None if the readings add nothing to the prior, whose median life is `life`."""
    shapes = prior.shape * np.exp(prior.shape_sd * _SHAPE_SCORES)
    fit = _Fit(prior, limit, evidence, shapes)
    log_lives, log_prior = _nodes(fit, shapes, prior, np.log(life / evidence.age), limit)
    amplitudes = limit * np.exp(-shapes[:, None] * log_lives)
    log_weights = log_prior - fit.misfit(amplitudes) / 2
    log_weights -= log_weights.max()
    weights = np.exp(log_weights)
    total = weights.sum()
    weights /= total
    if (weights * (log_weights - np.log(total) - log_prior)).sum() < _MIN_INFORMATION:
        return None

    loss_now = fit.loss_now(amplitudes) + fit.loss_now_sd * _NOW_SCORES
    to_go = np.maximum(limit - loss_now, limit / 20)
    surprise_sd = np.sqrt(prior.wander**2 * limit / to_go + rate_sd**2)
    paths = Paths(
        age=evidence.age,
        weights=weights.ravel(),
        shape=np.repeat(shapes, _LIVES),
        log_scale=(np.log(limit) - shapes[:, None] * (log_lives + np.log(evidence.age))).ravel(),
        loss_now=loss_now.ravel(),
        surprise=np.exp(surprise_sd * _FUTURE_SCORES).ravel(),
    )
    return Posterior(paths, None if evidence.dirt is None else fit.dirt(weights, amplitudes))


def _nodes(
    fit: "_Fit", shapes: Array, prior: Prior, log_life: float, limit: float
) -> tuple[Array, Array]:
    """For each shape, values of ln(life / age) that the readings allow, and their log prior."""
    reach = _LIKELY_SDS * fit.amplitude_sd
    largest = np.maximum(fit.amplitude, 0) + reach
    smallest = np.maximum(fit.amplitude - reach, 1e-300)
    tail = _LONGEST_LIFE_SPREADS * prior.life_spread
    shortest = np.log(limit / largest) / shapes
    longest = np.minimum(np.log(limit / smallest) / shapes, np.maximum(shortest, log_life) + tail)
    width = (longest - shortest)[:, None]
    log_lives = shortest[:, None] + width * _NODES
    density = student_log_density((log_lives - log_life) / prior.life_spread)
    mass = np.log(width / (_LIVES * prior.life_spread))
    return log_lives, density + mass + _SHAPE_LOG_PRIOR[:, None]


class _Fit:
    """Generalised least squares of the readings on each shape's curve."""

    def __init__(self, prior: Prior, limit: float, evidence: Evidence, shapes: Array) -> None:
        bins = evidence.bins
        worn = np.maximum.accumulate(np.maximum(bins.loss - bins.loss[0], 0))
        mean, extras, loadings = _extras(prior, limit, evidence, worn)
        curves = (bins.age[:, None] / evidence.age) ** shapes
        columns = np.column_stack((bins.loss - mean[:-1], extras[:-1, -1], loadings[:-1], curves))
        solved = np.linalg.solve(extras[:-1, :-1] + _errors(prior, bins, worn), columns)
        first = columns.shape[1] - _SHAPES
        products = solved[:, :first].T @ columns
        precision = np.einsum("ij,ij->j", solved[:, first:], curves)
        self.amplitude: Array = products[0, first:] / precision
        self._least: Array = products[0, 0] - self.amplitude * products[0, first:]
        # Readings that no curve explains are noisier than was assumed, and count for less.
        best = np.where(self.amplitude > 0, self._least, products[0, 0]).min()
        self._inflation = max(1.0, best / len(worn))
        self.amplitude_sd: Array = np.sqrt(self._inflation / precision)
        self._extra_now = mean[-1] + products[1, 0]
        self._extra_per_amplitude = products[1, first:, None]
        self.loss_now_sd = np.sqrt(self._inflation * max(extras[-1, -1] - products[1, 1], 0))
        self._dirt, self._dirt_per_amplitude = products[2:, 0], products[2:, first:]

    def misfit(self, amplitudes: Array) -> Array:
        """χ² for a row of amplitudes per shape."""
        scores = (amplitudes - self.amplitude[:, None]) / self.amplitude_sd[:, None]
        return np.asarray(scores**2 + self._least[:, None] / self._inflation)

    def loss_now(self, amplitudes: Array) -> Array:
        return np.asarray(amplitudes * (1 - self._extra_per_amplitude) + self._extra_now)

    def dirt(self, weights: Array, amplitudes: Array) -> Array:
        scores = self._dirt - self._dirt_per_amplitude @ (weights * amplitudes).sum(axis=1)
        return np.asarray(DIRT_MEAN + scores * DIRT_SD)


def _extras(
    prior: Prior, limit: float, evidence: Evidence, worn: Array
) -> tuple[Array, Array, Array]:
    """Real loss beside the curve, in each bin and now: mean, covariance, and dirt's part in it."""
    worn = np.append(worn, worn[-1])
    # A node on an old luminaire starts far from the declared initial value.
    baseline_sd = max(prior.baseline_sd, abs(evidence.bins.loss[0]))
    covariance = baseline_sd**2 + prior.wander**2 * limit * np.minimum.outer(worn, worn)
    if evidence.dirt is None:
        return np.zeros(len(worn)), covariance, np.empty((len(worn), 0))
    loadings = evidence.dirt * DIRT_SD
    return evidence.dirt @ DIRT_MEAN, covariance + loadings @ loadings.T, loadings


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
