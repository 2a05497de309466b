"""Fleet reliability from the service record, with survivors censored (GB/T 36362)."""

from collections import Counter
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, Field

from lumenwatch import reliability
from lumenwatch.errors import InputError
from lumenwatch.forecast.series import Array
from lumenwatch.maintenance.spares import NextYear, Survival, data_sheet, expected
from lumenwatch.maintenance.survival import FEWEST_FAILURES, ForecastCurve, Record
from lumenwatch.reliability import LifeData
from lumenwatch.store.populations import Ended, Population, Units

_CURVE_POINTS = 41
_CURVE_REACH = 1.5  # times the rated life, so that the data sheet's curve shows its fall
_CONFIDENCE = 0.9
_MOST_UNWATCHED = 0.1
_SHARED_BY_CURVE = 0.3  # the heat of a luminaire without a node is unknown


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
    observed_pct: list[float | None] = Field(
        description="Kaplan-Meier; null where too few were watched"
    )
    fitted_pct: list[float] | None = Field(description="The Weibull, or else the exponential")
    forecast_pct: list[float | None] | None = Field(description="Carried on by the forecasts")
    data_sheet_pct: list[float] | None = Field(description="Assumed scatter about the rated life")


class Reliability(BaseModel):
    name: str | None = Field(description="Of the profile, site or batch; null for those with none")
    luminaires: int
    failed_now: int
    without_hours: int = Field(description="In service with no node and no date: left out")
    with_estimated_hours: int = Field(description="Some of their hours are by the calendar")
    lives: int = Field(description="Ended or under way; a repair starts a new one")
    rated_life_h: float | None = Field(description="The median over the luminaires")
    watched: int = Field(description="How many of the luminaires have hours in the record")
    unwatched_h: float = Field(description="Run before a failure could be recorded: left out")
    b10_h: float | None = Field(description="One in ten has failed by then, by `forecast_pct`")
    b50_h: float | None = Field(description="And half. Null past the horizon, or with too few")
    mttf: Mttf | None = Field(None, description="Null until something has been watched")
    weibull: Weibull | None = Field(None, description="Where the exponential is rejected")
    survival: Curve | None = None
    next_year: NextYear
    warnings: list[str] = []

    @property
    def is_from_a_sample(self) -> bool:
        return 2 * self.watched < self.luminaires

    @property
    def is_thin(self) -> bool:
        """Too few have failed to quote a rate or a life from the record."""
        return self.mttf is not None and 0 < self.mttf.failures < FEWEST_FAILURES

    def sample_in_words(self) -> str:
        failures = self.mttf.failures if self.mttf else 0
        return (
            f"only {self.watched:,} of the {self.luminaires:,} luminaires"
            f" {'is' if self.watched == 1 else 'are'} watched, with"
            f" {failures:,} failure{'s' * (failures != 1)}; the rest are assumed to be alike"
        )


class _Learnt:
    """What a group's record and forecasts say of its lives."""

    def __init__(self, population: Population) -> None:
        self.record, self.forecast = Record.of_all(population), ForecastCurve.of(population)
        self.rated_h = Counter[float]()  # how many have each
        for units, _ in population.parts():
            self.rated_h.update(units.rated_life_h[~np.isnan(units.rated_life_h)].tolist())
        self.fit = _Fit(self.record, self.record.from_new()) if len(self.record.failed) else None

    def survival(self) -> Survival | None:
        if self.forecast:
            return Survival(self.forecast.surviving, _SHARED_BY_CURVE)
        # One or two failures say less than a data sheet, but more than nothing.
        fewest = FEWEST_FAILURES if self.rated_h else 1
        return self.fit.survival() if self.fit and self.fit.mttf.failures >= fewest else None


def survival_of(population: Population) -> Survival | None:
    """The curve for a luminaire of this group that has no forecast. None leaves the data sheet."""
    return _Learnt(population).survival()


def wear_of(population: Population) -> Survival | None:
    """The same, for years ahead. A constant failure rate so far says nothing of wear to come."""
    learnt = _Learnt(population)
    if not learnt.forecast and learnt.rated_h and not (learnt.fit and learnt.fit.weibull):
        return None
    found = learnt.survival()
    return found and found._replace(shared=_SHARED_BY_CURVE)


def reliability_of(population: Population) -> Reliability:
    learnt = _Learnt(population)
    record, forecast, rated_h, fit = learnt.record, learnt.forecast, learnt.rated_h, learnt.fit
    from_new, survival = record.from_new(), learnt.survival()
    found = Reliability(
        **_counts(population),
        lives=len(record.failed),
        rated_life_h=median(rated_h.elements()) if rated_h else None,
        b10_h=forecast and forecast.life_h(0.1, from_new),
        b50_h=forecast and forecast.life_h(0.5, from_new),
        next_year=expected(population, survival),
    )
    if fit:
        found.mttf, found.warnings = Mttf.of(fit.mttf), fit.warnings
        found.weibull = Weibull.of(fit.weibull) if fit.weibull else None
        found.survival = (
            _curve(population, fit, forecast, rated_h) if len(fit.record.failed) else None
        )
        if found.is_from_a_sample:
            found.warnings.append(found.sample_in_words())
    return found


class _Fit:
    def __init__(self, record: Record, from_new: Record) -> None:
        self.record = from_new
        self.mttf = reliability.estimate_mttf(LifeData(record.watched_h, record.failed))
        self.warnings = list(self.mttf.warnings)
        self.weibull: reliability.WeibullFit | None = None
        if self.mttf.exponential is False:
            try:
                self.weibull = self._weibull()
                self.warnings += self.weibull.warnings
            except InputError as too_few:
                self.warnings.append(str(too_few))

    def _weibull(self) -> reliability.WeibullFit:
        if self.record.from_h.sum() > _MOST_UNWATCHED * self.record.until_h.sum():
            raise InputError("a Weibull fit needs lives that were watched from new")
        return reliability.fit_weibull(LifeData(self.record.until_h, self.record.failed))

    def survival(self) -> Survival | None:
        if not self.mttf.failures:
            return None
        return Survival((self.weibull or reliability.Weibull(1, self.mttf.mttf_h)).reliability, 0)


def _counts(population: Population) -> dict[str, Any]:
    def columns(units: Units, ended: Ended) -> Iterator[Any]:
        in_service = (units.failed == 0) & (units.retired == 0)
        yield from (np.ones(len(in_service)), units.failed, units.estimated)
        yield np.isnan(units.running_h[in_service])
        yield np.append(ended.unwatched_h, np.nan_to_num(units.unwatched_h))
        yield ~in_service | (units.running_h > units.unwatched_h)

    keys = "luminaires", "failed_now", "with_estimated_hours", "without_hours", "unwatched_h"
    totals = map(round, population.total(columns))
    return {"name": population.name, **dict(zip((*keys, "watched"), totals, strict=True))}


def _curve(
    population: Population, fit: _Fit, forecast: ForecastCurve | None, rated: Counter[float]
) -> Curve:
    rated_h, counts = np.array([*rated]), np.array([*rated.values()])
    oldest_h = fit.record.until_h.max()
    hours = np.linspace(0, max(oldest_h, _CURVE_REACH * rated_h.max(initial=0)), _CURVE_POINTS)
    # A young fleet would have two or three of those points to show its own record with.
    hours = np.union1d(hours[hours > oldest_h], np.linspace(0, oldest_h, _CURVE_POINTS))
    fitted = fit.survival()
    declared = np.average(data_sheet(hours, rated_h[:, None]), 0, counts) if len(counts) else None
    return Curve(
        hours=hours.round(1).tolist(),
        observed_pct=_until(fit.record.holds_until_h(population), hours, fit.record.surviving),
        fitted_pct=_percent(fitted.share_at(hours)) if fitted else None,
        forecast_pct=_until(forecast.hours[-1], hours, forecast.surviving) if forecast else None,
        data_sheet_pct=None if declared is None else _percent(declared),
    )


def _until(last_h: float, hours: Array, surviving: Callable[[Array], Array]) -> list[float | None]:
    return [*_percent(surviving(hours[hours <= last_h])), *[None] * int((hours > last_h).sum())]


def _percent(shares: Array) -> list[float]:
    return list((100 * shares).round(2).tolist())
