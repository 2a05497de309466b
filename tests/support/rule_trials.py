"""A simulated street lamp against the rules: what they raise, and how soon."""

import csv
import math
from functools import cache
from random import Random

from lumenwatch.rules import DAY_S, Monitor, Terms
from lumenwatch.sim.history import History
from lumenwatch.sim.place import Hour, Place
from lumenwatch.sim.profiles import STREET
from lumenwatch.sim.schedule import Schedule
from tests.support.servers import public_data

NEW_YEAR = 20_089 * DAY_S  # 2025
TERMS = Terms.of(STREET)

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


@cache
def place(name):
    if name == "chicago":
        with public_data("weather/chicago_il_tmy3.csv").open() as file:
            hours = [Hour(float(r["dry_bulb_c"]), float(r["rh_pct"])) for r in csv.DictReader(file)]
        return Place(41.98, -87.92, hours[-1:] + hours[:-1])  # its rows end at 24:00
    latitude, longitude, mean_c = {"temperate": (48, 10, 11), "northern": (60, 30, 5)}[name]
    return Place.with_synthetic_weather(latitude, longitude, mean_c)


class Trial:
    """Fitted on some day of the year, dimmed at night, with 1 % of each reading glitched."""

    def __init__(self, place_name, step_s, seed, **options):
        self._random, self._step_s = Random(seed), step_s
        self.time = NEW_YEAR + self._random.randrange(365 * DAY_S)
        schedule = Schedule(self._random.choice([30, 50, 70]), self._random.choice([None, None, 0]))
        self.history = History(
            STREET,
            place(place_name),
            self.time,
            seed,
            schedule=schedule,
            glitch_share=0.01,
            **options,
        )
        self.monitor = Monitor()

    def run(self, days):
        self.time += round(days * DAY_S)
        for report in self.history.until(self.time, self._step_s):
            self.monitor.observe(report, report.time, TERMS)
        return self

    def break_after(self, days, faults):
        """At any hour of the day or night."""
        self.run(days + self._random.random())
        for name, value in faults.items():
            setattr(self.history.luminaire.faults, name, value)
        return self


def harmless_year(change, place_name, step_s, seed):
    """The limit states raised, each a false alarm."""
    trial = Trial(place_name, step_s, seed)
    return trial.break_after(14, HARMLESS[change]).run(351).monitor.limit_states


def step_past_limit(criterion, place_name, step_s, seed):
    """All that is raised within two weeks of the step, and the days until the first of it."""
    trial = Trial(place_name, step_s, seed).break_after(14, STEPS[criterion])
    stepped = trial.time
    states = trial.run(14).monitor.limit_states
    delay_days = (states[0].time - stepped) / DAY_S if states else math.inf
    return [state.criterion for state in states], delay_days
