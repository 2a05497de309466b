"""What is new is announced, whatever was done with the alerts before it."""

import pytest

from lumenwatch.alerts import lifecycle
from lumenwatch.jobs.notifications import NotificationJob
from lumenwatch.rules import DAY_S
from lumenwatch.settings import Route
from lumenwatch.store import service, windows
from tests.support.alerting import Webhook
from tests.support.reports import Lamp

DIM = {"lux": 500}
HOT = {"tc_c": 95, "ta_c": None}
DEAD_SENSOR = {"ts_c": None, "faults": {"ts_c": "no_reply"}}


class Street:
    """One lamp, its crew, and the messages that the crew gets."""

    def __init__(self, watch, webhook):
        self.watch, self._webhook, self.lamp = watch, webhook, Lamp(step_s=1800)
        route = Route(name="crew", url=webhook.url, digest_days=0)
        self._notify = NotificationJob(watch.db, watch.settings, route)
        self._notify.run(self.lamp.time)

    def nights(self, count, **readings):
        """Returns a time on the next day, while the lamp is off."""
        for _ in range(count):
            self.watch.take("report", *self.lamp.night(**readings))
        return self.lamp.time - 3600

    def hours(self, count, **readings):
        self.watch.take("report", *self.lamp.run(count, **readings))
        self.watch.look()

    def record(self, action, time):
        entry_id = service.record(self.watch.db, 1, action, time, author="crew", now=time)
        self.watch.run_due_work()
        return entry_id

    def undo(self, entry_id):
        service.undo(self.watch.db, 1, entry_id, author="crew", now=self.watch.now)
        self.watch.run_due_work()

    def handle(self, state):
        (alert,) = self.watch.look()
        lifecycle.handle(self.watch.db, alert["id"], state, "operator", "", self.watch.now)

    def news(self):
        """The titles of the messages since the last call."""
        self.watch.look()
        self._notify.run(self.watch.now + 60)
        titles = [each["title"].split(": ")[1] for each in self._webhook.messages]
        self._webhook.messages.clear()
        return titles


@pytest.fixture
def street(watch):
    with Webhook() as webhook:
        yield Street(watch, webhook)


@pytest.mark.parametrize(("nights_between", "looked_between"), [(3, False), (30, True)])
def test_a_failure_after_one_that_was_closed_and_erased(street, nights_between, looked_between):
    swapped = street.nights(5)
    street.nights(4, **DIM)
    assert street.news() == ["1 limit state"]
    street.handle("closed")
    street.record("replace_module", swapped)
    if looked_between:
        assert street.news() == []
    street.nights(nights_between, **DIM)
    street.nights(4, lux=250)
    assert street.news() == ["1 limit state"]
    assert street.watch.causes() == [("limit_state", "flux")]


def test_a_limit_state_that_late_reports_move_a_little_keeps_its_alert(street):
    watch, lamp = street.watch, street.lamp
    first, late, last = lamp.run(1), lamp.run(2, **HOT), lamp.run(4, **HOT)
    watch.take("report", *first, *last)
    watch.run_due_work(after_s=61)
    assert street.news() == ["1 limit state"]
    street.handle("acknowledged")
    (before,) = watch.look()
    watch.take("report", *late)
    (after,) = watch.look(after_s=61)
    assert (after["id"], after["state"], street.news()) == (before["id"], "acknowledged", [])
    assert after["raised"] < before["raised"]


def test_so_does_one_that_a_repair_of_an_earlier_one_has_renumbered(street):
    repaired = street.nights(1, **HOT)
    street.nights(1)
    street.record("repair", street.lamp.time - 3600)
    street.nights(1, **HOT)
    street.news()
    street.handle("acknowledged")
    street.record("replace_driver", repaired - 20 * 3600)  # in the middle of the first hot night
    assert (street.news(), [x["state"] for x in street.watch.look()]) == ([], ["acknowledged"])


def test_a_limit_state_that_is_raised_again_after_no_fault_was_found(street):
    street.hours(3, **HOT)
    assert street.news() == ["1 limit state"]
    street.handle("closed")
    street.record("no_fault_found", street.lamp.time + 1)
    street.hours(3, **HOT)
    assert street.news() == ["1 limit state"]


def test_one_that_is_repaired_before_the_job_looks_is_listed_and_sent_if_that_is_undone(street):
    entry_id = street.record("repair", street.nights(1, **HOT))
    assert street.news() == []
    (alert,) = street.watch.look(state="closed")
    assert (alert["cause"], alert["closed"]) == ("tc_overshoot", "2025-01-02T17:00:00Z")
    street.undo(entry_id)
    assert (street.news(), len(street.watch.look(state="all"))) == (["1 limit state"], 1)


def test_so_is_one_that_was_repaired_while_its_message_waited(street):
    done = street.nights(1, **HOT)
    street.watch.look()
    entry_id = street.record("repair", done)
    assert street.news() == []
    street.undo(entry_id)
    assert street.news() == ["1 limit state"]
    street.undo(street.record("repair", done))
    assert street.news() == []


def test_a_fault_that_came_and_went_in_a_window_is_sent_when_it_returns(street):
    span = street.lamp.time, street.lamp.time + 8 * 3600
    windows.add(street.watch.db, ("depot", None, None), span, "", "crew")
    street.hours(3, **DEAD_SENSOR)
    street.hours(3)
    street.hours(6)
    assert street.news() == []
    street.hours(3, **DEAD_SENSOR)
    assert street.news() == ["1 sensor fault"]


def test_a_fault_that_returns_while_it_is_shelved_waits_for_its_date(street):
    street.hours(3, **DEAD_SENSOR)
    lifecycle.handle(street.watch.db, 1, "shelved", "operator", "", 0, street.lamp.time + DAY_S)
    street.hours(3)
    street.hours(3, **DEAD_SENSOR)
    assert street.news() == []
    street.hours(20, **DEAD_SENSOR)
    assert street.news() == ["1 sensor fault"]


@pytest.mark.parametrize(("handling", "news"), [("closed", 1), ("acknowledged", 0)])
def test_a_fault_that_clears_and_returns_is_new_if_its_alert_was_closed(street, handling, news):
    street.hours(3, **DEAD_SENSOR)
    assert street.news() == ["1 sensor fault"]
    street.handle(handling)
    street.hours(3)
    street.hours(3, **DEAD_SENSOR)
    assert street.news() == ["1 sensor fault"] * news


def test_a_fault_that_returns_in_a_window_is_shelved(street):
    street.hours(3, **DEAD_SENSOR)
    assert street.news() == ["1 sensor fault"]
    street.hours(3)
    span = street.lamp.time, street.lamp.time + 4 * 3600
    windows.add(street.watch.db, ("depot", None, None), span, "", "crew")
    street.hours(3, **DEAD_SENSOR)
    assert (street.news(), [x["state"] for x in street.watch.look()]) == ([], ["shelved"])
    street.hours(3, **DEAD_SENSOR)
    assert street.news() == ["1 sensor fault"]
