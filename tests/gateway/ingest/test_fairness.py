"""One node, whatever it sends, costs the same for each message and keeps no other waiting."""

import json
from random import Random

import pytest

from lumenwatch.store import gaps, stamps
from tests.support.gateways import POLE, Desk, info, message
from tests.support.load.floods import FLOODS
from tests.support.reports import START, Lamp


def steps_to_take(desk, messages):
    """SQLite's own count of its work, which no load on the machine changes."""
    hundreds = []
    desk.db.set_progress_handler(lambda: hundreds.append(1), 100)
    desk.pipeline.store_batch(messages, desk.now)
    desk.db.set_progress_handler(None, 0)
    desk.now += 61
    desk.pipeline.run_due_work(desk.now)
    return len(hundreds)


@pytest.mark.parametrize("kind", FLOODS)
def test_a_flood_costs_no_more_as_it_goes_on(tmp_path, kind):
    desk, flood = Desk(tmp_path), FLOODS[kind](START)
    desk.now = START
    steps = [steps_to_take(desk, [next(flood) for _ in range(300)]) for _ in range(12)]
    assert sum(steps[-3:]) < 1.5 * sum(steps[1:4])
    assert "unprocessable" not in {each["kind"] for each in desk.get("set-aside")["items"]}


def test_ledgers_past_twenty_in_an_hour_are_set_aside_and_one_that_lasts_is_filled_in(tmp_path):
    desk = Desk(tmp_path)
    lamps = [Lamp(f"ledger-{n}", START + n, step_s=60) for n in range(25)]
    desk.take("report", *(lamp.report() for lamp in lamps))
    desk.take("report", Lamp(step_s=60).report(), node="neighbour")
    assert desk.get(POLE)["reports_stored"] == 20
    assert desk.get("luminaires/depot/neighbour")["reports_stored"] == 1
    refused = desk.get("set-aside")
    assert refused["total"] == 5
    assert refused["items"][0]["reason"] == "the node has begun 20 other ledgers in this hour"

    lamps[-1].time += 3600
    desk.take("report", lamps[-1].report())
    (request,) = desk.run_due_work(2)
    assert (request["ledger"], request["resend"]) == ("ledger-24", [1, 1])


def test_ever_new_gaps_do_not_keep_the_rules_waiting_for_another_node(tmp_path):
    desk = Desk(tmp_path)
    desk.take("report", *Lamp(step_s=1).run(1)[::2], node="flood", now=START + 86_400)
    _lost, *hot = Lamp().run(3, tc_c=95.0)
    desk.take("info", info(), now=desk.now + 1)
    desk.take("report", *hot)
    assert desk.get(POLE)["criteria"] == []
    desk.run_due_work(61)
    assert desk.get(POLE)["criteria"] == ["tc_overshoot"]


@pytest.mark.parametrize("change", [{}, {"cap_used_ppb": 7, "time": START}])
def test_reports_with_scattered_seq_cost_the_same_each_however_many_come_at_once(tmp_path, change):
    def steps_each(count):
        desk, lamp, random = Desk(tmp_path / str(count)), Lamp(), Random(1)
        desk.now = START + count * 300
        reports = [
            lamp.report(**change) | {"seq": random.randrange(1, 2**32)} for _ in range(count)
        ]
        steps = steps_to_take(desk, [message("report", each) for each in reports])
        for _ in range(count // 2000):
            desk.run_due_work()
        assert (stamps.unchecked(desk.db, 1), desk.get(POLE)["reports_stored"]) == ([], count)
        return steps / count

    assert steps_each(6000) < 1.2 * steps_each(300)


def test_nodes_that_return_together_are_asked_for_a_little_at_a_time_and_all_in_turn(tmp_path):
    desk, day = Desk(tmp_path), Lamp().run(24)
    nodes = [f"pole-{n}" for n in range(30)]
    desk.now = day[-1]["time"]
    desk.pipeline.store_batch([message("report", day[-1], node) for node in nodes], desk.now)
    asked = []
    while gaps.counts(desk.db)[0]:
        desk.now += 1
        answers = []
        for _site, node, body in desk.pipeline.run_due_work(desk.now):
            first, last = json.loads(body)["resend"]
            answers += [message("report", each, node) for each in day[first - 1 : last]]
            asked.append(node)
        assert 0 < len(answers) <= 800  # all that a live report can find ahead of it
        desk.pipeline.store_batch(answers, desk.now)
    assert sorted(asked[: len(nodes)]) == sorted(nodes)
    assert desk.get("fleet")["reports_stored"] == len(nodes) * len(day)


def test_late_reports_are_judged_as_soon_as_the_last_gap_closes_even_if_that_one_was_awaited(
    tmp_path,
):
    desk, lamp = Desk(tmp_path), Lamp()
    first, hot, cool = lamp.run(1), lamp.run(2, tc_c=95.0), lamp.run(1)
    desk.take("info", info(), now=lamp.time)
    desk.take("report", *first, cool[0])
    desk.run_due_work(61)  # the rules go on without the hot ones
    desk.take("report", cool[-1], *hot)
    desk.take("report", *cool[1:-1])
    desk.run_due_work(2)
    assert desk.get(POLE)["criteria"] == ["tc_overshoot"]
