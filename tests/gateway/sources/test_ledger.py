"""What the gateway counts from readings that come in parts, seldom, twice, late or retained."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lumenwatch.profile import Profile
from lumenwatch.sources.ledger import KeptLedger, RepeatedError
from lumenwatch.sources.reporter import RememberingAgeing, Reporter
from lumenwatch.sources.sample import Sample
from tests.support.sources import DAY, HOUR, ROAD, START, open_criteria, source

LIT = {"level_pct": 100, "power_w": 60, "pf": 0.95, "tc_c": 75}
OFF = {"level_pct": 0, "power_w": 0, "tc_c": 15}
SHELLY = "porch/status/switch:0"


def hourly(town, hours, first_h=0, **readings):
    for hour in range(first_h, first_h + hours):
        town.sample(START + hour * HOUR, **readings)


def life(town, node="lamp"):
    lamp = town.lamp(node)
    return lamp["operating_h"], lamp["capacitor_life_used_pct"], lamp["energy_kwh"]


@pytest.fixture
def town(estate):
    """Its inventory has `lamp`, of the type `road`."""
    town = estate(source("shelly"), source("tasmota"))
    town.http.patch("/api/v1/luminaires/town/lamp", json={"profile": "road"}).raise_for_status()
    return town


def test_the_first_sample_is_shown_at_once_whatever_its_date(town):
    town.sample(time="2024-03-01T20:00:00+01:00", tc_c=61.5)
    lamp = town.get("luminaires/town/lamp")
    assert (lamp["readings"]["tc_c"], lamp["last_report"]) == (61.5, "2024-03-01T19:00:00Z")
    assert lamp["counted_by"] == "gateway"


@pytest.mark.parametrize("stated", ["2025-12-31T20:00:00", 312, "2031-01-01T00:00Z", "noon", [1]])
def test_a_time_without_a_zone_or_beyond_belief_is_replaced_by_that_of_arrival(town, stated):
    town.sample(time=stated, tc_c=61.5)
    assert town.lamp()["last_report"] == "2026-01-01T00:00:00Z"


@pytest.mark.parametrize(("tc_c", "used_pct"), [(75, 0.2), (85, 0.4), (55, 0.05)])
def test_a_hundred_hours_age_the_capacitor_twice_as_fast_for_each_ten_degrees(town, tc_c, used_pct):
    hourly(town, 101, **LIT | {"tc_c": tc_c})
    assert life(town) == pytest.approx((100, used_pct, 6), rel=0.002)
    assert town.lamp()["lumen_maintenance_pct"] is None


def test_a_message_each_second_makes_one_report_in_five_minutes_with_the_peak(town):
    for second in range(900):
        town.sample(START + second, **LIT | {"tc_c": 80 if second == 400 else 70})
    reports = town.reports()
    assert [(report["time"] - START) // 300 for report in reports] == [0, 1, 2, 3]
    assert max(report["tc_peak_c"] for report in reports) == 80
    assert reports[-1]["lit_s"] == 899


def test_packets_of_one_round_are_merged_into_one_report(town):
    for hour in range(1, 5):
        town.sample(START + hour * HOUR, level_pct=100)
        town.sample(power_w=60, pf=0.95)
    assert [(x["level_pct"], x["pf"]) for x in town.reports()[-3:]] == [(100, 0.95)] * 3


@pytest.mark.parametrize("after_s", [[75], [180], [800], [70, 150], [120, 300, 500]])
def test_a_round_that_takes_minutes_is_not_taken_for_the_step(town, after_s):
    for hour in range(49):
        for offset_s in (0, *after_s):
            town.sample(START + hour * HOUR + offset_s, **LIT)
    assert life(town)[0] == pytest.approx(48, abs=1.01)


@pytest.mark.parametrize(("at_h", "readings"), [(0, LIT), (12, OFF)], ids=["midnight", "noon"])
def test_one_message_a_day_with_an_energy_counter_gives_the_hours_as_an_estimate(
    town, at_h, readings
):
    for day in range(11):
        town.sample(START + day * DAY + at_h * HOUR, energy_kwh=5 + 0.72 * day, **readings)
    hours, used_pct, kwh = life(town)
    assert (hours, kwh) == (120, pytest.approx(7.2))
    assert used_pct >= 0.239 and town.lamp()["capacitor_life_estimated"]


def test_a_wrong_first_hour_counter_is_not_the_luminaires_age(town):
    for hour, counted_h in enumerate([65_535, 1001, 1002]):
        town.sample(START + hour * HOUR, operating_h=counted_h, **LIT)
    assert town.db.execute("SELECT operating_h FROM first_hours").fetchall() == [(1001,)]


def test_a_lamp_that_draws_nothing_between_two_switchings_is_out(town):
    town.hear(SHELLY, {"output": True, "apower": 0}, START)
    town.hear(SHELLY, {"output": False, "apower": 0}, START + 12 * HOUR)
    assert open_criteria(town.lamp("porch")) == ["lamp_out"]


def test_a_relay_that_only_speaks_when_switched_may_stay_on_for_days(town):
    for day, is_on in (0, True), (5, False), (7, True), (12, False):
        town.hear(SHELLY, {"output": is_on}, START + day * DAY)
    assert life(town, "porch")[0] == 240


def test_a_bulb_on_a_wall_switch_is_not_lit_until_it_comes_back_at_another_level(town):
    for day in range(5):
        for quarter in range(16):
            state = {"output": True, "brightness": 100 if quarter < 8 else 50}
            town.hear("porch/status/light:0", state, START + day * DAY + 900 * quarter)
    assert life(town, "porch")[0] == pytest.approx(20, abs=0.3)


def test_power_that_flows_beside_an_open_relay_shows_that_the_lamp_is_lit(town):
    town.hear(SHELLY, {"output": False}, START)
    for minutes in range(5, 370, 5):
        town.hear("porch/status/em1:0", {"act_power": 60}, START + 60 * minutes)
    assert life(town, "porch")[0] == 6


def test_a_reading_that_stops_coming_is_not_held_for_ever(town):
    hourly(town, 6, **LIT)
    hourly(town, 6, 6, level_pct=100, power_w=60)
    assert [report["tc_c"] for report in town.reports()[-6:]] == [75, 75, 75, None, None, None]


def test_while_tc_is_missing_the_capacitor_ages_at_the_lamps_usual_one(town):
    hourly(town, 50, **LIT | {"tc_c": 55})
    hourly(town, 51, 50, level_pct=100, power_w=60)
    assert life(town)[:2] == (100, pytest.approx(0.2 / 4))


def test_repeats_and_late_messages_change_nothing(town):
    for hour in (0, 1, 1, 2, 0, 4, 3, 4, 5, 5):
        town.sample(town.now + HOUR, time=START + hour * HOUR, **LIT)
    assert life(town) == pytest.approx((5, 0.01, 0.3), rel=0.01)
    assert len(town.reports()) == 5


def test_a_repeat_does_not_put_a_counter_back_even_if_it_has_no_pf(town):
    def standby(hour):
        return OFF | {"pf": 0, "energy_kwh": 10 + hour / 100, "time": START + hour * HOUR}

    town.sample(START, energy_kwh=10, **LIT)
    for at_h, hour in (1, 1), (2, 2), (3, 3), (3.5, 1), (4, 4):
        town.sample(START + at_h * HOUR, **standby(hour))
    assert life(town)[2] == pytest.approx(0.04)
    assert town.get("fleet")["reports_duplicate"] == 1


def test_a_controller_that_is_switched_with_its_lamp_counts_no_hours_by_day(town):
    for day in range(10):
        hourly(town, 12, 24 * day + 18, **LIT)
    assert life(town) == pytest.approx((120, 0.24, 7.2), rel=0.01)


def test_one_message_a_day_and_the_devices_own_counters_give_the_hours_and_the_energy(town):
    for day in range(31):
        counters = {"operating_h": 5000 + 11 * day, "energy_kwh": 300 + 0.66 * day}
        town.sample(START + day * DAY, **LIT, **counters)
    assert life(town) == pytest.approx((330, 0.66, 19.8), rel=0.01)


def test_its_counters_bridge_a_week_of_silence_and_that_is_marked_as_estimated(town):
    for hour in (*range(24), *range(192, 217)):
        town.sample(START + hour * HOUR, **LIT, operating_h=900 + hour, energy_kwh=0.06 * hour)
    assert life(town) == pytest.approx((216, 0.432, 12.96), rel=0.01)
    assert town.reports()[-1]["estimated_s"] >= 168 * HOUR
    assert town.get("fleet")["messages_set_aside"] == 0


def test_an_energy_counter_alone_tells_how_long_the_lamp_burnt_unheard(town):
    for hour in (*range(24), *range(100, 121)):
        town.sample(START + hour * HOUR, **LIT, energy_kwh=40 + 0.06 * hour)
    assert life(town) == pytest.approx((120, 0.24, 7.2), rel=0.01)


@pytest.mark.parametrize(
    "counter",
    [
        lambda hour: 7000 + hour if hour < 20 else hour - 20,  # reset
        lambda hour: 0 if hour % 10 == 5 else 7000 + hour,  # 0 just after each start
        lambda hour: 65_535 if hour == 20 else 7000 + hour,  # one wild value
        lambda hour: 7000 + hour + 900 * (hour >= 20),  # another controller
        lambda hour: 7000,  # stuck
    ],
    ids=["reset", "zero", "wild", "leap", "stuck"],
)
def test_a_counter_that_goes_wrong_adds_nothing_and_loses_nothing(town, counter):
    for hour in range(51):
        counters = {"operating_h": counter(hour), "energy_kwh": 0.06 * counter(hour)}
        town.sample(START + hour * HOUR, **LIT, **counters)
    assert life(town) == pytest.approx((50, 0.1, 3), rel=0.03)


def test_a_device_that_sends_only_changes_is_lit_from_one_switching_to_the_next(town):
    for day in range(5):
        town.hear(SHELLY, {"output": True, "apower": 60.0}, START + day * DAY + 8 * HOUR)
        town.hear(SHELLY, {"output": False, "apower": 0.0}, START + day * DAY + 18 * HOUR)
    hours, _, energy_kwh = life(town, "porch")
    assert (hours, energy_kwh) == pytest.approx((50, 3), rel=0.01)


def test_nothing_is_counted_after_the_broker_has_lost_the_device(town):
    town.hear(SHELLY, {"output": True, "apower": 60.0})
    town.hear("porch/online", "false", START + 2 * HOUR)
    town.hear(SHELLY, {"output": True, "apower": 60.0}, START + 12 * HOUR)
    assert life(town, "porch")[0] == pytest.approx(2, abs=0.01)


def test_a_retained_message_that_comes_again_on_each_connection_counts_no_hours(town):
    for day in range(5):
        town.hear(SHELLY, {"output": True, "apower": 60.0}, START + day * DAY, retained=True)
    assert (life(town, "porch")[0], len(town.reports("porch"))) == (0, 1)


def test_without_tc_the_capacitors_life_is_marked_as_estimated_and_tc_is_not_judged(town):
    hourly(town, 60, level_pct=100, power_w=60)
    lamp = town.lamp()
    assert lamp["capacitor_life_estimated"]
    assert lamp["capacitor_life_used_pct"] > 0
    assert {lamp["checks"][x]["status"] for x in ("tc_overshoot", "pulsation")} == {"not_judged"}


@pytest.mark.parametrize(
    ("fault", "criterion"),
    [
        ({"pf": 0.8}, "power_factor"),
        ({"tc_c": 95}, "tc_overshoot"),
        ({"power_w": 0.4, "pf": 0.1, "tc_c": 20}, "lamp_out"),
        ({"lamp_failure": True, "level_pct": 0, "power_w": None, "pf": None}, "lamp_out"),
    ],
)
def test_a_lasting_fault_is_a_limit_state_and_one_wrong_message_is_not(town, fault, criterion):
    healthy = LIT | {"lamp_failure": False}
    hourly(town, 120, **healthy)
    hourly(town, 1, 120, **healthy | fault)
    hourly(town, 23, 121, **healthy)
    assert open_criteria(town.lamp()) == []
    hourly(town, 120, 144, **healthy | fault)
    assert open_criteria(town.lamp()) == [criterion]


def test_a_relay_that_closes_beside_an_old_reading_of_no_power_is_no_dark_lamp(town):
    for hour in range(24 * 6):
        is_on, at = hour % 24 >= 12, START + hour * HOUR
        town.hear("tele/plug/STATE", {"POWER": "ON" if is_on else "OFF"}, at)
        if hour % 4 == 3:
            town.hear("tele/plug/SENSOR", {"ENERGY": {"Power": 60 * is_on}}, at + 1800)
    assert open_criteria(town.lamp("plug")) == []
    assert not any(x["level_pct"] and x["power_w"] == 0 for x in town.reports("plug"))


def test_a_luminaire_without_a_type_is_aged_and_judged_for_the_past_when_it_gets_one(town):
    hourly(town, 101, node="new", **LIT | {"tc_c": 95})
    assert (life(town, "new")[0], open_criteria(town.lamp("new"))) == (100, [])
    town.http.patch("/api/v1/luminaires/town/new", json={"profile": "road"}).raise_for_status()
    town.run_due_work(1)
    assert life(town, "new") == pytest.approx((100, 0.8, 6), rel=0.002)
    assert open_criteria(town.lamp("new")) == ["tc_overshoot"]


def test_a_new_driver_starts_the_capacitors_life_again(town):
    hourly(town, 101, **LIT)
    town.post("luminaires/town/lamp/service", action="replace_driver", time=town.now + 1)
    hourly(town, 51, 101, **LIT)
    assert life(town)[:2] == pytest.approx((151, 0.1), rel=0.03)


@pytest.mark.parametrize(
    ("payload", "cause"),
    [({"temp": 61}, "its keys are: temp"), ("61", "not a JSON object"), ({"pf": "x"}, "pf is 'x'")],
)
def test_a_sample_without_a_reading_is_set_aside_and_adds_no_luminaire(town, payload, cause):
    town.hear("lumenwatch/v1/town/other/sample", payload)
    assert [cause in reason for reason in town.set_aside()] == [True]
    assert town.nodes() == ["lamp"]


VALUES = st.fixed_dictionaries(
    {},
    optional={
        "on": st.sampled_from([0.0, 1.0]),
        "level_pct": st.floats(0, 100),
        "power_w": st.none() | st.floats(0, 900),
        "tc_c": st.none() | st.floats(-30, 120),
        "operating_h": st.floats(0, 60),
        "energy_kwh": st.floats(0, 9),
    },
)
STEPS = st.tuples(st.sampled_from([0, 1, 50, 700, HOUR, 3 * DAY]), VALUES, st.booleans())
AGEING = RememberingAgeing(Profile.model_validate(ROAD))


@given(st.lists(STEPS, min_size=1, max_size=30), st.booleans())
def test_whatever_comes_the_counters_never_fall_and_a_restart_changes_nothing(steps, on_change):
    def reports(restarts):
        ledger, now, made = KeptLedger(Reporter("kept")), START, []
        for wait_s, values, has_time in steps:
            now += wait_s
            sample = Sample(values, now if has_time else None, on_change=on_change)
            try:
                made += ledger.take(sample, AGEING, now)
            except RepeatedError:
                continue
            ledger = KeptLedger.unpacked(ledger.packed()) if restarts else ledger
        return [*made, ledger.report(AGEING)]

    made = reports(restarts=False)
    assert made == reports(restarts=True)
    for name in ("time", "lit_s", "powered_s", "cap_used_ppb"):
        assert (series := [getattr(report, name) for report in made]) == sorted(series)
    assert (series := [report.energy_kwh or 0 for report in made]) == sorted(series)
    assert len({report.time // 300 for report in made}) == len(made)
