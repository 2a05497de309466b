"""The luminaire's coming years, at its own hours and seasons: days against hours and wear."""

from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.history import WearHistory
from lumenwatch.forecast.series import Array
from lumenwatch.forecast.usage import MONTHS
from lumenwatch.rules import YEAR_DAYS
from lumenwatch.rules.daily_summary import Day

# Days from now. Every curve of the forecast is sampled here; no life is put past the last.
DAYS = np.concatenate(([0], np.geomspace(1, 30 * YEAR_DAYS, 170), np.geomspace(12e3, 4e5, 21)))
HORIZON_DAYS = 15 * YEAR_DAYS  # as far as capacitor makers let their formula be used

DUSK_TO_DAWN_H = 4100  # a year's use, until the luminaire or its profile says otherwise
_MIN_DAYS = 3  # of use, overall and in any one month, before it counts as a habit
_MIN_HOURS_PER_YEAR = 1
_SEASONAL_SWING = 1.5  # nights in one season against the year's mean, up to about 55° latitude
_YEAR_TO_YEAR_SD = 0.03  # of the rate of wear
_UNSEEN_SEASONS_SD = 0.3
_MONTH_EDGES = np.linspace(0, YEAR_DAYS, MONTHS + 1)
_UNITS = np.array([3600, 1e9, 3600])
_SLOWEST = 1e-12  # per day; keeps every curve rising, so that it can be inverted


class FutureUsage(NamedTuple):
    """What will have been added after each of DAYS."""

    lit_h: Array
    capacitor_used: Array
    reduced_h: Array
    per_year: Array  # the same three
    days_observed: int
    rate_sd: float  # relative

    @property
    def horizon_h(self) -> float:
        return float(self.per_year[0]) * HORIZON_DAYS / YEAR_DAYS

    @classmethod
    def of(cls, wear_history: WearHistory, latest: Day, stated_h: float | None) -> "FutureUsage":
        """For a luminaire that has been lit; `stated_h` is the profile's hours per year."""
        calendar = wear_history.calendar
        sums = np.array(calendar.months)
        days, use = sums[:, 0], sums[:, 1:] / _UNITS
        known = calendar.days >= _MIN_DAYS and (
            use[:, 0].sum() / days.sum() * YEAR_DAYS >= _MIN_HOURS_PER_YEAR
        )
        seen = (days >= _MIN_DAYS) & known
        if known:
            typical = _typical_day(use.sum(axis=0) / days.sum(), stated_h)
        else:
            typical = _assumed_day(latest, latest.day - wear_history.first_day + 1, stated_h)
        daily = np.where(seen[:, None], use / np.maximum(days, 1)[:, None], typical) + _SLOWEST
        rate_sd = _YEAR_TO_YEAR_SD + _UNSEEN_SEASONS_SD * (1 - int(seen.sum()) / MONTHS)
        lit_h, capacitor_used, reduced_h = _accumulated(daily, latest.day + 1)
        per_year = daily.sum(axis=0) * (YEAR_DAYS / MONTHS)
        return cls(lit_h, capacitor_used, reduced_h, per_year, calendar.days * bool(known), rate_sd)


def _typical_day(mean_day: Array, stated_h: float | None) -> Array:
    """For months not yet seen: the profile's hours, unless no season explains the difference."""
    ratio = (stated_h or 0) / (mean_day[0] * YEAR_DAYS)
    return mean_day * ratio if 1 / _SEASONAL_SWING < ratio < _SEASONAL_SWING else mean_day


def _assumed_day(latest: Day, days_seen: int, stated_h: float | None) -> Array:
    """Before any habit shows: the wear per hour so far, for the stated hours or those seen."""
    totals = np.array([latest.lit_s, latest.cap_used_ppb, latest.reduced_s]) / _UNITS
    lit_h = (stated_h or DUSK_TO_DAWN_H) / YEAR_DAYS
    if totals[0] <= 24 * days_seen:  # or else the counters began before the first summary
        lit_h = max(lit_h, totals[0] / days_seen)
    return np.asarray(totals / totals[0] * lit_h)


def _accumulated(daily: Array, start_day: int) -> list[Array]:
    by_month = np.zeros((MONTHS + 1, 3))
    np.cumsum(daily * (YEAR_DAYS / MONTHS), axis=0, out=by_month[1:])
    years, into_year = np.divmod(start_day % YEAR_DAYS + DAYS, YEAR_DAYS)
    totals = [years * each[-1] + np.interp(into_year, _MONTH_EDGES, each) for each in by_month.T]
    return [each - each[0] for each in totals]
