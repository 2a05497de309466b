from random import Random

import pytest

from lumenwatch.profile import Profile
from lumenwatch.rules import RuleState, Service, Thresholds, checks
from lumenwatch_edge.readings import RANGES
from tests.support.profiles import street_profile
from tests.support.reports import DIMMED, HEALTHY, START, Lamp, observe

THRESHOLDS = Thresholds.of(Profile(**street_profile()))
UNLIT = {"lux": 0.0, "power_w": 0.6, "pf": 0.1, "pulsation_pct": None}


def terms_with(driver=(), **sections):
    profile = street_profile()
    profile["driver"].update(driver)
    return Thresholds.of(Profile(**profile | sections))


def after_a_healthy_night(*, step_s=300, thresholds=THRESHOLDS, **readings):
    lamp, rule_state = Lamp(step_s=step_s), RuleState()
    observe(rule_state, lamp.night() + lamp.night(**readings), thresholds)
    return rule_state.limit_states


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
    lamp, rule_state = Lamp(), RuleState()
    reports = lamp.run(6)
    for pulsation_pct in [30, 30, 30, 5, 30, 30, None, None, None] * 3:
        reports.append(lamp.report(pulsation_pct=pulsation_pct))
    assert observe(rule_state, reports, THRESHOLDS) == ["pulsation"]


@pytest.mark.parametrize("pattern", [[90, 5, 5], [90, 5], [90, 90, 5, 5]])
def test_recurring_spikes_do_not_add_up(pattern):
    lamp = Lamp(step_s=3600)
    reports = lamp.run(12) + [lamp.report(pulsation_pct=each) for each in pattern * 50]
    assert observe(RuleState(), reports, THRESHOLDS) == []


def test_a_dimmed_lamp_is_judged_against_its_own_band():
    lamp, rule_state = Lamp(), RuleState()
    assert observe(rule_state, lamp.night() + lamp.night(**DIMMED), THRESHOLDS) == []
    observe(rule_state, lamp.night(**DIMMED | {"pf": 0.73}), THRESHOLDS)
    [state] = rule_state.limit_states
    assert (state.initial, state.limit, state.level_pct) == (0.82, 0.738, 50)


def test_a_lost_level_on_a_lamp_that_dims_is_not_full_output():
    lamp = Lamp()
    blind = DIMMED | {"level_pct": None, "power_w": None}
    assert (
        observe(RuleState(), lamp.night() + lamp.night(**DIMMED) + lamp.night(**blind), THRESHOLDS)
        == []
    )


def test_twilight_is_not_learned_as_the_lamps_light():
    lamp, rule_state = Lamp(), RuleState()
    dusk = [lamp.report(lux=1000 + 9000 * 0.93**step) for step in range(60)]
    assert observe(rule_state, dusk + lamp.night() + lamp.night(lux=760.0), THRESHOLDS) == []


def test_a_band_learned_in_steady_twilight_is_overruled_by_a_darker_one():
    lamp, rule_state = Lamp(), RuleState()
    summer = lamp.run(5, lux=1600.0) + lamp.night(**DIMMED)
    assert observe(rule_state, summer + lamp.run(5) + lamp.night(**DIMMED), THRESHOLDS) == []


def test_a_sensor_that_never_saw_a_working_lamp_raises_nothing():
    assert observe(RuleState(), Lamp().night(lux=0.0), THRESHOLDS) == []


@pytest.mark.parametrize("pattern", ["10", "1100", "100", "11110000"])
def test_intermittent_light_is_cycling_and_not_lamp_out(pattern):
    lamp = Lamp()
    reports = lamp.night() + [lamp.report(**({} if on == "1" else UNLIT)) for on in pattern * 20]
    assert observe(RuleState(), reports, THRESHOLDS) == ["cycling"]


def test_dropouts_between_reports_are_cycling():
    [state] = after_a_healthy_night(dropouts=2)
    assert state.criterion == "cycling"


def test_constant_light_output_shows_its_flux_loss_as_power():
    thresholds = terms_with({"constant_light_output": True})
    [state] = after_a_healthy_night(thresholds=thresholds, power_w=100.0)
    assert (state.basis, state.value) == ("flux_clo", pytest.approx(60, rel=1e-4))


def test_declared_initial_values_judge_an_old_luminaire_from_its_first_night():
    thresholds = terms_with(initial={"pulsation_pct": 4})
    assert observe(RuleState(), Lamp().night(pulsation_pct=26.0), thresholds) == ["pulsation"]


def test_a_limit_state_stays_when_the_reading_recovers():
    lamp, rule_state = Lamp(), RuleState()
    observe(rule_state, lamp.night(pf=0.8) + lamp.night() + lamp.night(pf=0.8), THRESHOLDS)
    assert [(s.criterion, s.closed_by) for s in rule_state.limit_states] == [("power_factor", None)]


def test_a_day_is_summarised_by_medians_of_its_highest_and_lowest_bands():
    lamp, rule_state = Lamp(time=START - 18 * 3600), RuleState()
    worn = {"pulsation_pct": 12.0, "pf": 0.931, "lux": 900.0}
    reports = lamp.night() + lamp.run(3, **worn) + lamp.run(1 / 12, **worn, tc_c=120.0)
    observe(
        rule_state, reports + lamp.run(3, **worn) + lamp.run(4, **DIMMED, tc_c=35.0), THRESHOLDS
    )
    day = rule_state.today()
    assert (day.pulsation_rise_pp, day.pf_drop_pct, day.flux_pct) == (7, 2, 90)
    assert (day.tc_c, day.tc_peak_c, day.dimmed_level_pct, day.dimmed_tc_c) == (50, 120, 50, 35)
    assert [(d.reports, d.lit_s) for d in rule_state.finished_days] == [(144, 43_200)]


def test_a_monitor_goes_on_the_same_after_being_stored():
    lamp, kept, stored = Lamp(), RuleState(), RuleState()
    for report in lamp.night() + lamp.run(4, **DIMMED) + lamp.night(lux=600.0):
        observe(kept, [report], THRESHOLDS)
        observe(stored, [report], THRESHOLDS)
        stored = RuleState.unpacked(stored.packed())
    assert kept.limit_states
    assert stored == kept


@pytest.mark.parametrize("seed", range(12))
def test_any_readings_that_ingest_accepts_are_judged_stored_and_explained(seed):
    random, rule_state = Random(seed), RuleState()
    driver = {"constant_light_output": seed % 2 == 0}
    thresholds = (
        Thresholds.of(None) if seed == 1 else terms_with(driver, limits={"hold_s": 300 * seed})
    )
    lamp = Lamp(step_s=random.choice([600, 3600]))
    for spell in range(150):
        odd = {
            name: random.choice([None, *RANGES[name], 1e-9, random.uniform(*RANGES[name]) / 100])
            for name in random.sample([*HEALTHY, "mains_v"], random.randrange(4))
        }
        observe(
            rule_state, [lamp.report(**odd) for _ in range(random.randrange(1, 30))], thresholds
        )
        lamp.time += random.choice([0, 0, -7200, 86_400])
        if spell % 40 == 39:
            rule_state.apply(Service(spell, "no_fault_found", lamp.time, relearn=True))
        assert all(check.detail.endswith(".") for check in checks(rule_state, thresholds).values())
        assert RuleState.unpacked(rule_state.packed()) == rule_state
