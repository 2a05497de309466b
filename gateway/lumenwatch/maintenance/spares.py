"""Failures, spares and warranty cost in the next twelve months.

A luminaire with a forecast wears out as that says, and fails suddenly at its group's recorded
rate. One without follows the life fitted to the record, or, until something fails, the data sheet.
"""

from collections.abc import Callable
from math import ceil

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from lumenwatch.forecast.posterior import data_sheet_survival
from lumenwatch.forecast.priors import FLUX
from lumenwatch.forecast.series import Array
from lumenwatch.maintenance.plan import is_replaceable
from lumenwatch.rules import YEAR_DAYS
from lumenwatch.store.populations import Ended, Units

Survival = Callable[[Array], Array]  # from hours to the share that outlasts them

_ENOUGH = 0.95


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
    return data_sheet_survival(hours / rated_life_h, FLUX.life_spread)


def next_year(units: Units, ended: Ended, fitted: Survival | None) -> NextYear:
    units = units.only(~np.isnan(units.running_h))
    wear = np.nan_to_num(units.chance)
    other = (1 - wear) * _other_failures(units, ended, fitted, units.hours_per_year)
    covered_h = units.hours_per_year * np.nan_to_num(units.warranty_days / YEAR_DAYS).clip(0, 1)
    worn_claims = np.nan_to_num(units.claim_chance) * (units.warranty_days >= 0)
    claims = worn_claims + (1 - worn_claims) * _other_failures(units, ended, fitted, covered_h)
    cost = float(claims[claims > 0] @ units.cost_per_claim[claims > 0])
    by_driver = ended.by_driver.sum() / ended.failed.sum() if ended.failed.any() else 1
    drivers = wear * np.nan_to_num(units.driver_share) + other * by_driver
    return NextYear(
        expected_failures=round((wear + other).sum(), 2),
        expected_wear_outs=round(wear.sum(), 2),
        spares=_spares(units, drivers, wear + other - drivers),
        expected_claims=round(claims.sum(), 2),
        warranty_cost=None if np.isnan(cost) else round(cost, 2),
    )


def _other_failures(units: Units, ended: Ended, fitted: Survival | None, ahead_h: Array) -> Array:
    """Each luminaire's chance of a failure that no forecast of its own covers."""
    total_h = ended.hours.sum() + units.running_h.sum()
    sudden = -np.expm1(-ahead_h * (ended.sudden.sum() / total_h if total_h else 0))
    survival = fitted or (lambda hours: data_sheet(hours, units.rated_life_h))
    age_h = np.maximum(units.running_h, 0)
    if not len(age_h):
        return age_h
    now, then = survival(age_h), survival(age_h + ahead_h)
    lasting = np.divide(then, now, out=(ahead_h == 0).astype(float), where=now != 0)
    return np.where(np.isnan(units.chance), np.nan_to_num(1 - lasting), sudden)


def _spares(units: Units, drivers: Array, modules: Array) -> Spares:
    driver_fits, module_fits = (_replaceable(units, part) for part in ("driver", "module"))
    return Spares(
        drivers=_stock(drivers * driver_fits),
        modules=_stock(modules * module_fits),
        luminaires=_stock(drivers * ~driver_fits + modules * ~module_fits),
    )


def _replaceable(units: Units, part: str) -> NDArray[np.bool_]:
    by_type = np.array([is_replaceable(part, kind or None) for kind in range(6)])
    return np.asarray(by_type[np.nan_to_num(units.maintainability).astype(int)])


def _stock(chances: Array) -> int:
    """By Poisson's distribution, whose extra width allows a little for errors in common."""
    from scipy.special import pdtrik

    expected = chances.sum()
    return min(ceil(pdtrik(_ENOUGH, expected)), int((chances > 0).sum())) if expected > 1e-9 else 0
