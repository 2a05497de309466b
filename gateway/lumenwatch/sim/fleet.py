"""The fleet of `lumenwatch simulate`: new luminaires, a few of which may be made to fail."""

import time
from dataclasses import replace
from itertools import cycle
from math import ceil

from lumenwatch.profile import Limits, Profile
from lumenwatch.sim.climate import HOUR_S, Climate
from lumenwatch.sim.history import History
from lumenwatch.sim.live import LiveNode, Network
from lumenwatch.sim.profiles import STREET, TUNNEL
from lumenwatch.sim.schedule import Schedule
from lumenwatch.sim.unit_variation import Faults

HEALTHY_REPORTS = 20  # before a fault sets in: time enough to learn the initial values

_FAULTS = {
    "pulsation": Faults(pulsation_pp=28),
    "power_factor": Faults(pf_drop_pct=16),
    "lamp_out": Faults(lamp_out=True),
    "flux": Faults(flux_loss_pct=40),
    "colour": Faults(colour_shift=0.01),
    "tc_overshoot": Faults(tc_rise_k=40),
    "cycling": Faults(dropouts_per_h=50),
}


class Fleet:
    def __init__(
        self, network: Network, count: int, seed: int, faulty: int = 0, dusk_to_dawn: bool = False
    ) -> None:
        now, climate = int(time.time()), Climate.with_synthetic_weather(seed=seed)
        self.nodes: list[LiveNode] = []
        for index in range(count):
            profile = STREET if dusk_to_dawn and index >= faulty else TUNNEL
            if index < faulty:
                profile = _impatient(profile, network.report_s)
            history = _warmed_up(profile, climate, now, f"{seed} {index}", index < faulty)
            self.nodes.append(LiveNode(f"sim-{index + 1:03}", history, network))
        self._doomed = list(zip(self.nodes[:faulty], cycle(_FAULTS), strict=False))
        self.faults = {node.name: criterion for node, criterion in self._doomed}
        self.healthy_s = HEALTHY_REPORTS * network.report_s

    def break_down(self) -> None:
        for node, criterion in self._doomed:
            node.luminaire.faults = replace(_FAULTS[criterion])


def _impatient(profile: Profile, report_s: float) -> Profile:
    """Judged within a few reports, where the standard limits take hours."""
    limits = Limits(warmup_s=ceil(2 * report_s), hold_s=ceil(3 * report_s))
    return profile.model_copy(update={"name": f"{profile.name}-quick", "limits": limits})


def _warmed_up(profile: Profile, climate: Climate, now: int, seed: str, undimmed: bool) -> History:
    if profile is STREET:
        return History(profile, climate, now, seed)
    schedule = Schedule(dimmed_pct=100 if undimmed else 50, by_day_pct=100)
    history = History(profile, climate, now - 2 * HOUR_S, seed, schedule=schedule, daylight_share=0)
    history.luminaire.run(now, next(schedule.spans(climate, now)).level_pct)
    return history
