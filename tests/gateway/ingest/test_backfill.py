import pytest

from tests.support.gateways import POLE, info
from tests.support.reports import Lamp


@pytest.fixture
def reports():
    lamp = Lamp()
    return lamp.night() + lamp.night() + lamp.night(pulsation_pct=26)


def resent(reports, command):
    first, last = command["resend"]
    return reports[first - 1 : last]


def test_a_gap_is_asked_for_in_pieces_until_it_is_filled(desk, reports):
    desk.take("report", *reports[:10], *reports[260:])
    assert (desk.get(POLE)["reports_missing"], desk.get(POLE)["criteria"]) == (250, [])
    asked = []
    while commands := desk.run_due_work(after_s=2):
        asked += [command["resend"] for command in commands]
        desk.take("report", *resent(reports, commands[0]))
    assert asked == [[11, 110], [111, 210], [211, 260]]
    luminaire = desk.get(POLE)
    assert (luminaire["reports_stored"], luminaire["reports_missing"]) == (len(reports), 0)
    assert luminaire["criteria"] == ["pulsation"]


def test_info_tells_of_a_missing_tail(desk, reports):
    desk.take("report", *reports[:10])
    desk.take("info", info(last_seq=15))
    assert [command["resend"] for command in desk.run_due_work(after_s=2)] == [[11, 15]]


def test_what_the_node_no_longer_has_is_lost_and_the_rules_go_on_at_once(desk, reports):
    desk.take("report", *reports[:100], *reports[150:])
    (command,) = desk.run_due_work(after_s=2)
    desk.take("ack", {"id": command["id"], "ok": True, "missing": [[101, 140]]})
    desk.take("report", *reports[140:150])
    luminaire = desk.get(POLE)
    assert (luminaire["reports_missing"], luminaire["reports_lost"]) == (0, 40)
    assert luminaire["criteria"] == ["pulsation"]
    assert desk.run_due_work(after_s=600) == []


def test_the_rules_wait_only_so_long_for_a_node_that_does_not_answer(desk, reports):
    desk.take("report", *reports[:100], *reports[150:])
    desk.run_due_work(after_s=59)
    assert desk.get(POLE)["criteria"] == []
    desk.run_due_work(after_s=2)
    assert desk.get(POLE)["criteria"] == ["pulsation"]


def test_a_node_that_reports_and_never_answers_is_given_up_on(desk):
    lamp = Lamp()
    desk.take("report", *lamp.run(1)[5:])
    ids = []
    for _ in range(20):
        ids += [command["id"] for command in desk.run_due_work(after_s=2)]
        desk.take("report", lamp.report())
    assert len(ids) == len(set(ids)) == 6
    assert desk.get(POLE)["reports_lost"] == 5


def test_the_rules_go_on_past_a_gap_that_is_given_up_while_they_wait_for_it(desk):
    lamp = Lamp()
    desk.take("info", info())
    desk.take("report", *lamp.run(1)[5:])
    assert len([command for _ in range(6) for command in desk.run_due_work(after_s=600)]) == 6
    desk.take("report", *lamp.run(3, tc_c=95)[1:])
    for _ in range(3):
        desk.run_due_work(after_s=0.1)
    assert desk.get(POLE)["criteria"] == ["tc_overshoot"]


def test_a_lamp_that_is_off_is_asked_when_it_returns(desk, reports):
    desk.take("report", *reports[5:10])
    desk.take("status", b"offline")
    assert desk.run_due_work(after_s=3600) == []
    desk.restart()
    desk.take("status", b"online")
    assert [command["resend"] for command in desk.run_due_work(after_s=2)] == [[1, 5]]


def test_a_street_that_returns_at_once_is_asked_a_few_at_a_time(desk, reports):
    for number in range(50):
        desk.take("report", reports[300], node=f"pole-{number}")
    commands = desk.run_due_work(after_s=2) + desk.run_due_work(after_s=1)
    assert (
        0 < sum(len(resent(reports, command)) for command in commands) < 1000
    )  # Mosquitto's queue
