"""What the parts of one type teach each other: a batch learns from its type, and a part from both.

Lives are logarithms of the share of the data sheet's life, on the part's own clock, so parts in
different heat compare. A type departs from its data sheet, a batch from its type, and a part from
its batch by a scatter that is learnt too. Bayes' rule is summed on a grid of the batch's median
and that scatter. A part's own evidence is left out of its prior, since its forecast adds it.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from math import exp, hypot, log, sqrt
from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.fleet_prior import STEP, Evidence, FleetPrior
from lumenwatch.forecast.posterior import student_chance, student_log_density
from lumenwatch.forecast.priors import FLUX, PULSATION
from lumenwatch.forecast.series import Array

_PRIORS = {"driver": PULSATION, "module": FLUX}
_REACH = 100  # steps each way: from a twentieth of the data sheet's life to twenty times it
_MEDIANS = STEP * np.arange(-_REACH, _REACH + 1)
_SCATTERS = np.geomspace(0.03, 0.48, 9)[:, None]
_USUAL_SCATTER = 0.15
_SCATTER_LOG_PRIOR = -((np.log(_SCATTERS / _USUAL_SCATTER) / 0.7) ** 2) / 2
_BATCHES = ((0.75, 0.1), (0.25, 0.6))  # shares and spreads about the type: most are alike
_BELOW_TYPE = 0.25  # what batches and scatter make up of a prior's `life_spread`
_SUDDEN = 0.03  # failures in a data sheet's life that look like wear and are not
_SHARED_ERROR = 0.5  # of a trend's variance: trends are all extended by the same imperfect curve
_SHAPE_SCATTER = 0.2  # of ln(shape), among the parts of a batch, and again among batches
_T_95 = 2.132

Batch = Counter[Evidence]


@cache
def _curves(sd: float) -> tuple[Array, Array]:
    """Log density and log survival for each scatter, by steps from the median, falling."""
    scale = np.hypot(_SCATTERS, sd)
    scores = STEP * np.arange(2 * _REACH, -2 * _REACH - 1, -1) / scale
    return student_log_density(scores) - np.log(scale), np.log(student_chance(-scores))


def _at(life: float, sd: float) -> tuple[Array, Array]:
    """The same for one life, by scatter and median."""
    first = _REACH - max(-_REACH, min(_REACH, round(life / STEP)))
    density, survival = (each[:, first : first + len(_MEDIANS)] for each in _curves(sd))
    return density, survival


def _log_likelihood(part: Evidence, trend_weight: float) -> Array:
    """That it has lasted so far is a fact. Its trend is weighed as the opinion that it is."""
    density, survival = _at(part.age, part.age_sd)
    if part.worn_out:
        return np.asarray(np.logaddexp(density, survival + log(_SUDDEN) + part.age))
    if part.life is None:
        return survival
    about, at_least = _at(part.life, part.life_sd)
    return survival + trend_weight * ((at_least if part.at_least else about) - survival)


def _trend_weight(batch: Batch) -> float:
    """A thousand vague trends share their error, and are worth about two."""
    trends = [(each.life_sd, n) for each, n in batch.items() if each.life is not None]
    if not trends:
        return 1
    sds, counts = np.transpose(trends)
    variance = np.average(sds, weights=counts) ** 2
    shared = _SHARED_ERROR * variance / (variance + _USUAL_SCATTER**2)
    return float(1 / (1 + shared * (counts.sum() - 1)))


@cache
def _batch_about_type() -> Array:
    apart = np.subtract.outer(_MEDIANS, _MEDIANS)
    return np.asarray(sum(share / sd * np.exp(-((apart / sd) ** 2) / 2) for share, sd in _BATCHES))


def _shares(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


def _tally(part: Evidence) -> Array:
    """Sums that can be taken apart again; see `_Tally`."""
    weight = 0 if part.shape is None else 1 / (part.shape_sd**2 + _SHAPE_SCATTER**2)
    measured = part.life is not None and not part.worn_out
    worn = part.worn_out
    return np.array([1, worn, worn * part.age, measured, weight, weight * (part.shape or 0)])


class _Tally(NamedTuple):
    parts: float
    worn_out: float
    worn_out_ages: float
    measured: float
    shape_weight: float
    weighted_shapes: float


class _Summary(NamedTuple):
    """What one batch tells the rest of its type."""

    type_log_likelihood: Array
    is_short_lived: bool
    tally: Array


class Pool:
    """The drivers, or the modules, of one type. Those of no known batch are in the batch ""."""

    def __init__(self, part: str, batches: Mapping[str, Batch]) -> None:
        self._part, self._prior, self._batches = part, _PRIORS[part], batches
        type_spread = sqrt(self._prior.life_spread**2 - _BELOW_TYPE**2)
        self._type_log_prior = student_log_density(_MEDIANS / type_spread)
        self._summaries = {name: self._summary(batch) for name, batch in batches.items()}
        self._short_lived = [name for name, each in self._summaries.items() if each.is_short_lived]
        self._type: Array = np.sum(
            [each.type_log_likelihood for each in self._summaries.values()], 0
        )
        nothing = np.zeros(len(_Tally._fields))
        self._tally: Array = sum((each.tally for each in self._summaries.values()), nothing)
        self.unlearnt = self._learnt(self._log_prior(0), nothing, nothing)

    def priors(self, name: str) -> dict[Evidence, FleetPrior]:
        """For each part of a batch, from all the other parts."""
        batch, (of_type, others) = self._batches[name], self._other_batches(name)
        weight = _trend_weight(batch)
        whole = self._log_prior(of_type) + _batch_log_likelihood(batch)
        tally = _batch_tally(batch)
        priors = {
            part: self._learnt(whole - _log_likelihood(part, weight), tally - _tally(part), others)
            for part in batch
        }
        return priors if name else {k: each._replace(of_batch=False) for k, each in priors.items()}

    def _log_prior(self, type_log_likelihood: Array | float) -> Array:
        medians = _batch_about_type() @ _shares(self._type_log_prior + type_log_likelihood)
        return np.asarray(np.log(medians) + _SCATTER_LOG_PRIOR)

    def _summary(self, batch: Batch) -> _Summary:
        medians = _shares(_batch_log_likelihood(batch) + _SCATTER_LOG_PRIOR).sum(axis=0)
        alone = medians * np.exp(self._log_prior(0)[0])
        is_short_lived = alone[_MEDIANS < -_USUAL_SCATTER].sum() > 0.8 * alone.sum()
        tally = _batch_tally(batch)
        tally[-2:] /= 1 + tally[-2] * _SHAPE_SCATTER**2
        kernel = _batch_about_type()
        return _Summary(np.log(kernel @ medians / kernel.sum(axis=1)), is_short_lived, tally)

    def _other_batches(self, name: str) -> tuple[Array, Array]:
        """One short-lived batch is a bad batch. It takes two to say something of the type."""
        short_lived = [each for each in self._short_lived[:3] if each != name]
        names = [name, *short_lived] if len(short_lived) == 1 else [name]
        left_out = [self._summaries[each] for each in names]
        return (
            self._type - sum(each.type_log_likelihood for each in left_out),
            self._tally - sum(each.tally for each in left_out),
        )

    def _learnt(self, log_posterior: Array, batch_sums: Array, type_sums: Array) -> FleetPrior:
        shares = _shares(log_posterior)
        medians = shares.sum(axis=0)
        low, median, high = np.interp((0.05, 0.5, 0.95), medians.cumsum() - medians / 2, _MEDIANS)
        doubt, scatter = (high - low) / (2 * _T_95), sqrt((shares * _SCATTERS**2).sum())
        batch, others = _Tally(*batch_sums), _Tally(*type_sums)
        of_batch = batch.worn_out + batch.measured > 0 or others.worn_out + others.measured == 0
        told = batch if of_batch and batch.parts else _Tally(*(batch_sums + type_sums))
        return FleetPrior(
            exp(median),
            hypot(doubt, scatter),
            *self._shape(batch, others),
            shared=float(doubt**2 / (doubt**2 + scatter**2)),
            part=self._part,
            of_batch=told is batch,
            parts=round(told.parts),
            measured=round(told.measured),
            worn_out=round(told.worn_out),
            worn_out_at=exp(told.worn_out_ages / told.worn_out) if told.worn_out else None,
        )

    def _shape(self, batch: _Tally, others: _Tally) -> tuple[float, float]:
        """Against the prior's, and the spread of its logarithm. All of it is Gaussian."""
        mean, variance = 0.0, self._prior.shape_sd**2 - 2 * _SHAPE_SCATTER**2
        for told in (others, batch):
            precision = 1 / variance + told.shape_weight
            mean = (mean / variance + told.weighted_shapes) / precision
            variance = 1 / precision + _SHAPE_SCATTER**2
        return exp(mean), sqrt(variance)


def _batch_log_likelihood(batch: Batch) -> Array:
    weight = _trend_weight(batch)
    return np.asarray(sum(count * _log_likelihood(part, weight) for part, count in batch.items()))


def _batch_tally(batch: Batch) -> Array:
    return np.asarray(sum(count * _tally(part) for part, count in batch.items()), dtype=float)
