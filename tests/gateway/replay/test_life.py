"""Hours and wear from a log. Expected values are the STO's worked examples and closed forms."""

import math
import random

import pytest
from pytest import approx

from lumenwatch.profile import Profile
from lumenwatch_edge.life.ageing import Ageing
from lumenwatch_edge.life.ledger import Ledger
from tests.support.logs import DAY_S, HOUR_S, START, replay_command, steady
from tests.support.profiles import street_profile
from tests.support.tables import printed, result

ALPHA_90, B_90 = 3.0959e-7, 0.98799  # STO 6.1.10
LIFE_75_H = 96_000  # STO 6.2.5


@pytest.fixture
def replay(tmp_path):
    return lambda log, *options, profile=None: result(
        *replay_command(tmp_path, log, profile), *options
    )


@pytest.mark.parametrize("step_s", [600, HOUR_S, DAY_S])
def test_the_step_of_a_log_does_not_change_its_result(replay, step_s):
    found = replay(steady(40 * DAY_S // step_s, step_s, tc_c=75, ts_c=90))
    assert found["operating_h"] == 960
    assert found["capacitor_life_used_pct"] == approx(1, rel=1e-6)
    assert found["reduced_time_h"] == approx(960, rel=1e-6)
    assert found["lumen_maintenance_pct"] == approx(
        100 * B_90 * math.exp(-960 * ALPHA_90), abs=1e-3
    )
    assert (found["limit_states"], found["step_s"], found["notes"]) == ([], step_s, [])


def test_96000_hours_at_75_c_are_the_whole_life(replay):
    found = replay(steady(4000, DAY_S, tc_c=75, ts_c=90))
    assert found["capacitor_life_used_pct"] == approx(100, abs=1e-4)
    expected_pct = 100 * B_90 * math.exp(-ALPHA_90 * LIFE_75_H)
    assert found["lumen_maintenance_pct"] == approx(expected_pct, abs=1e-3)


def test_wear_is_summed_row_by_row_and_not_taken_at_the_mean(replay):
    profile = street_profile()
    profile["driver"]["rated_life_h"] = 1000
    rows = [row | {"tc_c": (45, 55, 65)[at % 3]} for at, row in enumerate(steady(300))]
    found = replay(rows, profile=profile)
    assert found["capacitor_life_used_pct"] == approx(100 * 300 / 27_429, rel=1e-4)


@pytest.mark.parametrize(("ts_c", "alpha"), [(60, 1.852e-7), (85, 1.852e-7), (105, 1.333e-6)])
def test_reduced_time_runs_at_the_ratio_of_decay_rates(replay, ts_c, alpha):
    found = replay(steady(100, tc_c=75, ts_c=ts_c))
    assert found["reduced_time_h"] == approx(100 * alpha / ALPHA_90, rel=1e-4)


@pytest.mark.parametrize("led", [{}, {"stress": {"tau_h": 1e5, "ea_ev": 0.5, "p": 1, "q": 1}}])
def test_a_log_ages_a_luminaire_as_its_node_would(replay, led):
    rng, profile = random.Random(1), street_profile()
    profile["led"] |= led
    choices = {"tc_c": (60, 90), "ts_c": (88, 99), "if_ma": (700, 1900), "rh_pct": (20, 90)}
    rows = [row | {n: rng.choice(each) for n, each in choices.items()} for row in steady(100)]
    node = Ledger(Ageing(Profile.model_validate(profile).for_node()))
    for row in rows:
        node.advance(HOUR_S * 1000, row)
    found = replay(rows, profile=profile)
    assert found["capacitor_life_used_pct"] == approx(node.cap_used_ppb / 1e7, abs=1.01e-7)
    assert found["reduced_time_h"] == approx(node.reduced_s / HOUR_S, abs=1.01 / HOUR_S)
    assert found["out_of_range_h"] == approx(node.out_of_range_s / HOUR_S)


def test_heat_beyond_the_lm80_tests_is_extrapolated_and_said(replay):
    found = replay(steady(100, tc_c=75, ts_c=115))
    alpha = 1.333e-6 * math.exp(13_365.7 * (1 / 378.15 - 1 / 388.15))
    assert found["reduced_time_h"] == approx(100 * alpha / ALPHA_90, rel=1e-4)
    assert found["out_of_range_h"] == 100
    assert "extrapolated" in found["notes"][0]


def test_a_log_of_time_and_tc_alone_says_what_it_cannot_judge(replay):
    found = replay(steady(960, tc_c=75))
    assert (found["operating_h"], found["reduced_time_h"]) == (960, 960)
    assert found["capacitor_life_used_pct"] == approx(1)
    judged = [name for name, each in found["criteria"].items() if each["status"] != "not_judged"]
    assert judged == ["tc_overshoot"]
    assert found["notes"] == ["960 h aged at an assumed temperature: the log has no ts_c"]


@pytest.mark.parametrize(("readings", "tc_c"), [({"pf": 0.95}, 60), ({"ta_c": 35}, 70)])
def test_without_tc_the_declared_rise_stands_in(replay, readings, tc_c):
    found = replay(steady(100, **readings))
    life_h = 12_000 * 2 ** ((105 - tc_c) / 10)
    assert found["capacitor_life_used_pct"] == approx(100 * 100 / life_h, rel=1e-5)
    assert found["estimated_h"] == 100


@pytest.mark.parametrize("step_s", [600, HOUR_S])
def test_days_without_rows_are_power_off(replay, step_s):
    rows = steady(30 * DAY_S // step_s, step_s, tc_c=75)
    found = replay([row for row in rows if not 6 * HOUR_S <= row["time"] % DAY_S < 18 * HOUR_S])
    assert (found["operating_h"], found["gaps"]) == (360, 30)
    assert found["capacitor_life_used_pct"] == approx(100 * 360 / LIFE_75_H)


@pytest.mark.parametrize(("gap_s", "hours"), [(3 * HOUR_S, 10), (3 * HOUR_S + 1, 8)])
def test_a_row_holds_through_three_steps_and_no_longer(replay, gap_s, hours):
    later = [row | {"time": row["time"] + gap_s} for row in steady(4, first=3, tc_c=75)]
    assert replay(steady(4, tc_c=75) + later)["operating_h"] == hours


@pytest.mark.parametrize("off", [{"level_pct": 0}, {"power_w": 0.4}])
def test_standby_ages_the_capacitor_and_not_the_leds(replay, off):
    on = {name: {"level_pct": 100, "power_w": 60}[name] for name in off}
    found = replay(steady(48, tc_c=75, ts_c=90, **on) + steady(48, first=48, tc_c=75, **off))
    assert (found["operating_h"], found["powered_h"], found["reduced_time_h"]) == (48, 96, 48)
    assert found["capacitor_life_used_pct"] == approx(0.1)


def test_the_forecast_of_a_capacitor_is_what_is_left_of_its_life(replay):
    forecast = replay(steady(1000, DAY_S, tc_c=75, ts_c=90))["forecast"]
    assert list(forecast) == ["capacitor", "flux", "pulsation", "power_factor", "colour", "system"]
    capacitor = forecast["capacitor"]
    assert capacitor["p50_h"] == approx(LIFE_75_H - 24_000, rel=0.05)
    assert capacitor["p05_h"] < capacitor["p50_h"] < capacitor["p95_h"]
    assert (capacitor["beyond_horizon"], forecast["flux"]["beyond_horizon"]) == (False, True)
    assert forecast["system"]["p50_h"] <= capacitor["p50_h"]
    assert forecast["colour"] is None


def test_the_forecast_follows_a_measured_fall_in_light(replay):
    l70_h = 30_000  # the data sheet's is over a million
    rows = steady(625, DAY_S, tc_c=60, ts_c=90)
    for row in rows:
        row["lux"] = round(1000 * 0.7 ** ((row["time"] - START) / HOUR_S / l70_h), 1)
    flux = replay(rows)["forecast"]["flux"]
    assert flux["p05_h"] < l70_h / 2 < flux["p95_h"]
    assert flux["p50_h"] == approx(l70_h / 2, rel=0.2)


def test_a_person_reads_the_same_figures_and_what_they_rest_on(tmp_path):
    text = printed(*replay_command(tmp_path, steady(960, tc_c=75, ts_c=90)))
    assert "street-60w: 960 rows, one every 1 h From 2026-01-01 00:00 to 2026-02-10 00:00" in text
    assert "Operating time 960 h Capacitor life 1.00 %" in text
    assert "pulsation not judged Needs pulsation_pct." in text
    assert "data sheet" in text.partition("Remaining operating hours")[2]
