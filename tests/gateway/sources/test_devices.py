"""Which luminaire a device is, and what an operator sees of it."""

import json

import pytest

from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.settings import Alerts
from lumenwatch.store import devices, sites, uptime
from tests.support.gateways import info
from tests.support.reports import Lamp
from tests.support.servers import lumenwatch
from tests.support.sources import DAY, HOUR, START, Estate, chirpstack_event, source

EUI = "70b3d5b020041a2c"
PLUG = {"ENERGY": {"Power": 60, "Factor": 0.95, "Voltage": 230}}


def describe(town, node, site="town", **values):
    town.http.patch(f"/api/v1/luminaires/{site}/{node}", json=values).raise_for_status()


def test_without_a_profile_a_device_is_only_listed_until_an_operator_ties_it(estate):
    town = estate(source("tasmota", profile=None))
    town.hear("tele/Plug 7/SENSOR", PLUG)
    device = town.devices()["Plug 7"]
    assert (town.nodes(), device["luminaires"]) == ([], [])
    assert (device["topic"], json.loads(device["payload"])) == ("tele/Plug 7/SENSOR", PLUG)
    assert [name for name, need in device["criteria_need"].items() if not need] == ["power_factor"]

    tied = town.post("devices/tie", site="town", device="plug 7", node="gate", profile="road")
    assert tied.json()["device"] == "plug 7"
    town.hear("tele/Plug 7/SENSOR", PLUG, START + 300)
    assert (town.lamp("gate")["readings"]["pf"], town.lamp("gate")["profile"]) == (0.95, "road")
    assert [each["node"] for each in town.devices()["Plug 7"]["luminaires"]] == ["gate"]
    assert [each["devices"] for each in town.get("sources")] == [1]


@pytest.mark.parametrize("written", [EUI.upper(), "70-B3-D5-B0-20-04-1A-2C", f" {EUI} "])
def test_an_inventory_names_a_device_in_any_letter_case(estate, tmp_path, written):
    town = estate(source("chirpstack"))
    table = tmp_path / "poles.csv"
    table.write_text(f"node,DevEUI,profile\npole-17,{written},road\n")
    done = lumenwatch("import", table, "--data", town.settings.data, "--site", "town")
    assert done.returncode == 0, done.stderr
    town.hear(*chirpstack_event(EUI, START, {"tc_c": 61}))
    assert (town.nodes(), town.lamp("pole-17")["readings"]["tc_c"]) == (["pole-17"], 61)


def test_a_device_that_added_itself_moves_to_the_luminaire_that_an_operator_names(estate):
    town = estate(source("tasmota"))
    town.hear("tele/plug/SENSOR", PLUG)
    town.post("devices/tie", site="town", device="plug", node="gate").raise_for_status()
    town.hear("tele/plug/SENSOR", PLUG, START + HOUR)
    assert town.lamp("gate")["readings"]["power_w"] == 60
    assert town.lamp("plug")["reports_stored"] == 1


def test_luminaires_behind_one_meter_share_its_power(estate):
    town = estate(source("tasmota"))
    for node in ("left", "right"):
        describe(town, node, device="plug")
    town.hear("tele/plug/SENSOR", PLUG)
    assert [town.lamp(node)["readings"]["power_w"] for node in town.nodes()] == [30, 30]


@pytest.mark.parametrize("how", ["retired", "tied anew"])
def test_a_luminaire_that_has_lost_its_device_takes_no_share(estate, how):
    town = estate(source("tasmota"))
    describe(town, "old", device="plug")
    if how == "retired":
        town.post("luminaires/town/old/service", action="retire").raise_for_status()
        describe(town, "new", device="plug")
    else:
        town.post("devices/tie", site="town", device="plug", node="new").raise_for_status()
    town.hear("tele/plug/SENSOR", PLUG)
    assert town.lamp("new")["readings"]["power_w"] == 60


def test_a_luminaire_that_gave_its_device_up_is_not_called_silent(estate):
    town = estate(source("tasmota"))
    for plug in ("moved", "dead"):
        town.hear(f"tele/{plug}/SENSOR", PLUG)
    describe(town, "gate", device="moved")
    job = AlertJob(town.db, Alerts())
    for time in (START + 6 * DAY, START + 7 * DAY):
        town.hear("tele/moved/SENSOR", PLUG, time)
        town.run_due_work(2)
        uptime.save(town.db, uptime.Uptime(START, time))
        job.catch_up(time)
    assert (town.lamp("moved")["condition"], town.lamp("dead")["condition"]) == ("ok", "silent")


def test_ids_that_are_alike_once_made_into_names_stay_apart(estate):
    town = estate(source("zigbee2mqtt"))
    for power_w, name in enumerate(["Flur 1", "Flur/1", "Флур", "走廊", "x" * 150], 1):
        town.hear(f"zigbee2mqtt/{name}", {"power": power_w})
    assert sorted(town.lamp(node)["readings"]["power_w"] for node in town.nodes()) == [
        1,
        2,
        3,
        4,
        5,
    ]


def test_of_overlapping_sources_the_inventory_decides_and_then_the_first_with_a_profile(estate):
    town = estate(
        source("tasmota", site="north", profile=None),
        source("tasmota", site="south"),
        source("tasmota", site="west"),
    )
    describe(town, "gate", "north", device="a")
    describe(town, "gate", "west", device="b")
    for device in "abc":
        town.hear(f"tele/{device}/SENSOR", PLUG)
    heard = {(x["site"], x["node"], x["reports_stored"]) for x in town.get("luminaires")["items"]}
    assert heard == {("north", "gate", 1), ("west", "gate", 1), ("south", "c", 1)}


def test_a_sources_own_broker_cannot_speak_for_a_node(estate):
    own = source("json", topic="lumenwatch/v1/town/{device}/info", broker="mqtt://127.0.0.1:1")
    town = estate(own)
    message = "lumenwatch/v1/town/pole/info", json.dumps(info()).encode()
    town.pipeline.store_batch([message], START, town.settings.source[0].broker_name)
    assert town.nodes() == []


def test_a_luminaire_whose_own_node_reports_takes_no_samples(estate):
    town = estate()
    town.take("info", info(), site="town", node="lamp")
    town.take("report", *Lamp(time=START).run(1), site="town", node="lamp")
    town.sample(tc_c=20)
    assert town.set_aside() == ["this luminaire's own node reports for it"]
    assert town.lamp()["counted_by"] == "node"


def test_made_up_ids_fill_only_a_bounded_list(estate, monkeypatch):
    monkeypatch.setattr(devices, "MOST_UNTIED", 50)
    town = estate(source("tasmota", profile=None))
    describe(town, "gate", device="real")
    town.hear("tele/real/SENSOR", PLUG)
    for n in range(200):
        town.hear(f"tele/made-up-{n}/SENSOR", PLUG)
    assert town.devices().keys() == {"real", *(f"made-up-{n}" for n in range(150, 200))}


def test_a_devices_words_stay_text_on_the_sources_page(estate):
    town = estate(source("zigbee2mqtt", profile=None))
    town.hear("zigbee2mqtt/<b>hall", {"power": 4, "note": "<script>alert(1)</script>"})
    page = town.http.get("/sources").text
    assert "&lt;b&gt;hall" in page
    assert "<b>hall" not in page
    assert "<script>alert" not in page


@pytest.mark.parametrize("how", ["backup", "site move"])
def test_counting_goes_on_in_another_data_folder(estate, tmp_path, how):
    def burn(town, hours):
        for hour in hours:
            town.hear("tele/plug/SENSOR", PLUG, START + hour * HOUR)

    town, there = estate(source("tasmota")), tmp_path / "there"
    burn(town, range(11))
    town.run_due_work(5)
    if how == "backup":
        saved = tmp_path / "saved.tar"
        assert lumenwatch("backup", saved, "--data", town.settings.data).returncode == 0
        assert lumenwatch("restore", saved, "--data", there / "data").returncode == 0
    else:
        sites.move("town", town.settings.data, there / "data")
    moved = Estate(there, source("tasmota"), profile=None)
    burn(moved, range(11, 21))
    lamp = moved.lamp("plug")
    assert (lamp["operating_h"], lamp["energy_kwh"]) == pytest.approx((20, 1.2))
    assert (lamp["profile"], lamp["reports_stored"], lamp["reports_missing"]) == ("road", 21, 0)
    assert list(moved.devices()) == ["plug"]


def test_a_deleted_luminaire_leaves_no_ledger_behind(estate):
    town = estate(source("tasmota"))
    for hour in range(11):
        town.hear("tele/plug/SENSOR", PLUG, START + hour * HOUR)
    town.http.delete("/api/v1/luminaires/town/plug").raise_for_status()
    town.run_due_work(400)
    town.hear("tele/plug/SENSOR", PLUG, START + 11 * HOUR)
    assert (town.lamp("plug")["operating_h"], town.lamp("plug")["reports_stored"]) == (0, 1)
