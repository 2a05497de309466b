"""One cause gives one alert, one notification and one item in the plan."""

import csv

import pytest

from lumenwatch.alerts import lifecycle
from lumenwatch.jobs.alerts import AlertJob
from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.rules import DAY_S
from lumenwatch.store import sites, windows
from tests.support.alerting import Watch, Webhook
from tests.support.feeders import Town, feeders
from tests.support.reports import START, Lamp


@pytest.fixture
def town(tmp_path):
    with Webhook() as webhook:
        yield lambda inventory: Town(tmp_path, webhook, inventory)


def test_a_feeder_of_30_in_a_site_of_300(town):
    town = town(feeders(10, 30))
    watch, dark = town.watch, town.nodes[60:90]
    assert town.lose(dark) == 1
    (alert,), (sent,), (task,) = watch.look(), town.messages(), town.tasks()
    assert (alert["luminaires"], alert["circuit"], alert["node"]) == (30, "F2", "p060")
    assert "30 luminaires on circuit F2" in sent["message"]
    assert "https://lamps.example/?site=depot&circuit=F2#list" in sent["message"]
    assert (task["action"], task["luminaires"], task["alert_id"]) == ("inspect", 30, alert["id"])
    assert watch.get("fleet")["conditions"]["silent"] == 30
    assert 'lumenwatch_alerts_raised{severity="silent"} 1.0' in watch.http.get("/metrics").text

    for number in range(3):  # they do not all come back within one sweep
        town.report(dark[:14] if number == 0 else dark[14:28] if number == 1 else dark[28:])
        assert town.minutes(1) == (number < 2)
    assert (town.tasks(), len(town.messages()), len(watch.look(state="all"))) == ([], 1, 1)
    assert watch.get("fleet")["conditions"]["ok"] == 300


@pytest.fixture
def dark_feeder(town):
    town = town(feeders(3, 5))
    town.lose(town.nodes[:5])
    return town


def test_a_group_goes_with_the_last_of_its_luminaires(dark_feeder):
    for node in dark_feeder.nodes[:5]:
        assert [alert["circuit"] for alert in dark_feeder.watch.look()] == ["F0"]
        dark_feeder.watch.http.delete(f"/api/v1/luminaires/depot/{node}").raise_for_status()
    assert dark_feeder.watch.look(state="all") == []


def test_a_group_is_one_stop_for_the_crew_and_has_no_entry_to_record(dark_feeder):
    page = dark_feeder.watch.http.get("/crew").text
    assert page.count('<tr id="task-') == page.count("Circuit F0") == 1
    assert "/service" not in page


def test_a_program_of_the_first_release_finds_nothing_new_in_the_keys_that_it_knows(dark_feeder):
    watch = dark_feeder.watch
    (group,), (own,) = watch.look(), watch.look(site="depot", node="p003")
    assert (own["id"], own["node"], own["cause"]) == (group["id"], "p003", "silent")
    assert watch.look(node="p007") == []
    plan, (task,) = watch.get("plan"), dark_feeder.tasks(zone="Z1")
    assert [plan[key] for key in ("failed", "due", "inspections", "total")] == [0, 0, 1, 1]
    assert (task["node"], task["status"]) == ("p001", "due")
    header, _ = csv.reader(watch.http.get("/api/v1/plan.csv").text.splitlines())
    assert header.index("dimming_adds_h") == header.index("explanation") + 1


@pytest.mark.parametrize("page", ["/", "/plan", "/alerts", "/luminaires/depot/p003"])
def test_the_pages_name_the_circuit(dark_feeder, page):
    assert "<bdi>Circuit F0</bdi>" in dark_feeder.watch.http.get(page).text


def test_one_that_stays_dark_when_the_power_is_back_gets_its_own_alert(dark_feeder):
    town = dark_feeder
    town.report(town.nodes[1:])
    town.minutes(20)
    assert [(each["node"], each["luminaires"]) for each in town.watch.look()] == [("p000", None)]
    assert "https://lamps.example/luminaires/depot/p000" in town.messages()[1]["message"]
    assert [task["node"] for task in town.tasks()] == ["p000"]


def test_a_restart_announces_nothing_again_and_a_second_trip_is_news(dark_feeder):
    town, watch = dark_feeder, dark_feeder.watch
    watch.job = AlertJob(watch.db, watch.settings.alerts)
    assert (town.minutes(3), len(town.messages())) == (1, 1)
    town.report(town.nodes)
    assert (town.minutes(1), town.lose(town.nodes[:5]), len(town.messages())) == (0, 1, 2)


@pytest.mark.parametrize(("state", "listed"), [("acknowledged", 1), ("closed", 0), ("shelved", 0)])
def test_an_inspection_that_is_put_aside_leaves_the_plan(dark_feeder, state, listed):
    watch = dark_feeder.watch
    until = watch.now + DAY_S if state == "shelved" else None
    lifecycle.handle(watch.db, watch.look()[0]["id"], state, "me", "", watch.now, until)
    dark_feeder.minutes(2)
    assert len(dark_feeder.tasks()) == listed


def test_acknowledging_a_members_alerts_acknowledges_the_group(dark_feeder):
    watch = dark_feeder.watch
    watch.post("alerts/acknowledge", luminaires=["depot/p002", "depot/p003"]).raise_for_status()
    assert [each["state"] for each in watch.look()] == ["acknowledged"]


def test_a_group_ends_when_its_luminaires_are_deleted(dark_feeder):
    watch = dark_feeder.watch
    for node in dark_feeder.nodes[:5]:
        assert len(watch.look()) == 1
        watch.http.delete(f"/api/v1/luminaires/depot/{node}").raise_for_status()
    assert watch.look() == dark_feeder.tasks() == []


def test_a_group_moves_with_its_site(dark_feeder, tmp_path):
    other = Watch(tmp_path / "other")
    other.take("report", *Lamp().run(3, ts_c=None, faults={"ts_c": "no_reply"}), site="yard")
    other.look()
    sites.move("depot", dark_feeder.watch.settings.data, other.settings.data)
    assert [each["luminaires"] for each in other.look(site="depot", node="p004")] == [5]


def test_without_circuits_the_zone_and_the_time_decide(town):
    town = town([{"zone": "Quay"}] * 8 + [{"zone": "Mill"}] * 4)
    town.report(town.nodes[1:], DAY_S)  # p000 has died a day before the others
    town.lose(town.nodes[:5] + town.nodes[8:10])
    found = {each["node"]: each["luminaires"] for each in town.watch.look()}
    assert found == {"p000": None, "p001": 4, "p008": None, "p009": None}


def test_two_feeders_are_two_alerts_and_a_feeder_of_two_is_one(town):
    town = town([{"circuit": name} for name in "AAABBCCCCCC"])
    town.lose(town.nodes[:6])
    found = {each["circuit"]: each["luminaires"] for each in town.watch.look()}
    assert found == {"A": 3, "B": 2, None: None}


def test_work_in_a_zone_shelves_its_group(town):
    town = town([{"zone": "Quay", "circuit": "A"}] * 4 + [{"zone": "Mill"}] * 4)
    windows.add(town.watch.db, ("depot", "Quay", None), (START, START + 9 * DAY_S), "", "crew")
    town.lose(town.nodes[:4])
    assert [each["state"] for each in town.watch.look()] == ["shelved"]
    assert town.messages() == town.tasks() == []


def test_a_whole_site_is_one_inspection(town):
    town = town(feeders(2, 3))
    town.lose(town.nodes)
    assert [task["cause"] for task in town.tasks()] == ["site_silent"]


def test_a_bad_supply_that_is_found_lamp_by_lamp_is_one_message(town):
    town = town(feeders(2, 6))
    for _ in range(40):
        town.report(town.nodes, 60, mains_v=231)
    for number in range(12):  # two lamps reach half an hour five minutes before the others
        town.report(town.nodes[: 6 if number else 2], mains_v=270)
        town.minutes(1)
    (alert,), (sent,) = town.watch.look(), town.messages()
    assert (alert["cause"], alert["luminaires"]) == ("supply", 6)
    assert "6 luminaires on circuit F0 have a bad supply" in sent["message"]
    assert town.tasks() == []


def test_a_sensor_fault_is_an_inspection_or_part_of_the_repair(watch):
    dead = {"ts_c": None, "faults": {"ts_c": "no_reply"}}
    watch.take("report", *Lamp().run(3, **dead), node="sound")
    watch.take("report", *Lamp().run(3, tc_c=95, ta_c=None, **dead))
    watch.look()
    catch_up(watch.db)
    hot, sound = watch.get("plan")["zones"][0]["items"]
    assert (hot["status"], sound["cause"], sound["action"]) == ("failed", "sensor", "inspect")
    assert "no reading of" in hot["explanation"] and "no reading of" in sound["explanation"]


def test_a_closed_group_hides_no_later_outage(town):
    town = town(feeders(3, 10))
    watch, feeder = town.watch, town.nodes[:10]
    town.lose(feeder)
    town.report(town.nodes[3:])
    town.minutes(2)
    (alert,) = watch.look()
    assert alert["luminaires"] == 3 and "Another 7 have recovered" in alert["sentence"]
    lifecycle.handle(watch.db, alert["id"], "closed", "me", "", watch.now)
    town.lose(feeder)
    assert [each["luminaires"] for each in watch.look() + town.tasks()] == [7, 7]
    assert "7 luminaires on circuit F0" in town.messages()[1]["message"]


@pytest.mark.parametrize("dark", [4, 8], ids=["feeder", "site"])
def test_windows_on_all_its_zones_shelve_a_feeder_or_a_site(town, dark):
    town = town(feeders(2, 4))
    for zone in ("Z0", "Z1"):
        windows.add(town.watch.db, ("depot", zone, None), (START, START + 9 * DAY_S), "", "crew")
    town.lose(town.nodes[:dark])
    assert ([each["state"] for each in town.watch.look()], town.messages()) == (["shelved"], [])


def test_a_dark_feeder_is_listed_before_failures(dark_feeder):
    watch = dark_feeder.watch
    watch.post("luminaires/depot/p010/service", action="report_failure", time=START)
    assert [each["cause"] for each in watch.look()] == ["silent", "reported"]
