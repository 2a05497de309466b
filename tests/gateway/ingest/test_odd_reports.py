"""Odd counters and dates are flagged, and all else is as if they had been right or never come."""

import random

import pytest

from lumenwatch.ingest import stream_cache
from lumenwatch.rules import DAY_S
from lumenwatch.store import service
from tests.gateway.jobs.test_retention import sweep
from tests.support.gateways import POLE, Desk, info, outcome
from tests.support.reports import START, Lamp

IN_2015 = 1_430_000_000
HOT = {"tc_c": 95, "ta_c": None}
DARK = {"lux": 0, "power_w": 0.5, "pf": None, "pulsation_pct": None}
COUNTERS = ("powered_s", "lit_s", "cap_used_ppb", "reduced_s")
ODD_COUNTERS = {
    "one spiked": lambda report: {"cap_used_ppb": 2**50},
    "all spiked": lambda report: {key: report[key] + 10**8 for key in COUNTERS},
    "spiked a little": lambda report: {"cap_used_ppb": report["cap_used_ppb"] + 10**6},
    "one fallen": lambda report: {"reduced_s": 0},
    "all fallen": lambda report: dict.fromkeys(COUNTERS, 1),
    "more estimated than powered": lambda report: {"estimated_s": 10**9},
}
ODD_DATES = {
    "2015": lambda time: IN_2015,
    "20 days back": lambda time: time - 20 * DAY_S,
    "30 days ahead": lambda time: time + 30 * DAY_S,
    "3 days ahead": lambda time: time + 3 * DAY_S,
    "2036": lambda time: 2_085_978_496,
}


def nights(lamp, count, **readings):
    return [report for _ in range(count) for report in lamp.night(**readings)]


def four_nights():
    lamp = Lamp(step_s=1800)
    return nights(lamp, 3) + nights(lamp, 1, **HOT)


def live(desk, reports, true_reports=None):
    """Each arrives as it is made."""
    for report, true in zip(reports, true_reports or reports, strict=True):
        desk.take("report", report, now=true["time"])
        desk.run_due_work(after_s=2)
    desk.run_due_work(after_s=61)
    desk.run_due_work(after_s=61)


def judge_again(desk):
    entry_id = service.record(desk.db, 1, "replace_controller", START, author="", now=desk.now)
    desk.run_due_work()
    service.undo(desk.db, 1, entry_id, author="", now=desk.now)
    desk.run_due_work()


def stored(desk):
    return outcome(desk)["reports"][::-1]


def flagged(desk, key="left_out"):
    return [report["seq"] for report in stored(desk) if report[key]]


def findings(desk):
    luminaire = desk.get(POLE)
    keys = ("limit_states", "operating_h", "capacitor_life_used_pct", "last_report")
    return [luminaire[key] for key in keys], desk.get(f"{POLE}/days")


def desk_with_profile(folder):
    desk = Desk(folder)
    desk.take("info", info(), now=START)
    return desk


@pytest.fixture
def desk(tmp_path):
    return desk_with_profile(tmp_path / "desk")


@pytest.fixture
def twin(tmp_path):
    return desk_with_profile(tmp_path / "twin")


def changed(reports, places, change):
    return [each | change(each) if n in places else each for n, each in enumerate(reports)]


@pytest.mark.parametrize(
    ("kind", "places"),
    [(kind, [30]) for kind in ODD_COUNTERS]
    + [("all spiked", places) for places in ([0], [0, 1], [95], range(20, 50), [30, 32, 94])]
    + [("all fallen", places) for places in ([1], [95], range(20, 50))]
    + [("spiked a little", range(30, 36))],
)
def test_odd_counters_are_kept_flagged_and_left_out(desk, twin, kind, places):
    reports = four_nights()
    live(desk, changed(reports, places, ODD_COUNTERS[kind]))
    good = [each for n, each in enumerate(reports) if n not in places]
    twin.take("report", *good)
    twin.run_due_work(after_s=61)
    for _ in range(2):
        assert flagged(desk) == [n + 1 for n in places]
        assert len(stored(desk)) == desk.get(POLE)["reports_stored"] == len(reports)
        assert findings(desk) == findings(twin)
        assert desk.get(POLE)["criteria"] == ["tc_overshoot"]
        judge_again(desk)


def test_a_doubt_is_remembered_of_a_luminaire_for_which_memory_has_no_room(desk, twin, monkeypatch):
    """The reports after a wrong first date look ordinary, and only their number shows it up."""
    monkeypatch.setattr(stream_cache, "_MOST_KEPT", 0)
    test_odd_dates_move_no_day_and_no_limit_state(desk, twin, "2015", [0])


@pytest.mark.parametrize("seed", range(2))
def test_flags_do_not_depend_on_the_order_of_arrival(desk, twin, seed):
    reports = changed(four_nights(), [0, *range(10, 16), 95], ODD_COUNTERS["all spiked"])
    reports = changed(reports, [30, 31, 60], ODD_COUNTERS["all fallen"])
    reports = changed(reports, [24, 50, 51], lambda each: {"time": each["time"] + 30 * DAY_S})
    reports = changed(reports, [1, 70], lambda each: {"time": IN_2015})
    now, chance = START + 90 * DAY_S, random.Random(seed)
    twin.take("report", *reports, now=now)
    desk.now = now
    for report in chance.sample(reports, len(reports)):
        desk.take("report", report, now=desk.now)
        desk.run_due_work(after_s=chance.choice([0, 2, 100]))
    for each in (desk, twin) * 3:
        each.run_due_work(after_s=61)
    assert outcome(desk) == outcome(twin)
    assert flagged(desk, "node_time") == [2, 25, 51, 52, 71]


def test_a_jump_that_the_next_reports_bear_out_is_believed(desk):
    lamp = Lamp()
    live(desk, lamp.run(1))
    lamp.powered_s += 1000 * 3600
    live(desk, [lamp.report()])
    assert (flagged(desk), desk.get(POLE)["operating_h"]) == ([13], 1)
    live(desk, [lamp.report() for _ in range(5)])
    assert (flagged(desk), desk.get(POLE)["operating_h"]) == ([], 1001.5)


def test_so_are_the_jumps_of_an_accelerated_history_at_once(desk):
    lamp = Lamp(step_s=1)
    for n in range(1, 9):
        lamp.powered_s += 100 * 3600 - 1
        desk.take("report", lamp.report())
        assert desk.get(POLE)["operating_h"] == 100 * n


def test_and_one_that_lost_reports_explain(desk):
    lamp = Lamp(step_s=1800)
    live(desk, lamp.night())
    live(desk, nights(lamp, 40)[-1:])
    assert (flagged(desk), desk.get(POLE)["operating_h"]) == ([], 41 * 12)


def test_a_node_whose_counters_start_again_in_the_same_ledger_is_still_judged(desk):
    lamp = Lamp(step_s=1800)
    live(desk, nights(lamp, 3))
    lamp.powered_s = 0
    live(desk, nights(lamp, 1, **HOT))
    assert (flagged(desk), desk.get(POLE)["criteria"]) == ([], ["tc_overshoot"])


@pytest.mark.parametrize("places", [[0], [24, 30, 31, 32, 47, 95], range(24, 48)], ids=str)
@pytest.mark.parametrize("date", ["2015", "30 days ahead"])
def test_odd_dates_move_no_day_and_no_limit_state(desk, twin, date, places):
    reports = four_nights()
    sent = changed(reports, places, lambda each: {"time": ODD_DATES[date](each["time"])})
    live(desk, sent, reports)
    twin.take("report", *reports)
    twin.run_due_work()
    assert findings(desk) == findings(twin)
    assert [each["node_time"] or each["time"] for each in stored(desk)] == [
        each["time"] for each in sent
    ]
    assert flagged(desk, "node_time") == [n + 1 for n in places]


@pytest.mark.parametrize("date", ODD_DATES)
def test_nor_do_they_in_a_history_that_is_published_later(desk, twin, date):
    reports = four_nights()
    sent = changed(reports, [0, 24, 60, 95], lambda each: {"time": ODD_DATES[date](each["time"])})
    for report in sent:
        desk.take("report", report, now=START + 100 * DAY_S)
    desk.run_due_work(after_s=61)
    twin.take("report", *reports)
    twin.run_due_work()
    assert findings(desk) == findings(twin)


def test_a_date_ahead_that_is_followed_by_one_far_back_takes_no_other_with_it(desk):
    reports = changed(four_nights(), [40], lambda each: {"time": each["time"] + 30 * DAY_S})
    reports = changed(reports, [41], lambda each: {"time": IN_2015})
    desk.take("report", *reports, now=START + 100 * DAY_S)
    assert flagged(desk, "node_time") == [41, 42]


def test_a_history_that_runs_into_the_future_keeps_its_dates(desk):
    reports = nights(Lamp(step_s=7200), 25)
    for report in reports:
        desk.take("report", report, now=START)
    assert [each["time"] for each in stored(desk)] == [each["time"] for each in reports]
    assert len(desk.get(f"{POLE}/days")) == 26


def test_a_clock_that_was_ahead_from_the_start_is_put_right_with_its_days(desk, twin):
    reports = nights(Lamp(step_s=60), 2)
    ahead = changed(reports, range(700), lambda each: {"time": each["time"] + 20 * DAY_S})
    for first in range(0, len(reports), 20):
        desk.take("report", *ahead[first : first + 20], now=reports[first + 19]["time"])
    desk.run_due_work(after_s=61)
    twin.take("report", *reports)
    twin.run_due_work()
    assert findings(desk) == findings(twin)


@pytest.mark.parametrize(
    "odd", [{"time": IN_2015}, {"time": START + 20 * DAY_S}, {"uptime_s": 10**8}]
)
def test_one_message_does_not_move_a_node_that_has_no_clock(desk, odd):
    reports = four_nights()
    live(desk, changed([each | {"time": None} for each in reports], [50], lambda _: odd), reports)
    true_times = {each["seq"]: each["time"] for each in reports}
    assert len(stored(desk)) >= len(reports) - 1
    assert all(each["time"] == true_times[each["seq"]] for each in stored(desk))


def two_controllers(desk, odd=lambda reports: reports):
    """The first one's reports are gone but for the last, and then the lamp dies."""
    first = Lamp(step_s=3600)
    for _ in range(8):
        desk.take("report", *first.night())
    second = Lamp("0b5e55ed", first.time, step_s=3600)
    reports = nights(second, 3) + nights(second, 3, **DARK)
    sweep(desk)
    live(desk, odd(reports), reports)
    return second


@pytest.mark.parametrize(
    ("date", "places"),
    [("2015", [0]), ("2015", [30]), ("20 days back", [0, 1, 2]), ("30 days ahead", [0, 12])],
)
def test_odd_dates_do_not_reorder_ledgers_whose_history_is_past_retention(desk, twin, date, places):
    def odd(reports):
        return changed(reports, places, lambda each: {"time": ODD_DATES[date](each["time"])})

    two_controllers(desk, odd)
    two_controllers(twin)
    judge_again(desk)
    assert findings(desk) == findings(twin)
    assert desk.get(POLE)["criteria"] == ["lamp_out"]


@pytest.mark.parametrize("days_off", [-4000, -2, 1, 30])
def test_a_lone_report_of_an_unknown_ledger_is_left_out(desk, twin, days_off):
    for each in (desk, twin):
        lamp = two_controllers(each)
        if each is desk:
            stray = Lamp("deadbeef", lamp.time + days_off * DAY_S).report()
            desk.take("report", stray, now=desk.now)
        live(each, nights(lamp, 1))
    assert findings(desk) == findings(twin)
    assert [each["ledger"] for each in stored(desk) if each["left_out"]] == ["deadbeef"]


def test_a_ledger_that_is_resumed_for_a_moment_does_not_swallow_the_days_of_the_next(desk):
    first = Lamp(step_s=3600)
    live(desk, nights(first, 2))
    second = Lamp("0b5e55ed", first.time, step_s=3600)
    live(desk, nights(second, 5))
    first.time = second.time
    live(desk, [first.report()])
    assert len(desk.get(f"{POLE}/days")) == 8
    assert desk.get(POLE)["operating_h"] == 7 * 12 + 1
