"""Whole batches and fleets, scored against what the simulator's parts then go on to do.

The parts age by the simulator's hidden physics, a week at a time. Their readings go straight into
daily summaries, and from there through the gateway's store and jobs.
"""

from dataclasses import replace
from random import Random
from typing import NamedTuple

import numpy as np

from lumenwatch.forecast.results import date_of, day_of
from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.maintenance.statistics import reliability_of
from lumenwatch.rules import DAY_S, Day, LimitState
from lumenwatch.sim.parts import Capacitor, Module, data_sheet_l70_h
from lumenwatch.sim.profiles import LANTERN
from lumenwatch.sim.unit_variation import UnitVariation
from lumenwatch.store import forecasts, latest, limit_states, populations, transaction
from lumenwatch.store.populations import Scope
from lumenwatch_edge.life.ageing import Ageing
from tests.support.days import DAY_H, TODAY, store

WEEK_H = 7 * DAY_H
USUAL_C = 62  # at which the capacitor is rated for 24,600 h

_AGEING = Ageing(LANTERN.for_node())
_L70_H = data_sheet_l70_h(LANTERN, USUAL_C)


class Lamp(NamedTuple):
    weeks: list[Day]  # each with the day's number from its installation, until it fails
    criterion: str

    @property
    def life_h(self):
        return len(self.weeks) * WEEK_H

    def add(self, db, node, age_weeks, **inventory):
        """As it is on TODAY, failed if it is that old. Returns its id."""
        installed = day_of(TODAY) - 7 * age_weeks
        days = [Day(installed + each.day, *_rest(each)) for each in self.weeks[:age_weeks]]
        luminaire_id = store(
            db, node, LANTERN, days, installed=date_of(installed).isoformat(), **inventory
        )
        if age_weeks >= len(self.weeks):
            time = days[-1].day * DAY_S
            limit_states.save(db, luminaire_id, [LimitState(self.criterion, time, time)])
            latest.save_judged(db, luminaire_id, self.criterion, False, None)
        return luminaire_id


def _rest(day):
    return (getattr(day, name) for name in Day.__struct_fields__[1:])


def lamp(random, capacitor_speed=1.0, led_speed=1.0, scatter=0.1, sudden_per_h=0.0):
    """The speeds are its batch's, and `scatter` is the spread of their logarithms within it."""
    variation = replace(
        UnitVariation.draw(random),
        capacitor_speed=capacitor_speed * random.lognormvariate(0, scatter),
        led_speed=led_speed * random.lognormvariate(0, scatter),
    )
    warm_c, drift = USUAL_C + random.uniform(-5, 5), random.gauss(0, 0.005 / 52)
    capacitor = Capacitor(variation, _AGEING.capacitor_life_h(USUAL_C), USUAL_C)
    module, weeks = Module(variation, _L70_H, USUAL_C), []
    used_per_h = 1 / _AGEING.capacitor_life_h(warm_c)
    pace = _AGEING.acceleration({"ts_c": warm_c, "level_pct": 100})
    while True:
        capacitor.age(3600 * WEEK_H, warm_c, 1)
        module.age(3600 * WEEK_H, warm_c, 1)
        week = len(weeks) + 1
        lit_s, used_ppb = 3600 * WEEK_H * week, round(1e9 * WEEK_H * week * used_per_h)
        day = Day(7 * week, 12, lit_s, lit_s, used_ppb, round(lit_s * pace), level_pct=100)
        day.pulsation_rise_pp = capacitor.pulsation_rise_pp() + random.gauss(0, 0.1)
        day.flux_pct = 100 * module.maintenance() * (1 + drift * week + random.gauss(0, 0.003))
        weeks.append(day)
        ended = {
            "pulsation": day.pulsation_rise_pp >= 20,
            "flux": day.flux_pct <= 70,
            "cycling": random.random() < sudden_per_h * WEEK_H,
        }
        if any(ended.values()):
            return Lamp(weeks, max(ended, key=ended.get))


def ends(db, luminaire_id, it, age_weeks):
    """The three percentiles of its whole life, as shares of the true one."""
    left = forecasts.load(db, luminaire_id).outlooks["system"]
    return (age_weeks * WEEK_H + np.array([left.p05_h, left.p50_h, left.p95_h])) / it.life_h


def batches(db, seed, **speeds):
    """The young lamps of a bad batch with 16 failed elders, and of a sound batch with none."""
    random, young = Random(f"batches {seed}"), {"bad": [], "sound": []}
    with transaction(db):
        for number in range(16):
            elder = lamp(random, **speeds)
            elder.add(db, f"elder-{number}", len(elder.weeks), batch="bad")
            for batch, it in (("bad", lamp(random, **speeds)), ("sound", lamp(random))):
                age_weeks = random.randrange(15, 35)
                luminaire_id = it.add(db, f"{batch}-{number}", age_weeks, batch=batch)
                young[batch].append((luminaire_id, it, age_weeks))
    catch_up(db)
    return {batch: [ends(db, *each) for each in lamps] for batch, lamps in young.items()}


class Year(NamedTuple):
    expected: float
    failed: int
    drivers_sufficed: bool
    modules_sufficed: bool


def fleet_year(db, seed, count=24):
    """Three batches of different ages and quality, under a data sheet that is itself in error."""
    random, coming = Random(f"fleet {seed}"), []
    capacitor, led = (random.lognormvariate(0, 0.3) for _ in range(2))
    sudden_per_h = random.uniform(0, 4e-6)
    with transaction(db):
        for batch in "ABC":
            speed = capacitor * random.lognormvariate(0, 0.1) * random.choice((1, 1, 1, 1, 2))
            oldest = random.randrange(60, 280)
            for number in range(count // 3):
                it = lamp(random, speed, led, random.uniform(0.1, 0.25), sudden_per_h)
                age_weeks = oldest - random.randrange(40)
                it.add(db, f"{batch}{number}", age_weeks, batch=batch)
                if age_weeks < len(it.weeks) <= age_weeks + 52:
                    coming.append(it.criterion)
    catch_up(db)
    (group,) = map(reliability_of, populations.grouped(db, "fleet", Scope(), day_of(TODAY)))
    ahead, modules = group.next_year, coming.count("flux")
    drivers_sufficed = len(coming) - modules <= ahead.spares.drivers
    return Year(
        ahead.expected_failures, len(coming), drivers_sufficed, modules <= ahead.spares.modules
    )
