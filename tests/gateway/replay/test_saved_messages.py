"""Logs that are MQTT messages, as mosquitto_sub saves them: 24 h at 60 W, in steps of an hour."""

import json

import pytest

from tests.support.logs import HOUR_S, START, iso, replay_command
from tests.support.tables import refused, result

TIMES = [START + hour * HOUR_S for hour in range(24)]
METER = {"Power": 60, "Factor": 0.95}


def tasmota(time, **more):
    return json.dumps({"Time": iso(time)[:19], "ENERGY": METER, **more})


FORMS = {
    "-v": lambda t: f"tele/porch/LWT Online\ntele/porch/SENSOR {tasmota(t)}",
    "-F %I %t %p": lambda t: f'{iso(t)} zigbee2mqtt/Front porch {{"power": 60, "state": "ON"}}',
    "-F %U %t %p": lambda t: f'{t}.5 porch/sensor/lamp_power/state 60\n{t}.5 a/b {{"c": 1}}',
    "-F %j": lambda t: json.dumps({"tst": iso(t), "topic": "tele/a/SENSOR", "payload": tasmota(t)}),
    "shelly": lambda t: json.dumps({"src": "a", "params": {"ts": t, "switch:0": {"apower": 60}}}),
    "ttn": lambda t: json.dumps(
        {"received_at": iso(t), "uplink_message": {"decoded_payload": {"power_w": 60}}}
    ),
    "plain": lambda t: json.dumps({"timestamp": t * 1000, "power": 60}),
}


def replay(folder, line, *options):
    return *replay_command(folder, "\n".join(map(line, TIMES))), *options


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_day(tmp_path, form):
    found = result(*replay(tmp_path, FORMS[form]))
    assert (found["rows"], found["operating_h"], "power_w" in found["columns"]) == (24, 24, True)


def test_a_field_that_the_preset_leaves_is_read_by_its_path(tmp_path):
    def line(time):
        return tasmota(time, **{"DS18B20-2": {"Temperature": 75}})

    found = result(*replay(tmp_path, line, "--column", "tc_c=DS18B20-2.Temperature"))
    assert found["capacitor_life_used_pct"] == pytest.approx(100 * 24 / 96_000)


def test_two_devices_are_never_one_luminaire(tmp_path):
    def line(time):
        return f"tele/a/SENSOR {tasmota(time)}\ntele/b/SENSOR {tasmota(time)}"

    assert "rows of both 'a' and 'b'; choose one" in refused(*replay(tmp_path, line))
    assert result(*replay(tmp_path, line, "--node", "b"))["rows"] == 24


def test_a_line_that_was_cut_short_is_named(tmp_path):
    def line(time):
        return tasmota(time)[: 20 if time == TIMES[5] else None]

    assert "line 6" in refused(*replay(tmp_path, line))
    assert result(*replay(tmp_path, line, "--skip-bad-rows"))["rows"] == 23


def test_a_list_of_objects_is_a_table(tmp_path):
    log = json.dumps([{"when": iso(time), "power": 60} for time in TIMES], indent=1)
    assert result(*replay_command(tmp_path, log))["operating_h"] == 24


def test_a_shelly_that_only_counts_its_energy_is_still_lit(tmp_path):
    def line(time):
        load = {"apower": 60} if time == START else {"aenergy": {"total": time - START}}
        return json.dumps({"src": "a", "params": {"ts": time, "switch:0": load}})

    assert result(*replay(tmp_path, line))["operating_h"] == 24


@pytest.mark.parametrize("time", [[], ["--column=time=1"], ["--column=time=2"]])
def test_a_date_and_a_clock_without_a_header_are_one_time(tmp_path, time):
    command = replay(tmp_path, lambda t: f"{iso(t)[:10]},{iso(t)[11:19]},60", "--column=power_w=3")
    assert result(*command, *time)["operating_h"] == 24
