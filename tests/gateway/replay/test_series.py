"""Logs with several series in one column, and logs that write only changes."""

import pytest
from pytest import approx

from tests.support.logs import HOUR_S, START, iso, replay_command, steady
from tests.support.tables import printed, refused, result

HOURS = [iso(START + at * HOUR_S) for at in range(24)]
A_DAY_AT_75_C = approx(100 * 24 / 96_000)  # the capacitor lasts 96,000 h there


def table(header, *series, by_series=False):
    rows = [(time, cells) for time in HOURS for cells in series]
    rows.sort(key=lambda row: series.index(row[1]) * by_series)
    return "\n".join([header, *(f"{time},{cells}" for time, cells in rows)])


@pytest.mark.parametrize("by_series", [False, True])
@pytest.mark.parametrize(
    ("header", "series", "options"),
    [
        ("time,name,value", ["tc_c,75", "power_w,60", "rssi,-70"], ""),
        ("timestamp,topic,value", ["a/case_temperature,75", "a/battery_voltage,3"], ""),
        ("time,sensor,reading,unit", ["Tc,167,°F", "Power,0.06,kW"], ""),
        ("time,channel,value", ["1,30", "2,75"], "--column tc_c=2"),
        (
            "time,what,how much",
            ["Tc,75", "Power,60"],
            "--column name=what --column value=how_much",
        ),
        ("time,node,field,value", ["a,tc_c,75", "b,tc_c,55"], "--node a"),
        ("time,entity_id,state", ["sensor.hall_tc,55", "sensor.yard_tc,75"], "--node yard"),
    ],
)
def test_a_long_table_reads_as_the_wide_one(tmp_path, header, series, options, by_series):
    command = replay_command(tmp_path, table(header, *series, by_series=by_series))
    found = result(*command, *options.split())
    assert (found["operating_h"], found["capacitor_life_used_pct"]) == (24, A_DAY_AT_75_C)


def test_series_that_are_not_read_are_named(tmp_path):
    command = replay_command(tmp_path, table("time,name,value", "tc_c,75", "rssi,-70"))
    assert "not used: 'rssi'" in printed(*command)


def test_two_series_of_one_quantity_need_a_choice(tmp_path):
    command = replay_command(tmp_path, table("time,name,value", "hall_tc,55", "yard_tc,75"))
    assert "as in --column tc_c='hall_tc'" in refused(*command)
    assert result(*command, "--column", "tc_c=yard_tc")["capacitor_life_used_pct"] == A_DAY_AT_75_C


@pytest.mark.parametrize("by_series", [False, True])
def test_an_unread_column_that_tells_luminaires_apart_stops_the_command(tmp_path, by_series):
    log = table("time,Standort,tc_c", "Hof,75", "Halle,55", by_series=by_series)
    command = replay_command(tmp_path, log)
    assert "column 'Standort' tells the series 'Hof', 'Halle' apart" in refused(*command)
    found = result(*command, "--column", "node=Standort", "--node", "Hof")
    assert found["capacitor_life_used_pct"] == A_DAY_AT_75_C


def test_a_remark_that_changes_now_and_then_divides_nothing(tmp_path):
    rows = steady(12, tc_c=75, shift="early") + steady(12, first=12, tc_c=75, shift="late")
    assert result(*replay_command(tmp_path, rows))["capacitor_life_used_pct"] == A_DAY_AT_75_C


def test_long_gaps_are_a_caution_and_on_change_fills_them(tmp_path):
    """Each evening the lamp comes on for ten hours, and the logger writes as it warms up."""
    changes = (0, 61), (10, 60.5), (20, 60), (10 * HOUR_S, 0)
    rows = [
        {"time": START + day * 24 * HOUR_S + after_s, "power_w": watts}
        for day in range(3)
        for after_s, watts in changes
    ]
    command = replay_command(tmp_path, rows)
    assert "Caution: the rows cover only" in printed(*command)
    found = result(*command, "--on-change")
    assert (found["operating_h"], found["warnings"]) == (approx(30), [])


def test_an_unavailable_entity_is_no_reading(tmp_path):
    states = (0, 60), (2, "unavailable"), (7, 60.5), (10, 0)
    lines = [f"sensor.yard_power,{state},{HOURS[at]}" for at, state in states]
    command = replay_command(tmp_path, "\n".join(["entity_id,state,last_changed", *lines]))
    assert result(*command)["operating_h"] == approx(5)


def test_a_lamp_that_stays_dark_is_not_taken_for_switched_off(tmp_path):
    rows = steady(72, lux=500) + steady(72, first=72, lux=0)
    found = result(*replay_command(tmp_path, rows))
    assert [state["criterion"] for state in found["limit_states"]] == ["lamp_out"]
