"""`source try` says what the gateway would make of saved messages."""

import json

import pytest

from tests.support.released import old_data_folder
from tests.support.tables import printed, result, run, saved

SETTINGS = """data = "data"
[[source]]
kind = "tasmota"
site = "depot"
"""
METER = json.dumps({"ENERGY": {"Power": 46, "Voltage": 230, "Current": 0.25}}, indent=2)
HEARD = f"""tele/Plug 7/LWT Online
tele/Plug 7/STATE {{"POWER": "ON"}}
tele/Plug 7/SENSOR {"".join(METER.splitlines())}
tele/Plug 8/SENSOR {{"ENERGY":
"""


@pytest.fixture
def config(tmp_path):
    return "--config", saved(tmp_path / "lumenwatch.toml", SETTINGS)


def test_what_mosquitto_sub_printed_is_merged_by_device(tmp_path, config):
    command = "source", "try", saved(tmp_path / "heard.txt", HEARD), *config
    found = result(*command)
    (plug,) = found["devices"]
    assert (plug["device"], plug["nodes"]) == ("Plug 7", [])
    assert plug["readings"] == {"power_w": 46, "mains_v": 230, "pf": 0.8, "level_pct": 100}
    assert "line 4" in found["unread"][0]
    assert "Can be judged lamp_out, power_factor" in printed(*command)
    assert "tc_overshoot: needs tc_c" in printed(*command)
    assert not (tmp_path / "data").exists()


def test_a_payload_alone_needs_its_topic_and_finds_its_luminaire(tmp_path, config, desk):
    desk.http.patch("/api/v1/luminaires/depot/gate", json={"device": "PLUG 7"}).raise_for_status()
    command = "source", "try", saved(tmp_path / "meter.json", METER), *config
    assert "give --topic" in run(*command)[2]
    assert "they have tele/{device}/SENSOR" in run(*command, "--topic", "Plug 7/SENSOR")[2]
    assert result(*command, "--topic", "tele/Plug 7/SENSOR")["devices"][0]["nodes"] == ["gate"]
    assert desk.get("luminaires/depot/gate")["reports_stored"] == 0


def test_a_scripts_sample_needs_no_settings_and_a_misspelt_key_is_named(tmp_path):
    heard = saved(tmp_path / "heard.txt", 'lumenwatch/v1/depot/gate/sample {"tc_c": 7, "PF": 1}')
    (gate,) = result("source", "try", heard)["devices"]
    assert (gate["readings"], gate["notes"]) == ({"tc_c": 7}, ["'PF' is not a reading"])


def test_it_does_not_upgrade_a_database(tmp_path, config):
    database = old_data_folder(tmp_path, version=2) / "lumenwatch.db"
    before = database.read_bytes()
    assert result("source", "try", saved(tmp_path / "heard.txt", HEARD), *config)["devices"]
    assert database.read_bytes() == before
