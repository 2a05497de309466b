"""What is stored and found does not depend on how the reports arrived."""

import random

import pytest

from lumenwatch.ingest import stream_cache
from tests.support.gateways import POLE, Desk, info, outcome
from tests.support.reports import START, Lamp


def failing_lamp():
    """Two controllers, and three faults that each begin on a night of their own."""
    lamp = Lamp(step_s=900)
    reports = lamp.night() + lamp.night(pulsation_pct=26) + lamp.night(pulsation_pct=26, pf=0.85)
    second = Lamp("0b5e55ed", lamp.time, step_s=900)
    return reports + second.night() + second.night(tc_c=86, ta_c=None)


def settle(desk):
    for _ in range(3):
        desk.run_due_work(after_s=61)


@pytest.fixture(scope="module")
def orderly(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("orderly"))
    desk.take("info", info())
    for report in failing_lamp():
        desk.take("report", report)
    settle(desk)
    return outcome(desk)


def test_an_orderly_run_finds_each_fault_after_warm_up_and_hold(orderly):
    luminaire = orderly["luminaire"]
    assert [(s["criterion"], s["time"]) for s in luminaire["limit_states"]] == [
        ("pulsation", "2025-01-02T19:45:00Z"),  # first report 18:15, 30 min to settle, 1 h held
        ("power_factor", "2025-01-03T19:45:00Z"),
        ("tc_overshoot", "2025-01-05T19:15:00Z"),  # needs no warm-up
    ]
    assert (luminaire["reports_stored"], luminaire["operating_h"]) == (5 * 48, 5 * 12)
    assert sum(day["reports"] for day in orderly["days"]) == 5 * 48


@pytest.mark.parametrize("seed", range(12))
def test_shuffled_doubled_and_delayed_reports_with_restarts(desk, orderly, seed):
    chance = random.Random(seed)
    reports = failing_lamp()
    messages = [("report", each) for each in reports + chance.sample(reports, 60)]
    spread = chance.choice([3, 30, 1000])
    messages.sort(key=lambda each: each[1]["time"] / 900 + chance.gauss(0, spread))
    messages.insert(chance.choice([0, chance.randrange(len(messages))]), ("info", info()))
    desk.now = reports[-1]["time"]
    for leaf, payload in messages:
        desk.receive(leaf, payload)
        if chance.random() < 0.1:
            desk.run_due_work(after_s=chance.choice([0, 2, 100]))
        if chance.random() < 0.05:
            desk.restart()
    settle(desk)
    assert outcome(desk) == orderly
    assert desk.get("fleet")["reports_duplicate"] == 60


def test_one_batch_in_reverse(desk, orderly):
    desk.take("info", info())
    desk.take("report", *reversed(failing_lamp()))
    settle(desk)
    assert outcome(desk) == orderly


def test_a_restart_before_each_report_changes_nothing(desk, orderly):
    desk.take("info", info())
    for report in failing_lamp():
        desk.restart()
        desk.take("report", report)
    desk.restart()
    settle(desk)
    assert outcome(desk) == orderly


def test_a_luminaire_for_which_memory_has_no_room(desk, orderly, monkeypatch):
    monkeypatch.setattr(stream_cache, "_MOST_KEPT", 0)
    desk.take("info", info())
    reports = failing_lamp()
    for report in [*reports[:100], *reports[110:], *reports[100:110]]:
        desk.take("report", report)
    settle(desk)
    assert outcome(desk) == orderly
    assert not desk.pipeline._streams._loaded


def times(desk):
    return [report["time"] for report in reversed(desk.get(f"{POLE}/reports")["items"])]


@pytest.mark.parametrize("clock", [None, 946_684_800 + 300, 2_085_978_496])
def test_reports_before_the_clock_is_set_are_placed_by_uptime(desk, clock):
    reports = Lamp().run(1)
    desk.now = START + 7 * 86_400  # they come a week late
    for report in reports[:6]:
        desk.take("report", report | {"time": clock}, now=desk.now)
    desk.take("report", *reports[6:])
    settle(desk)
    assert times(desk) == [report["time"] for report in reports]
    assert [day["day"] for day in desk.get(f"{POLE}/days")] == ["2025-01-01"]
    assert desk.get("fleet")["reports_with_wrong_clock"] == (6 if clock else 0)


def test_a_node_that_never_has_a_clock_is_judged_by_arrival(desk):
    lamp = Lamp(step_s=900)
    reports = lamp.night() + lamp.night(pulsation_pct=26)
    desk.take("info", info())
    for report in reports:
        desk.take("report", report | {"time": None}, now=report["time"])
    assert times(desk) == [report["time"] for report in reports]
    assert desk.get(POLE)["limit_states"][0]["time"] == "2025-01-02T19:45:00Z"


def test_a_backlog_with_no_clock_at_all_keeps_its_order_and_is_judged(desk):
    lamp = Lamp(step_s=900)
    reports = lamp.night() + lamp.night(pulsation_pct=26)
    desk.take("info", info())
    desk.take("report", *(report | {"time": None} for report in reports), now=lamp.time)
    settle(desk)
    assert times(desk) == sorted(times(desk))
    assert times(desk)[-1] == lamp.time
    assert desk.get(POLE)["criteria"] == ["pulsation"]


def test_a_night_without_a_clock_goes_before_the_next_night_that_had_one(desk):
    lamp = Lamp(step_s=3600)
    first, second = lamp.night(), lamp.night()
    week_later = lamp.time + 7 * 86_400
    desk.take("report", *(report | {"time": None} for report in first), *second, now=week_later)
    settle(desk)
    assert times(desk) == [second[0]["time"] + hour * 3600 for hour in range(-12, 12)]
