"""Fleet reliability from the service record, with survivors censored (GB/T 36362)."""

from typing import Any, Self

import numpy as np
from pydantic import BaseModel, Field

from lumenwatch import reliability
from lumenwatch.errors import InputError
from lumenwatch.forecast.series import Array
from lumenwatch.maintenance.spares import NextYear, Survival, data_sheet, next_year
from lumenwatch.reliability import LifeData
from lumenwatch.store.populations import Population, Units

_CURVE_POINTS = 41
_CURVE_REACH = 1.5  # times the rated life, so that the data sheet's curve shows its fall
_CONFIDENCE = 0.9


class Mttf(BaseModel):
    total_time_h: float
    failures: int
    mttf_h: float = Field(description="With no failures, the standard's convention: 3 T*")
    lower_60_h: float
    lower_90_h: float
    chi2: float | None
    chi2_range: tuple[float, float] | None
    exponential: bool | None = Field(description="If false, the MTTF does not apply")

    @classmethod
    def of(cls, found: reliability.Mttf) -> Self:
        return cls(**vars(found), lower_60_h=found.lower_h(0.6), lower_90_h=found.lower_h(0.9))


class Weibull(BaseModel):
    """Intervals are two-sided, at 90 %."""

    shape: float
    shape_interval: tuple[float, float]
    scale_h: float
    scale_interval_h: tuple[float, float]
    b10_h: float
    b50_h: float

    @classmethod
    def of(cls, fit: reliability.WeibullFit) -> Self:
        return cls(
            shape=fit.shape,
            shape_interval=fit.shape_interval(_CONFIDENCE),
            scale_h=fit.scale_h,
            scale_interval_h=fit.scale_interval_h(_CONFIDENCE),
            b10_h=fit.life_h(0.1),
            b50_h=fit.life_h(0.5),
        )


class Curve(BaseModel):
    """The percentage that survives to each of `hours`."""

    hours: list[float]
    observed_pct: list[float | None] = Field(description="Kaplan-Meier; null past the oldest")
    fitted_pct: list[float] | None = Field(description="The Weibull, or else the exponential")
    data_sheet_pct: list[float] | None = Field(description="Assumed scatter about the rated life")


class Reliability(BaseModel):
    name: str | None = Field(description="Of the profile, site or batch; null for those with none")
    luminaires: int
    failed_now: int
    without_hours: int = Field(description="In service with no node and no date: left out")
    with_estimated_hours: int = Field(description="Some of their hours are by the calendar")
    lives: int = Field(description="Ended or under way; a repair starts a new one")
    rated_life_h: float | None = Field(description="The median over the luminaires")
    mttf: Mttf | None = Field(None, description="Null until something has run")
    weibull: Weibull | None = Field(None, description="Where the exponential is rejected")
    survival: Curve | None = None
    next_year: NextYear
    warnings: list[str] = []


def reliability_of(population: Population) -> Reliability:
    units, ended = population.arrays()
    running_h = units.running_h[units.running_h > 0]
    hours = np.append(ended.hours, running_h)
    if not len(hours):
        return Reliability(**_counts(population, units, 0), next_year=next_year(units, ended, None))
    fit = _Fit(LifeData(hours, np.append(ended.failed, np.zeros(len(running_h)))))
    return Reliability(
        **_counts(population, units, len(hours)),
        mttf=Mttf.of(fit.mttf),
        weibull=Weibull.of(fit.weibull) if fit.weibull else None,
        survival=_curve(fit, units),
        next_year=next_year(units, ended, fit.survival()),
        warnings=fit.warnings,
    )


class _Fit:
    def __init__(self, data: LifeData) -> None:
        self.data, self.mttf = data, reliability.estimate_mttf(data)
        self.warnings = list(self.mttf.warnings)
        self.weibull: reliability.WeibullFit | None = None
        if self.mttf.exponential is False:
            try:
                self.weibull = reliability.fit_weibull(data)
                self.warnings += self.weibull.warnings
            except InputError as too_few:
                self.warnings.append(str(too_few))

    def survival(self) -> Survival | None:
        if not self.mttf.failures:
            return None
        return (self.weibull or reliability.Weibull(1, self.mttf.mttf_h)).reliability


def _counts(population: Population, units: Units, lives: int) -> dict[str, Any]:
    in_service = (units.failed == 0) & (units.retired == 0)
    rated_h = _rated_h(units)
    return {
        "name": population.name,
        "luminaires": len(units.failed),
        "failed_now": int(units.failed.sum()),
        "without_hours": int(np.isnan(units.running_h[in_service]).sum()),
        "with_estimated_hours": int(units.estimated.sum()),
        "lives": lives,
        "rated_life_h": float(np.median(rated_h)) if len(rated_h) else None,
    }


def _rated_h(units: Units) -> Array:
    return np.asarray(units.rated_life_h[~np.isnan(units.rated_life_h)])


def _curve(fit: _Fit, units: Units) -> Curve:
    rated_h, counts = np.unique(_rated_h(units), return_counts=True)
    oldest_h = fit.data.hours.max()
    hours = np.linspace(0, max(oldest_h, _CURVE_REACH * rated_h.max(initial=0)), _CURVE_POINTS)
    # A young fleet would have two or three of those points to show its own record with.
    hours = np.union1d(hours[hours > oldest_h], np.linspace(0, oldest_h, _CURVE_POINTS))
    failures_h, surviving = fit.data.survival()
    observed = _percent(np.append(1, surviving)[np.searchsorted(failures_h, hours, "right")])
    fitted = fit.survival()
    declared = np.average(data_sheet(hours, rated_h[:, None]), 0, counts) if len(counts) else None
    return Curve(
        hours=hours.round(1).tolist(),
        observed_pct=[p if h <= oldest_h else None for h, p in zip(hours, observed, strict=True)],
        fitted_pct=_percent(fitted(hours)) if fitted else None,
        data_sheet_pct=None if declared is None else _percent(declared),
    )


def _percent(shares: Array) -> list[float]:
    return list((100 * shares).round(2).tolist())
