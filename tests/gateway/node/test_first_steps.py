"""What `node build` says can be judged, against the rules; and mistakes in the first commands."""

import json
import re
import tomllib

import pytest

from lumenwatch.node.coverage import not_judged
from lumenwatch_edge import drivers
from tests.support.gateways import POLE, info
from tests.support.nodes import WIFI, WIRED, write_config
from tests.support.reports import Lamp
from tests.support.servers import ROOT, lumenwatch

MANUAL = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/hardware.md").read_text(), re.DOTALL)
DOCUMENTED = [tomllib.loads(block)["sensor"] for block in MANUAL]
METER, PHOTODIODE = WIRED[2:]
READINGS = ("tc_c", "ts_c", "ta_c", "pulsation_pct", "pf", "power_w", "level_pct", "lux")


@pytest.mark.parametrize(
    ("sensors", "can"),
    [
        *((each, True) for each in DOCUMENTED),
        (WIRED, False),
        ([METER, PHOTODIODE, {"driver": "level_from_power"}], False),
        ([PHOTODIODE], True),
        (WIRED[:2], False),
    ],
)
def test_a_dead_lamp_is_found_with_just_the_sensors_that_the_build_passes(sensors, can, desk):
    read = {name for x in sensors for name in drivers.load(x["driver"]).measured_by(x)}
    lamp, absent = Lamp(), dict.fromkeys(set(READINGS) - read)
    dead = {"power_w": 0.4, "pf": None, "pulsation_pct": None, "tc_c": 21, "ts_c": 21}
    dead["flicker_flags"] = ["dark"] * ("pulsation_pct" in read)
    if any(each["driver"] == "level_from_power" for each in sensors):
        dead["level_pct"] = 0
    desk.take("info", info())
    desk.take("report", *(lamp.report() | absent for _ in range(50)))
    desk.take("report", *(lamp.report() | dead | absent for _ in range(50)))
    assert ("lamp_out" in desk.get(POLE)["criteria"]) == can
    assert ("lamp_out" not in not_judged(sensors)) == can


def test_the_build_lists_what_cannot_be_judged(tmp_path):
    config = write_config(tmp_path, sensor=[METER])
    done = lumenwatch(
        "node", "build", config, "--board", "esp32", "--out", tmp_path / "n", "--source"
    )
    listed = re.findall(r"Cannot be judged: (\w+)", done.stdout)
    assert listed == ["pulsation", "tc_overshoot", "flux", "colour", "lamp_out", "cycling"]


@pytest.mark.parametrize("options", [[], ["--profile", "street.toml"]])
def test_renewing_keeps_the_files_other_settings_and_a_copy(options, tmp_path):
    def add(*more):
        command = ["node", "add", "depot/pole-17", "--data", "data", "--out", "p.toml", *more]
        done = lumenwatch(*command, "--json", cwd=tmp_path)
        assert json.loads(done.stdout)["nodes"], done.stderr
        return tomllib.loads((tmp_path / "p.toml").read_text()), done.stderr

    write_config(tmp_path, sensor=WIRED, broker="mqtt://gateway.test")
    first, warning = add("--like", "pole.toml")
    assert "so a new one is made" in warning
    second, warning = add("--renew", *options)
    assert (second["sensor"], second["wifi"], warning) == (WIRED, WIFI, "")
    assert second["broker"] == "mqtt://gateway.test" and second["password"] != first["password"]
    assert tomllib.loads((tmp_path / "p.toml.old").read_text()) == first
    assert (tmp_path / "p.toml.old").stat().st_mode & 0o077 == 0


def test_a_user_who_is_added_to_a_new_folder_comes_with_a_warning(tmp_path):
    done = lumenwatch("user", "add", "night-shift", "--data", tmp_path / "dta")
    assert done.returncode == 0 and "check --data" in done.stderr
