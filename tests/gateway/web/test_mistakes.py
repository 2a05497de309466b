"""What cannot be is refused, what is unlikely is queried, and a luminaire can be deleted."""

import pytest

from lumenwatch.jobs import forecasts
from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.store import site_tables
from tests.support.gateways import POLE, Gateway, info, message, mqtt_client, outcome, publish
from tests.support.reports import Lamp
from tests.support.servers import wait_for

SWAP = {"action": "replace_driver", "time": "2025-01-01T12:00Z"}


def describe(desk, query="", route=POLE, **values):
    return desk.http.patch(f"/api/v1/{route}{query}", json=values)


def verdict(send):
    if (first := send("")).is_success:
        return "taken"
    assert first.status_code == 422
    assert send("?confirm=true").is_success == first.json().get("unlikely", False)
    return "queried" if first.json().get("unlikely") else "refused"


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"installed": "2099-01-01"}, "refused"),
        ({"warranty_until": "2018-12-31"}, "refused"),
        ({"installed": "2024-06-01"}, "queried"),
        ({"installed": "2023-06-01"}, "queried"),
        ({"name": "   "}, "taken"),
        ({"zone": "\t"}, "taken"),
        ({"lat": 10.0, "lon": 48.0}, "queried"),
        ({"lon": -10.0}, "queried"),
        ({"lat": 48.2, "name": "", "zone": None, "installed": "2020-01-01"}, "taken"),
    ],
)
def test_details(desk, values, expected):
    for number in range(3):
        describe(desk, route=f"luminaires/depot/n{number}", lat=48 + number / 1000, lon=10)
    describe(desk, installed="2019-01-01", warranty_until="2024-01-01", lat=48, lon=10)
    desk.post(f"{POLE}/service", action="clean", time="2022-01-01T00:00Z").raise_for_status()
    assert verdict(lambda query: describe(desk, query, **values)) == expected


def test_a_refused_luminaire_is_not_added(desk):
    assert describe(desk, installed="2099-01-01").status_code == 422
    assert desk.get(POLE) is None


def test_an_old_mistake_does_not_stand_in_the_way(desk):
    describe(desk)
    desk.db.execute("UPDATE luminaire SET installed = '2099-01-01'")
    assert describe(desk, name="Gate", installed="2099-01-01").is_success


def test_the_neighbour_of_a_confirmed_outpost_is_taken(desk):
    for number in range(9):
        describe(desk, route=f"luminaires/depot/n{number}", lat=48, lon=10)
    describe(desk, "?confirm=true", "luminaires/depot/outpost", lat=52, lon=13).raise_for_status()
    assert desk.get("changes")["items"][0]["detail"].startswith("?confirm=true {")
    assert describe(desk, lat=52.001, lon=13).is_success


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ({"operating_h": 900_000}, "refused"),
        ({"operating_h": 60_000}, "queried"),  # six years have 52,608 hours
        ({"operating_h": 52_600}, "taken"),
        ({"operating_h": 2_500}, "queried"),
        ({"operating_h": 2_500, "time": "2020-01-01T00:00Z"}, "taken"),
        ({"time": "2018-06-01T00:00Z"}, "queried"),
        ({"time": "2019-01-01T00:30+09:00"}, "taken"),
        ({"author": " "}, "taken"),
    ],
)
def test_service_entries(desk, entry, expected):
    describe(desk, installed="2019-01-01")
    earlier = {"action": "clean", "time": "2022-01-01T00:00Z", "operating_h": 12_000}
    desk.post(f"{POLE}/service", **earlier).raise_for_status()
    assert verdict(lambda query: desk.post(f"{POLE}/service{query}", **SWAP | entry)) == expected


def test_hours_start_again_with_a_new_luminaire(desk):
    describe(desk, installed="2012-01-01")
    new = {"action": "replace_luminaire", "time": "2024-01-01T00:00Z", "operating_h": 50_000}
    desk.post(f"{POLE}/service", **new).raise_for_status()
    assert desk.post(f"{POLE}/service", **SWAP, operating_h=54_000).json()["unlikely"]
    assert desk.post(f"{POLE}/service", **SWAP, operating_h=4_000).is_success


def live_a_little(desk, node, **about):
    """With days, a gap, a limit state, an alert, a repair, a command, a window and a forecast."""
    lamp, route = Lamp(step_s=1800), f"luminaires/depot/{node}"
    desk.take("info", info(**about), now=lamp.time, node=node)
    reports = [*lamp.night(), *lamp.night(), *lamp.night(tc_c=99.0)]
    desk.take("report", *reports[:5], *reports[6:], node=node)
    desk.run_due_work(120)
    desk.post("windows", site="depot", node=node, starts=1e9, ends=4e9).raise_for_status()
    AlertJob(desk.db, desk.settings.alerts).catch_up(desk.now)
    desk.post("service", luminaires=[f"depot/{node}"], action="repair").raise_for_status()
    desk.post(f"{route}/commands", reboot=True).raise_for_status()
    forecasts.catch_up(desk.db)
    return lamp


def filled_tables(db):
    names = (table.name for table in site_tables.find(db))
    return {name for name in names if db.execute(f"SELECT 1 FROM {name}").fetchall()}


def test_deleting_leaves_only_a_name(desk):
    live_a_little(desk, "pole-17")
    assert len(filled_tables(desk.db)) > 15
    assert desk.http.delete(f"/api/v1/{POLE}").json() == {"deleted": 1}
    desk.run_due_work(3600)
    assert filled_tables(desk.db) == {"deleted_luminaire"}
    assert desk.http.delete(f"/api/v1/{POLE}").status_code == 404


def test_only_the_simulated_are_deleted(desk):
    live_a_little(desk, "pole-17")
    for node in ("sim-1", "sim-2"):
        live_a_little(desk, node, simulated=True)
    before = outcome(desk)
    assert desk.http.delete("/api/v1/simulated-luminaires").json() == {"deleted": 2}
    assert outcome(desk) == before
    assert [group["luminaires"] for group in desk.get("reliability")["items"]] == [1]


def test_ingest_forgets_it_and_only_a_report_brings_it_back(desk):
    lamp = live_a_little(desk, "pole-17", simulated=True)
    desk.http.delete(f"/api/v1/{POLE}").raise_for_status()
    describe(desk, route="luminaires/depot/other")
    desk.take("status", b"offline")
    desk.take("info", info(firmware="2", simulated=True))
    assert desk.get(POLE) is None
    desk.take("report", lamp.report())
    back = desk.get(POLE)
    assert (back["reports_stored"], back["simulated"], back["closed_limit_states"]) == (1, True, [])
    assert back["firmware"] == "2"
    assert desk.get("luminaires/depot/other")["reports_stored"] == 0
    assert desk.pipeline.problems() == {}


def test_a_node_that_stays_connected_comes_back_as_what_it_is(desk):
    lamp = live_a_little(desk, "pole-17", simulated=True)
    desk.take("status", b"online")
    desk.http.delete("/api/v1/simulated-luminaires").raise_for_status()
    desk.take("report", lamp.report())
    assert (desk.get(POLE)["simulated"], desk.get(POLE)["profile"]) == (
        True,
        info()["profile"]["name"],
    )


def test_the_broker_and_home_assistant_forget_it(tmp_path, mosquitto):
    (config := tmp_path / "gateway.toml").write_text("home_assistant.discovery = true")
    kept = {}

    def note(sent):
        if "pole-17" in sent.topic and not sent.topic.endswith("/report"):
            kept[sent.topic] = sent.payload

    with (
        Gateway(tmp_path, mosquitto.url, "--config", config) as gateway,
        mqtt_client(mosquitto.url, note, "#") as client,
    ):
        for each in (message("info", info()), message("status", b"online")):
            client.publish(*each, qos=1, retain=True).wait_for_publish(60)
        publish(mosquitto.url, [message("report", Lamp().report())])
        wanted = {"info", "status", "state", "config"}
        wait_for(lambda: wanted <= {x.rpartition("/")[2] for x in [*kept]}, "its messages")
        gateway.http.delete(f"/api/v1/{POLE}").raise_for_status()
        wait_for(lambda: not any([*kept.values()]), "each to be cleared")
        assert gateway.get("fleet")["luminaires"] == 0
        assert gateway.get("fleet")["problems"] == []
