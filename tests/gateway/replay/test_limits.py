"""The seven criteria, through `replay`."""

import math
from random import Random

import pytest
from pytest import approx

from lumenwatch.files import Column
from tests.support.logs import DAY_S, HOUR_S, START, iso, replay_command, steady
from tests.support.profiles import street_profile
from tests.support.servers import public_data
from tests.support.tables import printed, read, result

HEALTHY = {"tc_c": 60, "ts_c": 90, "ta_c": 25, "pulsation_pct": 5, "pf": 0.95, "power_w": 60}
HEALTHY |= {"level_pct": 100, "lux": 1000, "u_prime": 0.225, "v_prime": 0.5}
# The criterion; the readings that meet it, and that just do not; its value and limit.
STEPS = [
    ("pulsation", {"pulsation_pct": 25}, {"pulsation_pct": 24.9}, 25, 25),
    ("power_factor", {"pf": 0.855}, {"pf": 0.856}, 0.855, 0.855),
    ("tc_overshoot", {"tc_c": 86, "ta_c": 51}, {"tc_c": 85, "ta_c": 50}, 86, 85),
    ("tc_overshoot", {"tc_c": 44, "ta_c": 5}, {"tc_c": 43, "ta_c": 5}, 64, 63),
    ("flux", {"lux": 700}, {"lux": 705}, 70, 70),
    ("colour", {"v_prime": 0.507}, {"v_prime": 0.5069}, 0.007, 0.007),
]
EVERY_STEP = pytest.mark.parametrize("step_s", [600, HOUR_S, DAY_S])


def changed(step_s, change, healthy=HEALTHY):
    return steady(60, step_s, **healthy) + steady(60, step_s, first=60, **healthy | change)


def raised(tmp_path, rows, profile=None):
    return result(*replay_command(tmp_path, rows, profile))["limit_states"]


def criteria(states):
    return [state["criterion"] for state in states]


@EVERY_STEP
@pytest.mark.parametrize(("criterion", "met", "near", "value", "limit"), STEPS)
def test_a_limit_is_raised_alone_and_only_once_met(
    tmp_path, step_s, criterion, met, near, value, limit
):
    (state,) = raised(tmp_path, changed(step_s, met))
    assert (state["criterion"], state["value"], state["limit"]) == approx((criterion, value, limit))
    assert state["since"] == iso(START + 60 * step_s)
    assert state["time"] == iso(START + 60 * step_s + max(HOUR_S, 2 * step_s))
    assert raised(tmp_path, changed(step_s, near)) == []


@pytest.mark.parametrize(("criterion", "met"), [STEPS[at][:2] for at in (0, 1, 2, 4, 5)])
def test_a_criterion_needs_only_its_own_columns(tmp_path, criterion, met):
    own = {name: HEALTHY[name] for name in (*met, *["u_prime"] * (criterion == "colour"))}
    assert criteria(raised(tmp_path, changed(HOUR_S, met, own))) == [criterion]


@EVERY_STEP
def test_no_light_while_commanded_on_is_lamp_out(tmp_path, step_s):
    rows = changed(step_s, {"lux": 0, "power_w": 1, "pf": 0.1, "tc_c": 26, "ts_c": 25})
    assert criteria(raised(tmp_path, rows)) == ["lamp_out"]


@pytest.mark.parametrize("step_s", [60, 600, HOUR_S])
def test_intermittent_light_is_cycling(tmp_path, step_s):
    rows = steady(400, step_s, **HEALTHY)
    for row in rows[300::2]:
        row |= {"lux": 0, "power_w": 1}
    assert criteria(raised(tmp_path, rows)) == ["cycling"]


def test_limit_states_come_oldest_first_and_end_the_forecast(tmp_path):
    rows = changed(HOUR_S, {"pf": 0.8})
    rows += steady(9, first=120, **HEALTHY | {"pulsation_pct": 40})
    found = result(*replay_command(tmp_path, rows))
    assert criteria(found["limit_states"]) == ["power_factor", "pulsation"]
    assert found["forecast"]["system"]["p95_h"] == 0
    assert "power_factor LIMIT STATE The power factor has fallen to 0.800" in printed(
        *replay_command(tmp_path, rows)
    )


def test_a_log_that_ends_past_a_limit_is_not_called_healthy(tmp_path):
    found = result(*replay_command(tmp_path, changed(HOUR_S, {"pf": 0.8})[:62]))
    assert found["limit_states"] == []
    assert found["criteria"]["power_factor"]["status"] == "unconfirmed"


def test_an_old_luminaire_is_judged_against_declared_initial_values(tmp_path):
    rows = steady(24, pulsation_pct=30)
    assert raised(tmp_path, rows) == []
    declared = street_profile() | {"initial": {"pulsation_pct": 5}}
    assert criteria(raised(tmp_path, rows, declared)) == ["pulsation"]


def test_sensor_faults_seen_in_the_field_raise_nothing(tmp_path):
    """A DS18B20's -127 and power-up 85; a meter's timeout as zeros, and its PF at low load."""
    rows = steady(200, 600, **HEALTHY)
    for row in rows[50:70]:
        row["tc_c"] = -127
    rows[80]["tc_c"] = 85
    rows[90] |= {"pf": 0, "power_w": 0}
    for row in rows[150:]:
        row |= {"level_pct": 3, "power_w": 0.7, "pf": 0.01, "lux": 30}
    found = result(*replay_command(tmp_path, rows))
    assert found["limit_states"] == []
    assert "line 52 and 19 more: column 'tc_c': outside -70 to 250" in found["notes"][0]


def street_lamp(weather, step_s, dusk_wm2=20):
    """Lit while the sun is low, halved from midnight to five, with 1 % of readings glitched."""
    random, heat = Random(step_s), 0.0
    for at in range(len(weather) * HOUR_S // step_s):
        hour = weather[at * step_s // HOUR_S]
        if hour["ghi_wm2"] > dusk_wm2:
            heat = 0.0
            continue
        share, ta_c = 0.5 if at * step_s % DAY_S < 5 * HOUR_S else 1, hour["dry_bulb_c"]
        heat += (share - heat) * (1 - math.exp(-step_s / 900))
        lamp_lux = 1000 * share * (1 - 0.002 * (ta_c + 60 * heat - 90))
        lux = lamp_lux + 110 * hour["ghi_wm2"]
        row = {"ta_c": ta_c, "tc_c": ta_c + 35 * heat, "ts_c": ta_c + 60 * heat, "lux": lux}
        row |= {"pulsation_pct": (5 + 50 * (1 - share)) * lamp_lux / lux}
        row |= {"pf": 0.95 - 0.3 * (1 - share), "power_w": 60 * share}
        for name, value in row.items():
            is_glitch = random.random() < 0.01
            row[name] = round(
                value * (random.choice([0, 3]) if is_glitch else random.gauss(1, 0.004)), 3
            )
        yield {"time": START + at * step_s, "level_pct": 100 * share} | row


def chicago():
    columns = [Column("dry_bulb_c"), Column("ghi_wm2")]
    return read(public_data("weather/chicago_il_tmy3.csv"), columns)[0]


def made_up_year():
    def hour(at):
        season, day = -math.cos(at / 8760 * math.tau), -math.cos(at / 24 * math.tau)
        return {
            "dry_bulb_c": 10 + 15 * season + 5 * day,
            "ghi_wm2": max(0, 500 * day + 150 * season),
        }

    return [hour(at) for at in range(8760)]


@pytest.mark.parametrize(
    ("weather", "step_s"), [(chicago, 600), (chicago, HOUR_S), (made_up_year, HOUR_S)]
)
def test_a_healthy_dimmed_street_lamp_raises_nothing_in_a_year(tmp_path, weather, step_s):
    rows = list(street_lamp(weather(), step_s))
    found = result(*replay_command(tmp_path, rows))
    assert found["limit_states"] == []
    statuses = {name: each["status"] for name, each in found["criteria"].items()}
    assert statuses == dict.fromkeys(statuses, "within_limit") | {"colour": "not_judged"}
    assert found["operating_h"] == approx(len(rows) * step_s / HOUR_S, rel=0.005)
