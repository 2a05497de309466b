"""The gateway's clock was a year ahead, and is put right. Nothing may wait for that year."""

import pytest

from tests.support.gateways import POLE, info
from tests.support.reports import Lamp

YEAR_S = 365 * 86_400


@pytest.fixture(params=["while it runs", "while it is stopped"])
def put_right(request, desk):
    def step_back():
        desk.now -= YEAR_S
        if request.param == "while it is stopped":
            desk.restart()

    return step_back


def arrive_a_year_late(desk, reports):
    desk.take("info", info())
    desk.take("report", *reports, now=reports[-1]["time"] + YEAR_S)


def asked_in_a_minute(desk):
    return [command for _ in range(70) for command in desk.run_due_work(after_s=1)]


def test_a_gap_is_asked_for_again(desk, put_right):
    reports = Lamp().run(1)
    arrive_a_year_late(desk, reports[:3] + reports[5:])
    assert [command["resend"] for command in desk.run_due_work(after_s=2)] == [[4, 5]]
    put_right()
    assert [4, 5] in [command["resend"] for command in asked_in_a_minute(desk)]


def test_the_rules_go_on_past_a_gap(desk, put_right):
    reports = Lamp().run(3, pf=0.8)
    arrive_a_year_late(desk, reports[:1] + reports[2:])
    put_right()
    asked_in_a_minute(desk)
    assert desk.get(POLE)["criteria"] == ["power_factor"]


def test_late_reports_are_judged(desk, put_right):
    lamp = Lamp()
    first, late, last = lamp.run(1), lamp.run(3, pf=0.8), lamp.run(1)
    arrive_a_year_late(desk, first + last)
    desk.run_due_work(after_s=61)
    desk.take("report", *late)
    put_right()
    asked_in_a_minute(desk)
    assert desk.get(POLE)["criteria"] == ["power_factor"]


def test_a_command_is_repeated(desk, put_right, monkeypatch):
    arrive_a_year_late(desk, Lamp().run(1))
    monkeypatch.setattr("time.time", lambda: desk.now)
    desk.post(f"{POLE}/commands", report_now=True)
    (command,) = desk.run_due_work()
    put_right()
    assert command in asked_in_a_minute(desk)
