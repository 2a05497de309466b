"""An alert's life, maintenance windows and notifications."""

import time

import pytest

from lumenwatch.errors import InputError, RetryableError
from lumenwatch.jobs.notifications import NotificationJob
from lumenwatch.settings import Route, load_settings
from tests.support.alerting import Webhook
from tests.support.gateways import POLE

DAY_S = 86_400


def fail(watch, route=POLE, **inventory):
    watch.now = max(watch.now, int(time.time()))
    watch.http.patch(f"/api/v1/{route}", json=inventory)
    watch.post(f"{route}/service", action="report_failure")
    return watch.look()[0]


def states(watch, after_s=0):
    return {each["id"]: each["state"] for each in watch.look(after_s, state="all")}


@pytest.fixture
def webhook():
    with Webhook() as server:
        yield server


def notifier(watch, webhook, name="crew", **route):
    job = NotificationJob(watch.db, watch.settings, Route(name=name, url=webhook.url, **route))
    job.run(time.time())
    return job


def test_acknowledged_then_closed_by_a_repair_and_back_as_it_was_when_that_is_undone(watch):
    fail(watch)
    handled = watch.post("alerts/1/acknowledge", note="Truck on Friday").json()
    assert (handled["handled_by"], handled["note"]) == ("operator", "Truck on Friday")
    entry = watch.post(f"{POLE}/service", action="replace_driver").json()
    assert states(watch) == {1: "closed"}
    assert watch.post("alerts/1/acknowledge").status_code == 422
    watch.post(f"{POLE}/service/{entry['id']}/undo")
    assert watch.look(30 * DAY_S) == [handled]


def test_a_second_failure_is_a_new_alert_even_if_the_repair_was_never_seen(watch):
    def record(action, ago_s):
        watch.post(f"{POLE}/service", action=action, time=int(time.time()) - ago_s)

    watch.now = int(time.time())
    record("report_failure", 30)
    watch.look()
    watch.post("alerts/1/close")
    assert states(watch, DAY_S) == {1: "closed"}
    record("repair", 20)
    record("report_failure", 10)
    assert states(watch) == {1: "closed", 2: "raised"}


def test_a_shelved_alert_is_announced_again_at_its_date(watch, webhook):
    job = notifier(watch, webhook)
    fail(watch)
    assert watch.post("alerts/1/shelve", until="2001-01-01").status_code == 422
    watch.post("alerts/1/shelve", until=watch.now + DAY_S)
    assert states(watch, DAY_S - 1) == {1: "shelved"}
    job.run(watch.now)
    assert (states(watch, 1), webhook.messages) == ({1: "raised"}, [])
    job.run(watch.now + 60)
    assert len(webhook.messages) == 1


def test_a_window_shelves_what_begins_in_its_zone_until_an_hour_after_its_end(watch):
    watch.http.patch(f"/api/v1/{POLE}", json={"zone": "Quay"})
    ends = int(time.time()) + DAY_S
    assert watch.post("windows", site="depot", zone="Qauy", ends=ends).status_code == 404
    watch.post("windows", site="depot", zone="Quay", ends=ends)
    fail(watch)
    fail(watch, "luminaires/depot/elsewhere")
    assert states(watch) == {1: "shelved", 2: "raised"}
    watch.post("windows/1/end")
    assert (watch.get("windows")["total"], states(watch, 3000)[1]) == (0, "shelved")
    assert states(watch, 700)[1] == "raised"


def test_alerts_go_together_to_their_routes_once_and_wait_out_a_refusal(watch, webhook):
    crew = notifier(watch, webhook, sites=["depot"])
    other = notifier(watch, webhook, "it", severities=["silent"])
    for n in range(25):
        fail(watch, f"luminaires/depot/pole-{n}")
    fail(watch, "luminaires/harbour/pole-1")
    webhook.status = 500
    with pytest.raises(RetryableError):
        crew.run(watch.now + 60)
    webhook.status = 200
    for job in (notifier(watch, webhook, sites=["depot"]), crew, other):
        job.run(watch.now + 60)
    (message,) = webhook.messages
    assert message["title"] == "lumenwatch, depot: 25 limit states"
    assert message["message"].splitlines()[20:] == ["And 5 more."]


def test_a_name_cannot_add_lines_call_a_room_or_hide_a_link(watch, webhook):
    job = notifier(watch, webhook)
    fail(watch, name="A\r\nBcc: @everyone <!channel> [x](y)")
    job.run(watch.now + 60)
    assert webhook.messages[0]["message"] == (
        "depot/pole-17 (A Bcc: @ everyone < !channel> [x] (y)): An operator reported a failure."
    )


def test_the_plan_is_sent_once_a_week(watch, webhook):
    job = notifier(watch, webhook, severities=[])
    fail(watch, zone="Quay")
    for day in range(1, 16):
        job.run(watch.now + day * DAY_S + 5)
    assert len(webhook.messages) == 2
    assert "1 failed, 0 due" in webhook.messages[0]["title"]
    assert webhook.messages[0]["message"].startswith("Quay, depot/pole-17: failed")


def test_a_bad_url_is_refused_without_being_repeated(tmp_path, caplog):
    (config := tmp_path / "gateway.toml").write_text('[[notify]]\nname="a"\nurl="jsn://x/s3cret"')
    with pytest.raises(InputError, match=r"notify\[1\].url") as refusal:
        load_settings(config, {}, {"data": tmp_path})
    assert "s3cret" not in str(refusal.value) + caplog.text
