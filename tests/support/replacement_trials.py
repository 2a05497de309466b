"""Fleets whose true lives are known, to cost the advice on replacing together against fixed ways.

Each fleet is one zone of one type. Its data sheet is wrong by a factor that its luminaires share,
their lives scatter as Weibull's distribution has it, and a spare is like the part that it replaces.
The gateway is told what an operator would know today, and its advice is followed for ten years.
"""

from datetime import UTC, timedelta
from math import log
from typing import NamedTuple

import numpy as np

from lumenwatch.jobs import forecasts
from lumenwatch.maintenance import sites, together, types
from lumenwatch.profile import Profile
from lumenwatch.store import imports, luminaires, transaction
from lumenwatch.times import start_of
from tests.support.days import TODAY, drying, store, summaries

YEARS, YEAR_H, FUTURES = 10, 4383, 200
WAYS = ("advice", "one by one", "together at the rated life", "together at the plan's date")


class Fleet(NamedTuple):
    rated_years: float
    median_years: float
    shape: float
    age_years: float
    warranty_years: float
    is_monitored: bool
    visit_cost: float
    group_visit_cost: float
    driver_cost: float
    count: int

    @classmethod
    def draw(cls, random, monitored_share):
        rated_years, visit_cost = random.uniform(6, 20), random.uniform(80, 400)
        median_years = rated_years * random.lognormal(0, 0.3)
        return cls(
            rated_years,
            median_years,
            shape=random.uniform(2.5, 6),
            age_years=random.uniform(0.1, 0.9) * median_years,
            warranty_years=random.choice([2, 5, 10]),
            is_monitored=random.random() < monitored_share,
            visit_cost=visit_cost,
            group_visit_cost=visit_cost * random.uniform(0.1, 0.6),
            driver_cost=random.uniform(25, 150),
            count=random.integers(8, 17),
        )

    def lives_years(self, random, size, beyond_years=0):
        """Of parts that have lasted so long."""
        scale = self.median_years / log(2) ** (1 / self.shape)
        spent = (beyond_years / scale) ** self.shape
        return scale * (spent + random.exponential(size=size)) ** (1 / self.shape)


def costs(db, seeds, monitored_share=0.5):
    """A row for each fleet, with the mean cost of each of `WAYS`; and the advice for each."""
    randoms = {f"s{seed}": np.random.default_rng(seed) for seed in seeds}
    fleets = {site: Fleet.draw(random, monitored_share) for site, random in randoms.items()}
    lives = {site: _install(db, site, fleet, randoms[site]) for site, fleet in fleets.items()}
    forecasts.catch_up(db, start_of(TODAY, UTC))
    advice = {each.site: each for each in together.advise(db, TODAY)}
    rows = [_costs(fleets[x], lives[x], advice[x], randoms[x]) for x in fleets]
    return np.array(rows), [advice[site] for site in fleets]


def _install(db, site, fleet, random):
    """Returns each luminaire's true life."""
    rated_h = fleet.rated_years * YEAR_H
    driver = {"rated_life_h": rated_h, "rated_temp_c": 70, "tc_at_25c_c": 70, "tc_max_c": 90}
    service = {"hours_per_year": YEAR_H, "warranty_years": fleet.warranty_years}
    profile = Profile(
        name=site, driver=driver | {"power_w": 60, "power_factor": 0.95}, service=service
    )
    installed = (TODAY - timedelta(365.25 * fleet.age_years)).isoformat()
    lives = fleet.lives_years(random, fleet.count, fleet.age_years)
    with transaction(db):
        types.add(db, profile)
        for node, life_years in enumerate(lives):
            if fleet.is_monitored:
                days = _days(fleet, rated_h, life_years * YEAR_H, random)
                store(db, str(node), profile, days, site, installed=installed)
            else:
                asset = luminaires.Asset(str(node), inventory_profile=site, installed=installed)
                imports.merge(db, site, asset)
    prices = ("visit_cost", "group_visit_cost", "driver_cost")
    sites.change(db, site, {key: getattr(fleet, key) for key in prices})
    return lives


def _days(fleet, rated_h, life_h, random):
    """Each day of its life, with noise on the pulsation."""
    rise, count = drying(life_h, shape=random.uniform(3, 8)), round(365.25 * fleet.age_years)
    noise = iter(random.normal(0, 0.4, count).tolist())
    return summaries(count, rated_h, pulsation_rise_pp=lambda day: rise(day) + next(noise))


def _costs(fleet, lives, advice, random):
    shape = FUTURES, fleet.count
    # Without a sensor nothing is known of the one life that was drawn, so each future has its own.
    first = lives if fleet.is_monitored else fleet.lives_years(random, shape, fleet.age_years)
    failing = np.broadcast_to(first - fleet.age_years, shape)
    spares = fleet.lives_years(random, (*shape, 12))
    everyone = np.ones(fleet.count, bool)
    advised = np.isin(np.arange(fleet.count).astype(str), advice.nodes)
    best = (advice.when - TODAY) / timedelta(365.25)
    trips = [
        (best, advised & (advice.advice == "together")),
        (0, ~everyone),
        (max(0, fleet.rated_years - fleet.age_years), everyone),
        (best, everyone),
    ]
    return [_cost(fleet, failing, spares, *trip) for trip in trips]


def _cost(fleet, failing, spares, trip_years, chosen):
    """A trip renews those of the chosen that still have their first part."""
    goes = chosen & (failing > trip_years) & (trip_years < YEARS)
    fails = ~goes & (failing < YEARS)
    is_covered = fleet.age_years + failing < fleet.warranty_years
    later = np.where(goes, trip_years, failing)[..., None] + spares.cumsum(axis=2) < YEARS
    total = goes.sum() * (fleet.group_visit_cost + fleet.driver_cost)
    total += goes.any(axis=1).sum() * (fleet.visit_cost - fleet.group_visit_cost)
    total += fails.sum() * fleet.visit_cost + (fails & ~is_covered).sum() * fleet.driver_cost
    return (total + later.sum() * (fleet.visit_cost + fleet.driver_cost)) / FUTURES
