"""A few seeds of each duty; `make bench ONLY=rules` runs many others."""

from dataclasses import replace
from statistics import median

import pytest

from lumenwatch.sim import demo_history, town
from lumenwatch.sim.duties import DUTIES
from lumenwatch.store import limit_states, luminaires
from tests.support.rule_trials import coarsest_step_s, healthy_year, steps_past_limits

DAYS = {"store room": 30, "heat wave": 365, "holiday": 365, "dew and snow": 365}
TAKEN_FOR_DIMMING = ("no meter", "shorted")  # a documented limit; the benchmark counts it as missed


@pytest.mark.parametrize("duty", DUTIES)
def test_two_months_or_more_of_a_healthy_luminaire_raise_nothing(duty):
    assert healthy_year(duty, 1, coarsest_step_s(duty), days=DAYS.get(duty, 60)) == []


@pytest.mark.parametrize("part", range(3))
def test_nearly_every_step_past_a_limit_raises_that_alone_within_two_weeks(part):
    verdicts = [
        (duty, verdict)
        for duty in list(DUTIES)[part::3]
        for verdict in steps_past_limits(duty, 0, min(900, coarsest_step_s(duty)))
        if (duty, verdict.fault) != TAKEN_FOR_DIMMING
    ]
    missed = [(duty, verdict) for duty, verdict in verdicts if not verdict.right]
    assert len(missed) <= 0.05 * len(verdicts), missed  # the benchmark has enough for 98 %
    assert median(verdict.delay_days for _, verdict in verdicts) <= 5


def test_the_demos_depot_shows_its_two_mishaps_and_nothing_else(desk):
    zones = [replace(zone, count=max(zone.mishaps, default=1)) for zone in town.DEPOT]
    raised = [
        (node, state.criterion)
        for node, _ in demo_history.write(desk.db, 1_800_000_000, zones)
        for state in limit_states.load(desk.db, luminaires.require(desk.db, "depot", node))
    ]
    assert raised == [("depot-stairs-02", "pulsation"), ("depot-hall-03", "flux")]
