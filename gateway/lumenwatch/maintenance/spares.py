"""Failures, spares and warranty cost in the next twelve months.

A luminaire with a forecast wears out as that says, and fails suddenly at its group's recorded
rate. One without follows its group's curve, or, until there is one, the data sheet.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from lumenwatch.forecast.posterior import data_sheet_survival
from lumenwatch.forecast.priors import PULSATION
from lumenwatch.forecast.results import CHANCE_DAYS
from lumenwatch.forecast.series import Array
from lumenwatch.maintenance.survival import sudden_per_h, with_sudden
from lumenwatch.profile import is_replaceable
from lumenwatch.rules import YEAR_DAYS
from lumenwatch.store.populations import Population, Units

_ENOUGH = 0.95
_PEAK_WITHIN_LIVES = 2
_NEGLIGIBLE = 1e-9
_SHARED_UNLEARNT = 0.5  # until the fleet has taught it, a data sheet is wrong for all of a type
_SHARED_SUDDEN = 0.05


def normal_scores(count: int) -> Array:
    """Equally likely values of a standard normal variable."""
    return np.array([NormalDist().inv_cdf((n + 0.5) / count) for n in range(count)])


_SHARED_SCORES = normal_scores(40)


class Survival(NamedTuple):
    share_at: Callable[[Array], Array]  # from hours to the share that outlasts them
    shared: float  # as in `FleetPrior`


class Spares(BaseModel):
    """Each suffices with 95 % probability. A part that cannot be changed takes a luminaire."""

    drivers: int
    modules: int
    luminaires: int


class NextYear(BaseModel):
    """Of the luminaires that work today."""

    expected_failures: float
    expected_wear_outs: float = Field(description="By the luminaires' own forecasts alone")
    spares: Spares
    expected_claims: float = Field(description="Failures while under warranty")
    warranty_cost: float | None = Field(description="Null unless each claim has a cost_per_claim")


def data_sheet(hours: Array, rated_life_h: Array) -> Array:
    return data_sheet_survival(hours / rated_life_h, PULSATION.life_spread)


def wearing(hours: Array, rated_life_h: Array) -> Array:
    """The data sheet's curve, for what lies ahead of a luminaire of this age. That curve's long
    tail would make a very old one safer than a younger, so the failure rate stays at its peak."""
    (peak, rate), age = _peak(), hours / rated_life_h
    beyond = np.exp(-rate * np.maximum(0, age - peak))
    return np.asarray(data_sheet(np.minimum(age, peak), np.ones(1)) * beyond)


@cache
def _peak() -> tuple[float, float]:
    """After how many rated lives the data sheet's failure rate is highest, and that rate."""
    lives = np.linspace(0, _PEAK_WITHIN_LIVES, 21)
    rates = -np.diff(np.log(data_sheet(lives, np.ones(1)))) / lives[1]
    return lives[rates.argmax() + 1], rates.max()


def by_data_sheet(units: Units) -> Survival:
    return Survival(lambda hours: wearing(hours, units.rated_life_h), _SHARED_UNLEARNT)


def chance_between(surviving_now: Array, surviving_then: Array, ahead: Array) -> Array:
    """Of failing by then, having lasted until now. One that should have failed does so at once."""
    lasting = np.broadcast_to(ahead == 0, np.shape(surviving_then)).astype(float)
    return np.asarray(
        1 - np.divide(surviving_then, surviving_now, lasting, where=surviving_now != 0)
    )


def expected(population: Population, survival: Survival | None, days: int = 365) -> NextYear:
    """Within so many days: one of `CHANCE_DAYS`, up to a year."""
    per_h = sudden_per_h(population)
    of_drivers, failed = population.total(lambda _, ended: (ended.by_driver, ended.failed))
    by_driver = of_drivers / failed if failed else 1
    failures, wear, claims, cost, *needs = population.total(
        lambda units, _: _expected(units, per_h, by_driver, survival, days)
    )
    drivers, modules, luminaires = map(_stock, needs)
    return NextYear(
        expected_failures=round(failures, 2),
        expected_wear_outs=round(wear, 2),
        spares=Spares(drivers=drivers, modules=modules, luminaires=luminaires),
        expected_claims=round(claims, 2),
        warranty_cost=None if np.isnan(cost) else round(cost, 2),
    )


def _expected(
    units: Units, per_h: float, by_driver: float, survival: Survival | None, days: int
) -> Iterator[Array]:
    """Each luminaire's failures, wear-outs, claims and their cost; then its `_needs`."""
    units = units.only(~np.isnan(units.running_h))
    survival, years = survival or by_data_sheet(units), days / 365
    wear = np.nan_to_num(units.chance if years == 1 else units.chances[:, CHANCE_DAYS.index(days)])
    failures = _chances(units, wear, per_h, survival, units.hours_per_year * years)
    covered_h = units.hours_per_year * np.nan_to_num(units.warranty_days / YEAR_DAYS).clip(0, years)
    worn_claims = np.minimum(wear, np.nan_to_num(units.claim_chance)) * (units.warranty_days >= 0)
    claims = _chances(units, worn_claims, per_h, survival, covered_h)
    drivers = wear * np.nan_to_num(units.driver_share) + (failures - wear) * by_driver
    worn = np.divide(wear, failures, out=np.zeros(len(wear)), where=failures > 0)
    of_own = worn * np.nan_to_num(units.shared, nan=_SHARED_UNLEARNT) + (1 - worn) * _SHARED_SUDDEN
    shared = np.where(np.isnan(units.chance), survival.shared, of_own)
    yield from (failures, wear, claims, (claims * units.cost_per_claim)[claims > 0])
    yield from _needs(units, drivers, failures - drivers, shared)


def _chances(
    units: Units, wear: Array, sudden_per_h: float, survival: Survival, ahead_h: Array
) -> Array:
    """Of a failure of any kind within `ahead_h`, given that of wearing out."""
    age_h = np.maximum(units.running_h, 0)
    if not len(age_h):
        return age_h
    by_age = chance_between(survival.share_at(age_h), survival.share_at(age_h + ahead_h), ahead_h)
    forecast = with_sudden(wear, sudden_per_h * ahead_h, units.sensed)
    return np.where(np.isnan(units.chance), np.nan_to_num(by_age), forecast)


def _needs(units: Units, drivers: Array, modules: Array, shared: Array) -> Iterator[Array]:
    """Of spare drivers, modules and luminaires."""
    driver_fits, module_fits = (replaceable(units, part) for part in ("driver", "module"))
    yield _need(drivers * driver_fits, shared)
    yield _need(modules * module_fits, shared)
    yield _need(drivers * ~driver_fits + modules * ~module_fits, shared)


def replaceable(units: Units, part: str) -> NDArray[np.bool_]:
    by_type = np.array([is_replaceable(part, kind or None) for kind in range(6)])
    return np.asarray(by_type[np.nan_to_num(units.maintainability).astype(int)])


def _need(chances: Array, shared: Array) -> Array:
    """A row for each luminaire that may need a spare: 1, and then its chance for each value of the
    error that all the forecasts share."""
    likely = chances > _NEGLIGIBLE
    by_error = with_shared_error(chances[likely], shared[likely], _SHARED_SCORES)
    return np.vstack([np.ones(likely.sum()), by_error]).T


def with_shared_error(chances: Array, shared: Array, scores: Array) -> Array:
    """The chances for each of these standard scores of the error that all the forecasts share.

    That error moves every chance the same way, as in Vasicek's model of loans that fail together.
    """
    from scipy.special import ndtr, ndtri

    shared = shared.clip(max=0.9)
    own, common = ndtri(chances.clip(0, 1)) / np.sqrt(1 - shared), np.sqrt(shared / (1 - shared))
    return np.array([ndtr(own + score * common) for score in scores])


def _stock(need: Array) -> int:
    """From the sum of the rows of `_need`: Poisson's distribution, for each value of the error."""
    from scipy.special import pdtr

    return bisect_left(range(int(need[0])), _ENOUGH, key=lambda stock: pdtr(stock, need[1:]).mean())
