"""A luminaire that is not being judged says so."""

import copy

import pytest

from tests.support.gateways import POLE, info
from tests.support.reports import START, Lamp

DAY_S = 86_400
HOT = {"tc_c": 99, "ta_c": None}


def one_by_one(watch, reports):
    for report in reports:
        watch.take("report", report)


@pytest.mark.parametrize("sound_h", [0, 3])
def test_a_node_whose_reports_are_all_left_out(watch, sound_h):
    lamp = Lamp(step_s=900)
    watch.take("report", *lamp.run(sound_h), now=lamp.time)
    watch.look()
    one_by_one(watch, lamp.run(2, **HOT, estimated_s=10**8))
    assert watch.causes() == [("sensor_fault", "left_out")]
    it = watch.get(POLE)
    assert it["condition"] == "sensor_fault"
    assert {check["status"] for check in it["checks"].values()} == {"not_judged"}
    assert ("silent", "silent") in watch.causes(5 * DAY_S) + watch.causes(900)

    lamp.switch_off(5 * 24 + 1)
    one_by_one(watch, lamp.run(1))
    assert watch.causes() == []


@pytest.mark.parametrize("other_step_s", [900, 300])
def test_two_nodes_under_one_name(watch, other_step_s):
    own, other = Lamp(step_s=900), Lamp("0badc0de", START + 100, other_step_s)
    one_by_one(watch, sorted(own.run(5) + other.run(5), key=lambda report: report["time"]))
    assert watch.causes() == [("sensor_fault", "two_nodes")]
    assert watch.get(POLE)["operating_h"] == pytest.approx(5, abs=0.3)
    one_by_one(watch, own.run(3))
    assert (watch.causes(), watch.get(POLE)["operating_h"]) == ([], pytest.approx(8, abs=0.3))


def test_a_node_that_is_swapped_is_not_two(watch):
    old = Lamp(step_s=900)
    one_by_one(watch, old.run(3))
    one_by_one(watch, Lamp("0badc0de", old.time + 60, 900).run(1))
    assert watch.causes() == []


@pytest.mark.parametrize("clock", [{}, {"time": None}])
def test_a_node_that_is_restored_from_an_old_flash_image(watch, clock):
    lamp = Lamp(step_s=1800)
    watch.take("report", *lamp.night())
    image = copy.copy(lamp)
    watch.take("report", *(reports := [each for _ in range(3) for each in lamp.night()]))
    watch.take("report", *reports)  # a mere repeat
    assert watch.get(POLE)["reports_stored"] == 96

    image.time, image.step_s = lamp.time, 1200
    for report in image.run(6, **HOT):
        watch.take("report", report | clock, now=report["time"])
    it = watch.get(POLE)
    assert (it["reports_stored"], it["reports_missing"], it["reports_lost"]) == (96 + 18, 0, 0)
    assert it["operating_h"] == pytest.approx(48 + 6, abs=0.4)
    assert watch.causes() == [("limit_state", "tc_overshoot")]


def test_a_connected_luminaire_that_is_deleted_and_added_again_is_judged_for_heat(watch):
    lamp = Lamp(step_s=900)
    watch.take("report", *lamp.run(2))
    watch.http.delete(f"/api/v1/{POLE}").raise_for_status()
    watch.http.patch(f"/api/v1/{POLE}", json={"name": "Gate"}).raise_for_status()
    watch.take("report", *lamp.run(3, **HOT))
    assert watch.causes(120) == [("limit_state", "tc_overshoot")]


def test_what_was_deleted_is_not_fetched_again(watch):
    lamp = Lamp(step_s=900)
    watch.take("report", *lamp.run(3, **HOT), *lamp.run(2))
    watch.http.delete(f"/api/v1/{POLE}").raise_for_status()
    watch.http.patch(f"/api/v1/{POLE}", json={})
    watch.http.delete(f"/api/v1/{POLE}").raise_for_status()
    lamp.run(1)  # these are missed, and wanted
    watch.take("report", *lamp.run(1))
    assert [command["resend"] for command in watch.run_due_work(5)] == [[21, 24]]


def test_deleting_the_simulated_keeps_keys_and_inventory(watch):
    for node in ("enrolled", "bare"):
        watch.take("info", info(simulated=True), node=node)
        watch.take("report", *Lamp(step_s=900).run(3, **HOT), node=node)
    route = "luminaires/depot/enrolled"
    watch.http.patch(f"/api/v1/{route}", json={"zone": "Quay"})
    watch.db.execute("INSERT INTO node_key (luminaire_id, key, created) VALUES (2, x'07', 0)")
    assert watch.http.delete("/api/v1/simulated-luminaires").json() == {"deleted": 2}
    it = watch.get(route)
    assert (it["zone"], it["condition"], it["simulated"]) == ("Quay", "waiting", False)
    keys = "SELECT node, key FROM node_key JOIN luminaire ON id = luminaire_id"
    assert watch.db.execute(keys).fetchall() == [("enrolled", b"\x07")]
    assert watch.get("luminaires/depot/bare") is None


def test_a_node_that_was_last_heard_while_the_gateways_clock_was_ahead_is_missed(watch):
    lamp = Lamp(step_s=900)
    watch.take("report", *lamp.run(2), now=START + 400 * DAY_S)
    watch.now = watch.listening_since = lamp.time
    assert watch.causes(DAY_S) == []
    assert watch.causes(4 * DAY_S) + watch.causes(900) == [("silent", "silent")] * 2
    lamp.switch_off(5 * 24 + 1)
    watch.take("report", lamp.report())
    assert watch.causes() == []


def test_a_luminaire_with_nothing_to_judge_is_not_said_to_have_no_alert(desk):
    desk.take("info", info())
    blind = dict.fromkeys(("tc_c", "ts_c", "ta_c", "lux", "pf", "pulsation_pct", "power_w"))
    desk.take("report", *Lamp(step_s=900).run(1, **blind)[:2])
    assert desk.get(POLE)["condition"] == "ok"
    for page in ("/", f"/{POLE}"):
        assert "</svg>Not judged</span>" in desk.http.get(page).text

    desk.take("info", info(), node="pole-18")
    desk.take("report", *Lamp(step_s=900).night(), node="pole-18")
    assert desk.http.get("/").text.count("Not judged</span>") == 1
