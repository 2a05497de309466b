"""Forecasts scored against simulated luminaires, whose hidden physics they cannot see.

Each luminaire's reports go through the node's ledger and the gateway's rules, as in service.
"""

import math
from bisect import bisect_right
from functools import cache
from random import Random
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from lumenwatch.forecast import Forecaster, ServiceEffects, WearHistory
from lumenwatch.forecast.results import LIST_HORIZON_DAYS, day_of
from lumenwatch.reliability import fit_tm21
from lumenwatch.rules import DAY_S, Day
from lumenwatch.sim.climate import Climate
from lumenwatch.sim.history import History
from lumenwatch.sim.profiles import STREET, TUNNEL
from lumenwatch.sim.schedule import Schedule
from tests.support.reports import Judged

YEAR_S = 365 * DAY_S
START = 1_400_000_000
LONGEST_YEARS = 70
REVIEW_EVERY_DAYS = 28
DRIVER_CRITERIA = ("pulsation", "power_factor")
WEAR_CRITERIA = (*DRIVER_CRITERIA, "flux", "colour")

# Profile, daily schedule, latitude and the year's mean temperature.
SETTINGS = (
    (STREET, Schedule(dimmed_pct=50), 30, 22),
    (STREET, Schedule(dimmed_pct=100), 52, 9),
    (STREET, Schedule(dimmed_pct=70, by_day_pct=0), -34, 18),
    (TUNNEL, Schedule(dimmed_pct=60, by_day_pct=100), 46, 11),
)
FORECASTERS = {profile.name: Forecaster(profile) for profile in (STREET, TUNNEL)}


class Life(NamedTuple):
    profile: str
    rated_life_h: float
    days: list[Day]
    cleaned: tuple[int, ...]
    flux_life_h: float  # by the hidden physics
    limit_days: dict[str, int]  # by the rules

    @property
    def system_life_h(self):
        """Until its first limit state."""
        count = bisect_right(self.days, min(self.limit_days.values()), key=lambda day: day.day)
        return self.days[count - 1].lit_s / 3600

    def drifting(self, pct_per_year):
        """As a light sensor whose gain changes steadily would have seen it."""

        def seen(day):
            gain = 1 + pct_per_year / 100 * (day.day - self.days[0].day) / 365.25
            return replace(day, flux_pct=day.flux_pct and day.flux_pct * gain)

        return self._replace(days=[*map(seen, self.days)])

    def digest_at(self, hours):
        days = self.days[: bisect_right(self.days, hours * 3600, key=lambda day: day.lit_s)]
        return WearHistory.of(days, ServiceEffects(cleaned=self.cleaned)), days


@cache
def _place(latitude, mean_c):
    return Climate.with_synthetic_weather(latitude, 10, mean_c, seed=latitude)


def live(seed, settings=SETTINGS, every_nights=7):
    """One luminaire, until its flux has ended and the rules have found a limit state."""
    random = Random(f"forecast {seed}")
    profile, schedule, latitude, mean_c = random.choice(settings)
    time = START + random.randrange(YEAR_S)
    history = History(
        profile,
        _place(latitude, mean_c),
        time,
        seed,
        schedule=schedule,
        led_speed=2 ** random.uniform(-1, 1),
        capacitor_speed=2 ** random.uniform(-1, 1),
        flux_shape=math.exp(random.uniform(math.log(0.7), math.log(1.5))),
    )
    cleaned_every_years = random.choice((None, None, 2, 4))
    judged, cleaned, limit_days = Judged(profile), [], {}
    for year in range(1, LONGEST_YEARS):
        time += YEAR_S
        judged.hear(history.until(time, every_nights=every_nights))
        for state in judged.limit_states:
            if state.criterion in WEAR_CRITERIA:
                limit_days.setdefault(state.criterion, state.time // DAY_S)
        if limit_days and (end := history.luminaire.ends.get("flux")):
            days, rated_h = judged.days[:-1], profile.service.rated_life_h
            return Life(profile.name, rated_h, days, tuple(cleaned), end.lit_h, limit_days)
        if cleaned_every_years and year % cleaned_every_years == 0:
            history.luminaire.clean()
            judged.record("clean", time)
            cleaned.append(time // DAY_S)
    raise AssertionError(f"luminaire {seed} outlived the simulation")


def with_drift(lives, sd_pct):
    """The rates are evenly spaced shares of a normal distribution, in a random order."""
    rates = [NormalDist(0, sd_pct).inv_cdf((n + 0.5) / len(lives)) for n in range(len(lives))]
    Random("drift").shuffle(rates)
    return [life.drifting(rate) for life, rate in zip(lives, rates, strict=True)]


class Score(NamedTuple):
    """Errors and widths are medians, as shares of the true life."""

    error: float
    coverage: float
    width: float
    bias: float
    rated_error: float
    tm21_error: float


def score(lives, mechanism, share_of_life):
    """Of the forecast for "flux" or for "system", made when that share of its life has gone."""
    rows = []
    for life in lives:
        true_h = life.flux_life_h if mechanism == "flux" else life.system_life_h
        wear_history, days = life.digest_at(share_of_life * true_h)
        left = FORECASTERS[life.profile].forecast(wear_history).outlooks[mechanism]
        ends_h = days[-1].lit_s / 3600 + np.array([left.p05_h, left.p50_h, left.p95_h])
        rows.append(np.array([*ends_h, life.rated_life_h, _tm21_life_h(days)]) / true_h)
    low, median, high, rated, tm21 = np.transpose(rows) - 1
    return Score(
        error=np.median(abs(median)),
        coverage=np.mean((low <= 0) & (high >= 0)),
        width=np.median(high - low),
        bias=np.median(median),
        rated_error=np.median(abs(rated)),
        tm21_error=np.median(abs(tm21)),
    )


def _tm21_life_h(days):
    """Not capped at TM-21's horizon, which would only add to its error."""
    read = {day.lit_s / 3600: day.flux_pct for day in days if day.flux_pct}
    if len(read) < 2:
        return math.inf
    return fit_tm21([0, *read], [[100, *read.values()]]).life().calculated_h or math.inf


class ListScore(NamedTuple):
    wear_outs: int  # luminaires whose first limit state is their driver's
    warned: float  # share of those that stayed on the list from 30 days or more before it
    median_notice_days: float
    listed: int  # before any limit state, for any mechanism
    too_early: float  # share of those that lasted two more years after they were first listed


def score_work_list(lives):
    notices, spare_days = [], []
    for life in lives:
        criterion, end_day = min(life.limit_days.items(), key=lambda item: item[1])
        first_listed, listed_since = _listings(life, end_day)
        if first_listed is not None:
            spare_days.append(end_day - first_listed)
        if criterion in DRIVER_CRITERIA:
            notices.append(0 if listed_since is None else end_day - listed_since)
    return ListScore(
        wear_outs=len(notices),
        warned=np.mean(np.array(notices) >= 30),
        median_notice_days=np.median(notices),
        listed=len(spare_days),
        too_early=np.mean(np.array(spare_days) > 730),
    )


def _listings(life, end_day):
    """The review that first listed it, and the one since which it has been listed throughout."""
    wear_history, review_day = WearHistory(service_effects=ServiceEffects(cleaned=life.cleaned)), 0
    first = since = None
    for day in life.days:
        if day.day >= end_day:
            break
        wear_history.add(day)
        if day.day >= review_day:
            review_day = day.day + REVIEW_EVERY_DAYS
            due = FORECASTERS[life.profile].forecast(wear_history).due
            listed = due is not None and day_of(due) <= day.day + LIST_HORIZON_DAYS
            since = (since or day.day) if listed else None
            first = first or since
    return first, since
