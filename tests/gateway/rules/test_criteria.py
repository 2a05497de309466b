"""Each criterion, on a lamp whose air is level, and which is therefore judged as steady."""

from random import Random

import pytest

from lumenwatch.jobs.verdicts import VerdictJob
from lumenwatch.store import service
from lumenwatch_edge.readings import RANGES
from tests.support.gateways import POLE, info
from tests.support.profiles import street_profile
from tests.support.reports import DIMMED, HEALTHY, START, Judged, Lamp

UNLIT = {"lux": 0.0, "power_w": 0.6, "pf": 0.1, "pulsation_pct": None}


def profile_with(driver=(), **sections):
    profile = street_profile()
    profile["driver"].update(driver)
    return profile | sections


def after_a_healthy_night(*, step_s=300, profile=None, **readings):
    lamp, judged = Lamp(step_s=step_s), Judged(profile)
    judged.hear(lamp.night() + lamp.night(**readings))
    return judged.limit_states


@pytest.mark.parametrize("step_s", [10, 300, 3600])
@pytest.mark.parametrize(
    ("readings", "criterion", "evidence"),
    [
        ({"pulsation_pct": 25.0}, "pulsation", (5, 25, 25)),  # the STO's own example
        ({"pf": 0.855}, "power_factor", (0.95, 0.855, 0.855)),
        ({"tc_c": 86.0, "ta_c": 55.0}, "tc_overshoot", (None, 86, 85)),
        ({"tc_c": 54.0}, "tc_overshoot", (60, 64, 63)),
        ({"lux": 699.0}, "flux", (100, 69.9, 70)),
        ({"u_prime": 0.2548, "v_prime": 0.5264}, "colour", (0, 0.008, 0.007)),
        (UNLIT, "lamp_out", (100, 0, 5)),
        (UNLIT | {"lux": None}, "lamp_out", (100, 1, 20)),
        ({"lux": None, "pulsation_pct": None, "flicker_flags": ["dark"]}, "lamp_out", (100, 0, 5)),
    ],
)
def test_a_step_past_a_limit_raises_that_criterion_alone(step_s, readings, criterion, evidence):
    [state] = after_a_healthy_night(step_s=step_s, **readings)
    assert state.criterion == criterion
    assert state.initial == evidence[0]
    assert (state.value, state.limit) == pytest.approx(evidence[1:], rel=1e-4)
    assert state.explain().endswith(".")


@pytest.mark.parametrize(
    "readings",
    [
        {"pulsation_pct": 24.9},
        {"pf": 0.856},
        {"tc_c": 85.0, "ta_c": 47.0},  # a hot night
        {"lux": 701.0},
        {"lux": 660.0, "ts_c": 100.0},  # 40 K warmer is about 8 % dimmer, and comes back
        {"u_prime": 0.2569},
        {"lux": 1500.0, "u_prime": 0.23, "pulsation_pct": 3.0},  # daylight
        {"pf": 0.5, "power_w": 4.0, "level_pct": None, "lux": 66.0},  # too low for the meter
        {"pulsation_pct": 60.0, "flicker_flags": ["clipped"]},
        UNLIT | {"level_pct": 0},
        UNLIT | {"level_pct": 5, "flicker_flags": ["dark"]},  # too dim for the sensors
        {"power_w": 0.0},  # a failed meter: the light is there
        DIMMED,
        dict.fromkeys(("tc_c", "ts_c", "ta_c", "pulsation_pct", "pf", "power_w", "lux")),
    ],
)
def test_short_of_a_limit_nothing_is_raised(readings):
    assert after_a_healthy_night(**readings) == []


def test_a_state_is_raised_after_warm_up_and_hold():
    [state] = after_a_healthy_night(pulsation_pct=30.0)
    first_report = START + 86_400 + 300
    assert (state.since, state.time) == (first_report + 1800, first_report + 1800 + 3600)


def test_the_marked_tc_needs_no_warm_up():
    [state] = after_a_healthy_night(tc_c=90.0, ta_c=60.0)
    assert state.time == START + 86_400 + 300 + 3600


def test_single_dips_and_missing_readings_do_not_restart_the_hold():
    lamp, judged = Lamp(), Judged()
    reports = lamp.run(6)
    for pulsation_pct in [30, 30, 30, 30, 30, 5, 30, None, None] * 2:
        reports.append(lamp.report(pulsation_pct=pulsation_pct))
    assert judged.hear(reports) == ["pulsation"]


@pytest.mark.parametrize("pattern", [[90, 5, 5], [90, 90, 5, 5, 5]])
def test_recurring_spikes_do_not_add_up(pattern):
    lamp = Lamp(step_s=3600)
    reports = lamp.run(12) + [lamp.report(pulsation_pct=each) for each in pattern * 50]
    assert Judged().hear(reports) == []


def test_a_dimmed_lamp_is_judged_against_its_own_band():
    lamp, judged = Lamp(), Judged()
    assert judged.hear(lamp.night() + lamp.night(**DIMMED)) == []
    judged.hear(lamp.night(**DIMMED | {"pf": 0.73}))
    [state] = judged.limit_states
    assert (state.initial, state.limit, state.level_pct) == (0.82, 0.738, 50)


def test_a_lost_level_on_a_lamp_that_dims_is_not_full_output():
    lamp, blind = Lamp(), DIMMED | {"level_pct": None, "power_w": None}
    for nights in (1, 5):
        judged = Judged()
        judged.hear(lamp.night() + lamp.night(**DIMMED))
        assert [judged.hear(lamp.night(**blind)) for _ in range(nights)][-1] == []


def test_twilight_is_not_learned_as_the_lamps_light():
    lamp, judged = Lamp(), Judged()
    dusk = [lamp.report(lux=1000 + 9000 * 0.93**step) for step in range(60)]
    assert judged.hear(dusk + lamp.night() + lamp.night(lux=760.0)) == []


def test_a_sensor_that_never_saw_a_working_lamp_raises_nothing():
    assert Judged().hear(Lamp().night(lux=0.0)) == []


@pytest.mark.parametrize("pattern", ["10", "1100", "100", "11110000"])
def test_intermittent_light_is_cycling_and_not_lamp_out(pattern):
    lamp = Lamp()
    reports = lamp.night() + [lamp.report(**({} if on == "1" else UNLIT)) for on in pattern * 20]
    assert Judged().hear(reports) == ["cycling"]


def test_dropouts_between_reports_are_cycling():
    [state] = after_a_healthy_night(dropouts=2)
    assert state.criterion == "cycling"


def test_constant_light_output_shows_its_flux_loss_as_power():
    profile = profile_with({"constant_light_output": True})
    [state] = after_a_healthy_night(profile=profile, power_w=100.0)
    assert (state.basis, state.value) == ("flux_clo", pytest.approx(60, rel=1e-4))


def test_declared_initial_values_judge_an_old_luminaire_from_its_first_night():
    profile = profile_with(initial={"pulsation_pct": 4})
    assert Judged(profile).hear(Lamp().night(pulsation_pct=26.0)) == ["pulsation"]


def test_a_limit_state_stays_when_the_reading_recovers():
    lamp, judged = Lamp(), Judged()
    judged.hear(lamp.night(pf=0.8) + lamp.night() + lamp.night(pf=0.8))
    assert [(s.criterion, s.closed_by) for s in judged.limit_states] == [("power_factor", None)]


def test_a_day_is_summarised_by_medians_of_its_highest_and_lowest_bands():
    lamp, judged = Lamp(time=START - 18 * 3600), Judged()
    worn = {"pulsation_pct": 12.0, "pf": 0.931, "lux": 900.0}
    first = lamp.run(8) + lamp.run(4, **DIMMED)
    lamp.switch_off(12)
    reports = first + lamp.run(3, **worn) + lamp.run(1 / 12, **worn, tc_c=120.0)
    judged.hear(reports + lamp.run(3, **worn) + lamp.run(4, **DIMMED | {"lux": 468.0}, tc_c=35.0))
    day = judged.days[-1]
    assert (day.pulsation_rise_pp, day.pf_drop_pct, day.flux_pct) == (7, 2, 90)
    assert (day.tc_c, day.tc_peak_c, day.dimmed_level_pct, day.dimmed_tc_c) == (50, 120, 50, 35)
    assert [(d.reports, d.lit_s) for d in judged.days[:-1]] == [(144, 43_200)]


def test_a_limit_state_shows_the_readings_that_prove_it():
    [state] = after_a_healthy_night(pulsation_pct=30.0)
    assert state.judged_by == "readings"
    assert [(x.time - state.since, x.value, x.limit) for x in state.proof] == [
        (seconds, 30, 25) for seconds in (0, 900, 1800, 2700, 3600)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_any_readings_that_ingest_accepts_are_judged_stored_and_explained(desk, seed):
    random, driver = Random(seed), {"constant_light_output": seed % 2 == 0}
    if seed != 1:
        desk.take("info", info(profile=profile_with(driver, limits={"hold_s": 300 * seed})))
    lamp, job = Lamp(step_s=random.choice([600, 3600])), VerdictJob(desk.db)
    for spell in range(40):
        odd = {
            name: random.choice([None, *RANGES[name], 1e-9, random.uniform(*RANGES[name]) / 100])
            for name in random.sample([*HEALTHY, "mains_v"], random.randrange(4))
        }
        desk.receive("report", *(lamp.report(**odd) for _ in range(random.randrange(1, 30))))
        lamp.time += random.choice([0, 0, -7200, 86_400])
        if spell % 15 == 14:
            options = {"author": "", "now": lamp.time, "relearn": True}
            service.record(desk.db, 1, "no_fault_found", lamp.time, **options)
        job.run(desk.now)
        assert job.problem is None
        assert all(x["detail"].endswith(".") for x in desk.get(POLE)["checks"].values())
