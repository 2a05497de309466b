"""Simulated luminaires against the rules: what they raise, and how soon."""

import csv
import math
from copy import deepcopy
from functools import cache
from random import Random
from typing import NamedTuple

from lumenwatch.rules import DAY_S
from lumenwatch.sim import duties
from lumenwatch.sim.climate import Climate, Hour
from lumenwatch.sim.history import History
from lumenwatch.sim.profiles import STREET
from lumenwatch.sim.schedule import Schedule
from tests.support.reports import Judged
from tests.support.servers import public_data

NEW_YEAR = 20_089 * DAY_S  # 2025

HARMLESS = {
    "healthy": {},
    "pulsation up 18 points": {"pulsation_pp": 18},
    "PF down 8 %": {"pf_drop_pct": 8},
}
# Each just clears its limit for every unit that the simulator can draw.
STEPS = {
    "pulsation": {"pulsation_pp": 22},
    "power_factor": {"pf_drop_pct": 13},
    "tc_overshoot": {"tc_rise_k": 9},
    "flux": {"flux_loss_pct": 33},
    "colour": {"colour_shift": 0.008},
    "lamp_out": {"lamp_out": True},
    "cycling": {"dropouts_per_h": 6.7},
}

# For the duties: the criterion that each should raise, and the damage.
FAULTS = {
    "pulsation": ("pulsation", {"pulsation_pp": 26}),
    "PF": ("power_factor", {"pf_drop_pct": 14}),
    "flux": ("flux", {"flux_loss_pct": 40}),
    "Tc": ("tc_overshoot", {"tc_rise_k": 12}),
    "dead": ("lamp_out", {"lamp_out": True}),
    "shorted": ("flux", {"shorted_pct": 40}),
}
# What a fault gains in a day, so that it passes its limit after about 100 days.
SLOW_WEAR = {
    "pulsation": ("pulsation_pp", 0.2),
    "PF": ("pf_drop_pct", 0.1),
    "flux": ("flux_loss_pct", 0.3),
}
ALLOWED_DAYS = 14
CLIMATES = {"temperate": (48, 10, 11), "northern": (60, 30, 5), "southern": (-34, 151, 16)}

_CANNOT_TELL = {
    "no meter": {"PF"},
    "no level": {"dead", "shorted"},  # they look like switching off, and like dimming
    "no Ta": {"Tc"},
}
_COARSEST_STEP_S = {
    **dict.fromkeys(["stairwell", "store room"], 300),  # or it is hardly ever seen lit
    **dict.fromkeys(["presence street", "no level", "floodlight"], 900),
    **dict.fromkeys(["daylight office", "classroom"], 900),
    **dict.fromkeys(["hot roof", "heat wave", "no Ta", "loading door", "cold store"], 900),
}


@cache
def climate(name):
    if name == "chicago":
        with public_data("weather/chicago_il_tmy3.csv").open() as file:
            hours = [Hour(float(r["dry_bulb_c"]), float(r["rh_pct"])) for r in csv.DictReader(file)]
        return Climate(41.98, -87.92, hours[-1:] + hours[:-1])  # its rows end at 24:00
    return Climate.with_synthetic_weather(*CLIMATES[name])


class Trial:
    """Fitted on some day of the year, dimmed at night, with 1 % of each reading glitched."""

    def __init__(self, climate_name, step_s, seed, **options):
        self._random, self._step_s = Random(seed), step_s
        self.time = NEW_YEAR + self._random.randrange(365 * DAY_S)
        schedule = Schedule(self._random.choice([30, 50, 70]), self._random.choice([None, None, 0]))
        self.history = History(
            STREET,
            climate(climate_name),
            self.time,
            seed,
            schedule=schedule,
            glitch_share=0.01,
            **options,
        )
        self.judged = Judged(STREET)

    def run(self, days):
        self.time += round(days * DAY_S)
        self.judged.hear(self.history.until(self.time, self._step_s))
        return self

    def break_after(self, days, faults):
        """At any hour of the day or night."""
        self.run(days + self._random.random())
        for name, value in faults.items():
            setattr(self.history.luminaire.faults, name, value)
        return self


def harmless_year(change, climate_name, step_s, seed):
    """The limit states raised, each a false alarm."""
    trial = Trial(climate_name, step_s, seed)
    return trial.break_after(14, HARMLESS[change]).run(351).judged.limit_states


def step_past_limit(criterion, climate_name, step_s, seed):
    """All that is raised within two weeks of the step, and the days until the first of it."""
    trial = Trial(climate_name, step_s, seed).break_after(14, STEPS[criterion])
    stepped = trial.time
    return trial.run(ALLOWED_DAYS).judged.raised(), trial.judged.delay_days(stepped)


def faults_of(duty):
    """Those that its node's sensors could tell."""
    return [fault for fault in FAULTS if fault not in _CANNOT_TELL.get(duty, ())]


def coarsest_step_s(duty):
    return _COARSEST_STEP_S.get(duty, 3600)


class DutyTrial:
    """Fitted at any time of the year, with 1 % of each reading glitched."""

    def __init__(self, duty, seed, step_s=300, climate_name=None):
        random, self._step_s = Random(f"trial {duty} {seed}"), step_s
        self.time = NEW_YEAR + random.randrange(365 * DAY_S)
        self.climate = climate(climate_name or random.choice(list(CLIMATES)))
        drawn = duties.draw(duty, seed, self.time)
        self.history = History.on_duty(
            drawn, self.climate, self.time, f"unit {duty} {seed}", glitch_share=0.01
        )
        self.judged = Judged(drawn.profile, by_the_hour=True)
        self.thresholds = self.judged.profiles.newest.thresholds

    def reports(self, days):
        """Goes on, without showing them to the rules."""
        self.time += round(days * DAY_S)
        return self.history.until(self.time, self._step_s)

    def run(self, days):
        self.judged.hear(self.reports(days))
        return self

    def assert_healthy(self):
        """By the simulator's truth, so that whatever the rules have raised is false."""
        luminaire = self.history.luminaire
        assert not luminaire.ends
        assert luminaire.hottest_tc_c < luminaire.profile.driver.tc_max_c
        return self

    def warms_up_past_its_limit(self, days):
        """By the simulator's truth: by 1 K, for an hour on end on three days. A lamp that is
        mostly dimmed stays cool whatever its fault, and has then reached no limit state."""
        limit_k = self.thresholds.tc_at_25c_c + self.thresholds.tc_tolerance_c + 1 - 25
        hot_days, cool_time = set(), self.time
        for report in self.reports(days):
            truth = self.history.luminaire.readings()
            if truth["tc_c"] - truth["ta_c"] <= limit_k:
                cool_time = report.time
            elif report.time - cool_time > 3600 + self._step_s:
                hot_days.add(report.time // DAY_S)
        return len(hot_days) >= 3

    def twin(self):
        """A copy, which goes its own way from here."""
        return deepcopy(self, {id(x): x for x in (self.climate, self.judged.profiles)})

    def broken(self, fault):
        twin = self.twin()
        for name, value in FAULTS[fault][1].items():
            setattr(twin.history.luminaire.faults, name, value)
        return twin


class Verdict(NamedTuple):
    fault: str
    raised: list[str]
    delay_days: float  # until the first of them; below zero if that came before the fault

    @property
    def right(self):
        return self.raised == [FAULTS[self.fault][0]] and self.delay_days > 0


def healthy_year(duty, seed, step_s=300, climate_name=None, days=365):
    """The limit states raised, each a false alarm."""
    trial = DutyTrial(duty, seed, step_s, climate_name)
    return trial.run(days).assert_healthy().judged.limit_states


def steps_past_limits(duty, seed, step_s=300, climate_name=None, faults=None):
    """A verdict on each fault, which strikes a copy of its own at any hour after 2 to 8 weeks."""
    trial, passed_days, verdicts = DutyTrial(duty, seed, step_s, climate_name), 0, []
    days = {f: Random(f"{f} {duty} {seed}").uniform(14, 56) for f in faults or faults_of(duty)}
    for fault in sorted(days, key=days.get):
        trial.run(days[fault] - passed_days).assert_healthy()
        passed_days = days[fault]
        broken = trial.broken(fault)
        if fault == "Tc" and not broken.twin().warms_up_past_its_limit(10):
            continue
        judged = broken.run(ALLOWED_DAYS).judged
        verdicts.append(Verdict(fault, judged.raised(), judged.delay_days(trial.time)))
    return verdicts


def slow_wear(duty, seed, fault):
    """The delay counts from when the simulator's truth passes the limit, which it does for good.
    A sensor's error may make it a little negative."""
    trial = DutyTrial(duty, seed, min(900, coarsest_step_s(duty))).run(14)
    luminaire, (name, daily), passed = trial.history.luminaire, SLOW_WEAR[fault], math.inf
    while trial.time < passed + ALLOWED_DAYS * DAY_S:
        setattr(luminaire.faults, name, getattr(luminaire.faults, name) + daily)
        if _is_worn_out(luminaire):
            passed = min(passed, trial.time)
        trial.run(1)
    raised, delay_days = trial.judged.raised(), trial.judged.delay_days(passed)
    return SlowVerdict(fault, raised, delay_days)


def _is_worn_out(luminaire):
    now, faults = luminaire.condition, luminaire.faults
    pf_pct = luminaire.variation.pf_ratio * (100 - now.pf_drop_pct - faults.pf_drop_pct)
    flux_pct = now.flux_pct * (1 - faults.flux_loss_pct / 100)
    return now.pulsation_rise_pp + faults.pulsation_pp >= 20 or pf_pct <= 90 or flux_pct <= 70


class SlowVerdict(Verdict):
    @property
    def right(self):
        """No sooner than a fifth of the way before the limit."""
        return self.raised == [FAULTS[self.fault][0]] and self.delay_days > -20
