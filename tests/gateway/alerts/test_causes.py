"""What raises an alert, and what must not."""

import random

import pytest

from tests.support.gateways import POLE, info
from tests.support.reports import Lamp


def nights(watch, lamp, count, **readings):
    for _ in range(count):
        watch.take("report", *lamp.night(**readings))
        watch.look()


@pytest.fixture
def lamp(watch):
    lamp = Lamp(step_s=900)
    nights(watch, lamp, 3)
    return lamp


@pytest.mark.parametrize(
    ("cause", "below", "at"),  # 80 % of +20 points, of −10 % and of −30 %; 5 °C under 85 °C
    [
        ("pulsation", {"pulsation_pct": 20.5}, {"pulsation_pct": 21.5}),
        ("power_factor", {"pf": 0.878}, {"pf": 0.87}),
        ("flux", {"lux": 770}, {"lux": 750}),
        ("colour", {"u_prime": 0.2554}, {"u_prime": 0.2558}),
        ("tc_overshoot", {"tc_c": 79, "ta_c": 45}, {"tc_c": 81, "ta_c": 47}),
    ],
)
def test_an_early_warning_begins_at_its_share_and_does_not_chatter(watch, lamp, cause, below, at):
    nights(watch, lamp, 4, **below)
    assert watch.causes() == []
    nights(watch, lamp, 4, **at)
    assert watch.causes() == [("warning", cause)]
    nights(watch, lamp, 4, **below)
    assert watch.get(POLE)["condition"] == "warning"
    nights(watch, lamp, 8)  # more light is first taken for daylight
    assert [each["state"] for each in watch.look(state="all")] == ["closed"]
    assert watch.get(POLE)["condition"] == "ok"


def test_a_limit_state_takes_over_from_its_warning_and_a_new_driver_ends_both(watch, lamp):
    nights(watch, lamp, 4, pulsation_pct=22)
    nights(watch, lamp, 2, pulsation_pct=26)
    assert watch.causes() == [("limit_state", "pulsation")]
    assert "26.0 %" in watch.look()[0]["sentence"]
    watch.post(f"{POLE}/service", action="replace_driver", time=watch.now + 60)
    assert watch.causes() == []
    nights(watch, lamp, 1)
    assert (watch.causes(), len(watch.look(state="closed"))) == ([], 2)


def test_a_dead_sensor_is_one_low_alert_and_glitches_are_none(watch, lamp):
    dead, dice = {"ts_c": None, "faults": {"ts_c": "no_reply"}}, random.Random(1)
    for _ in range(100):
        watch.take("report", lamp.report(**dead if dice.random() < 0.1 else {}))
        assert watch.causes() == []
    watch.take("report", *lamp.run(2, **dead))
    (alert,) = watch.look()
    assert alert["severity"] == "sensor_fault"
    assert "“LED board (Ts)” (the sensor does not answer)" in alert["sentence"]
    for readings in [{}] * 8 + [dead] * 8 + [{}] * 8:
        watch.take("report", lamp.report(**readings))
        watch.look()
    assert [(each["id"], each["state"]) for each in watch.look(state="all")] == [(1, "closed")]


def test_a_lamp_that_is_commanded_off_has_no_sensor_fault(watch, lamp):
    off = {"level_pct": 0, "pf": None, "pulsation_pct": None, "power_w": 0.3, "lux": 0}
    watch.take("report", *lamp.run(6, **off, faults={"pf": "low_load", "pulsation_pct": "dark"}))
    assert watch.causes() == []


def test_safe_mode_is_an_alert_until_the_node_leaves_it(watch):
    watch.take("info", info(notices=["new_ledger", "safe_mode"]), now=Lamp().time)
    assert watch.causes() == [("sensor_fault", "node")]
    watch.take("info", info(notices=["new_ledger"]))
    assert watch.causes() == []
