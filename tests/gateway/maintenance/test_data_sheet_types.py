"""A type from what a buyer has: the driver's data sheet, and at most the maker's claim."""

import io
import json
import subprocess
import sys
import tomllib

import pytest

from lumenwatch.profile import Profile
from tests.support import released
from tests.support.gateways import POLE, info
from tests.support.profiles import street_profile
from tests.support.reports import Lamp
from tests.support.sources import DAY, ROAD, START, Estate, open_criteria
from tests.support.tables import printed, result, run, saved

CLAIMED = ROAD | {"led": {"rated_life_h": 50_000, "rated_flux_pct": 80}}


def name_the_type(desk, route=POLE):
    desk.http.patch(f"/api/v1/{route}", json={"profile": "road"}).raise_for_status()


def stored(desk):
    (version,) = desk.get("type", name="road")["versions"]
    return Profile.model_validate(version["profile"]).plain()


def a_thousand_hours(folder, profile):
    town = Estate(folder, profile=profile)
    name_the_type(town, "luminaires/town/lamp")
    for day in range(51):
        town.sample(START + day * DAY, operating_h=20 * day, tc_c=60)
    return town


def test_without_led_data_nothing_is_said_of_lumens(tmp_path):
    town = a_thousand_hours(tmp_path, ROAD)
    lamp = town.lamp()
    assert lamp["capacitor_life_used_pct"] > 0
    assert (lamp["lumen_maintenance_pct"], lamp["forecast"]["flux"]) == (None, None)
    assert {report["lumen_pct"] for report in town.reports()} == {None}
    for page in ("/luminaires/town/lamp", "/luminaires/town/lamp/dossier", "/type?name=road"):
        assert "L70" not in town.http.get(page).raise_for_status().text


def test_a_claim_gives_lumen_maintenance_and_is_called_a_claim(tmp_path):
    town = a_thousand_hours(tmp_path, CLAIMED)
    lamp = town.lamp()
    assert lamp["lumen_maintenance_pct"] == pytest.approx(100 * 0.8 ** (1000 / 50_000), abs=0.01)
    assert lamp["lumen_claim"] == "L80 at 50,000 h"
    for page in ("/luminaires/town/lamp", "/luminaires/town/lamp/dossier", "/type?name=road"):
        assert "claim" in town.http.get(page).text
    assert ">claim<" in town.http.get("/").text


@pytest.mark.parametrize(
    ("led", "flux"), [("", None), ("rated_life_h = 5e4\nrated_flux_pct = 80", 1)]
)
def test_rated_lives_never_call_a_claim_reported(tmp_path, led, flux):
    driver = "\n".join(f"{key} = {value}" for key, value in ROAD["driver"].items())
    file = saved(tmp_path / "road.toml", f'name = "road"\n[driver]\n{driver}\n[led]\n{led}')
    rate = "life", "rate", "--profile", file, "--tc", 65, "--ts", 70
    assert result(*rate)["driver_life_h"] == pytest.approx(100_000)
    assert "reported" not in printed(*rate)
    assert ("maker's claim" in printed(*rate)) == bool(flux)


@pytest.mark.parametrize("profile", [ROAD, CLAIMED])
def test_a_node_of_the_first_release_takes_the_type_and_announces_it_unchanged(
    tmp_path, desk, profile
):
    sent = json.dumps(Profile.model_validate(profile).for_node())
    check = (
        "import json, sys; from lumenwatch.profile import Profile"
        "; from lumenwatch_edge import ageing, profile_check; sent = json.loads(sys.argv[1])"
        "; Profile.model_validate(sent); ageing.Ageing(sent)"
        "; sys.exit(profile_check.problem_in(sent))"
    )
    first = released.environment(released.check_out(tmp_path / "first"))
    subprocess.run([sys.executable, "-c", check, sent], env=first, check=True)

    desk.take("info", info(profile=json.loads(sent)))
    desk.take("report", Lamp().report())
    assert stored(desk).get("led") == profile.get("led")
    assert (desk.get(POLE)["lumen_maintenance_pct"] is None) == (profile is ROAD)


@pytest.mark.parametrize("is_type_first", [True, False])
def test_a_node_that_sent_no_info_is_judged_by_the_type_in_the_inventory(desk, is_type_first):
    name_the_type(desk)
    steps = [
        lambda: desk.post("types", **ROAD).raise_for_status(),
        lambda: desk.take("report", *Lamp().run(4, tc_c=95)),
    ]
    for step in steps if is_type_first else reversed(steps):
        step()
    for _ in range(3):
        desk.run_due_work(100)
    assert open_criteria(desk.get(POLE)) == ["tc_overshoot"]


def test_the_profile_that_a_node_announces_takes_over(desk):
    desk.post("types", **ROAD).raise_for_status()
    name_the_type(desk)
    lamp, own = Lamp(), street_profile()
    own["driver"] |= {"tc_max_c": 110, "tc_at_25c_c": 108}
    desk.take("report", lamp.report())
    desk.take("info", info(profile=own, last_seq=1))
    desk.take("report", *lamp.run(4, tc_c=95))
    assert (desk.get(POLE)["profile"], open_criteria(desk.get(POLE))) == (own["name"], [])


def test_adding_a_type_again_through_the_api_changes_nothing(desk):
    desk.post("types", **ROAD).raise_for_status()
    assert "has a profile already" in desk.post("types", **CLAIMED).json()["detail"]
    assert "led" not in stored(desk)


def answering(monkeypatch, *answers):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(answers)))


def test_a_profile_is_made_from_figures_as_a_data_sheet_prints_them(tmp_path, desk, monkeypatch):
    file = tmp_path / "road.toml"
    answering(monkeypatch, "60 W", "≥ 0,95", "+85 °C", "50.000 h", "75", "", "L80B10", "50k", "")
    assert run("profile", "new", file)[0] == 0
    assert tomllib.loads(file.read_text()) == {"format": 1} | CLAIMED

    added = result("profile", "add", file, "--data", desk.settings.data)
    assert added == {"name": "road", "replaced": False}
    assert stored(desk)["driver"] == ROAD["driver"]


@pytest.mark.parametrize("power", ["1,200", "1.2 kW", "1 200 W"])
def test_a_floodlights_power_is_read_in_watts(tmp_path, monkeypatch, power):
    answering(monkeypatch, power, "0.95", "85", "50000", "75")
    made = json.loads(run("profile", "new", tmp_path / "flood.toml", "--json")[1])
    assert made["profile"]["driver"]["power_w"] == 1200


@pytest.mark.parametrize(
    ("answers", "cause"),
    [
        (["sixty"], "'sixty' is not a number"),
        (["60", "0.95"], "Maximum case temperature, °C: this figure is needed"),
        (["60", "95"], "Power factor at full load: 95 should be less than or equal to 1"),
    ],
)
def test_a_wrong_answer_is_named_and_writes_nothing(tmp_path, monkeypatch, answers, cause):
    answering(monkeypatch, *answers)
    code, _, err = run("profile", "new", tmp_path / "road.toml")
    assert (code, cause in err, list(tmp_path.iterdir())) == (2, True, [])
