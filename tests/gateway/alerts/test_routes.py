"""What a route's services are sent, and what is said when one fails."""

import pytest
from apprise.plugins.custom_json import NotifyJSON

from lumenwatch.alerts import lifecycle
from lumenwatch.errors import RetryableError
from lumenwatch.jobs.notifications import NotificationJob
from lumenwatch.store import OperationalError, notifications
from tests.support.alerting import Watch, Webhook
from tests.support.gateways import info
from tests.support.reports import Lamp
from tests.support.servers import free_port

URL = "https://lamps.example"


@pytest.fixture
def hook():
    with Webhook() as webhook:
        yield webhook


def failed(folder, url, count=1):
    """A gateway with so many failed lamps, and a function that runs its route."""
    route = {"name": "crew", "url": url, "digest_days": 0}
    watch = Watch(folder, public_url=URL, notify=[route])
    for number in range(count):
        watch.take("info", info(), node=f"pole-{number}")
        watch.take("report", *Lamp(step_s=900).run(3, tc_c=95, ta_c=None), node=f"pole-{number}")
    watch.look()
    job = NotificationJob(watch.db, watch.settings, watch.settings.notify[0])
    return watch, lambda: job.run(watch.now + 60)


@pytest.mark.parametrize("bad_one_first", [True, False])
def test_a_failing_service_repeats_nothing_to_the_other(tmp_path, hook, bad_one_first):
    with Webhook() as bad:
        bad.status, urls = 503, [bad.url, hook.url]
        _, run = failed(tmp_path, ", ".join(urls if bad_one_first else urls[::-1]))
        for _ in range(3):
            with pytest.raises(RetryableError, match=f"service {2 - bad_one_first}. answers 503"):
                run()
        bad.status = 200
        run()
        assert len(hook.messages) == len(bad.messages) == 1


def test_the_services_of_a_route_that_had_one_cursor_are_not_sent_its_past(tmp_path, hook):
    watch, run = failed(tmp_path, f"{hook.url} {hook.url}/second")
    notifications.save_progress(watch.db, "crew", 1, 0)
    run()
    assert hook.messages == []


def test_a_message_links_to_the_luminaire_and_carries_the_note(tmp_path, hook):
    watch, run = failed(tmp_path, hook.url)
    lifecycle.handle(watch.db, 1, "shelved", "Ann", "Key is\nwith @all", 0, watch.now + 5)
    watch.look(10)
    run()
    line = hook.messages[0]["message"].splitlines()[0]
    assert line.endswith(f"Note: Key is with @ all {URL}/luminaires/depot/pole-0")


@pytest.mark.parametrize(("body_most", "title_most"), [(1024, 250), (160, 0)])  # Pushover, SMS
@pytest.mark.parametrize("count", [1, 25])
def test_a_message_fits_its_service(tmp_path, hook, monkeypatch, body_most, title_most, count):
    monkeypatch.setattr(NotifyJSON, "body_maxlen", body_most)
    monkeypatch.setattr(NotifyJSON, "title_maxlen", title_most)
    failed(tmp_path, hook.url, count)[1]()
    (body,) = [each["message"] for each in hook.messages]
    assert len(body) <= body_most and URL in body
    listed = body.count("depot/pole-") - body.count("luminaires/depot/pole-")
    assert listed >= 1
    assert (f"And {count - listed} more." in body) == (count > 1)


def test_a_route_is_tested_and_its_failure_has_a_cause_but_no_secret(tmp_path, hook, caplog):
    nobody = f"127.0.0.1:{free_port()}"
    urls = {
        "hook": hook.url,
        "gone": f"json://me:s3cret@{nobody}/s3cret",
        "mail": f"mailto://me:s3cret@{nobody}?from=a@lamps.example&to=b@lamps.example",
    }
    watch = Watch(tmp_path, notify=[{"name": name, "url": url} for name, url in urls.items()])

    def test(name):
        return watch.post(f"notify/{name}/test").json()

    assert test("hook")["delivered"] and hook.messages[0]["title"] == "lumenwatch: test"
    hook.status = 401
    assert test("hook") == {"delivered": False, "detail": "JSON answers 401 Unauthorized."}
    assert test("gone")["detail"] == "JSON cannot be reached: Connection refused."
    assert test("mail")["detail"] == "E-Mail cannot be reached: Connection refused."
    assert watch.post("notify/other/test").status_code == 404
    page = watch.http.get("/gateway").text
    assert "Send a test" in page and "s3cret" not in page + caplog.text


def test_a_route_is_failing_until_it_has_delivered(tmp_path, hook):
    watch, run = failed(tmp_path, hook.url)
    hook.status = 500
    with pytest.raises(RetryableError):
        run()
    watch.post("alerts/1/acknowledge")
    run()  # there is no longer anything to send
    assert "Failing" in watch.http.get("/gateway").text
    for status in (200, 401, 200):
        hook.status = status
        watch.post("notify/crew/test")
        assert ("Failing" in watch.http.get("/gateway").text) == (status != 200)


def test_a_full_disk_repeats_no_message(tmp_path, hook):
    watch, run = failed(tmp_path, hook.url)
    notifications.save_progress(watch.db, "crew", 0, 0)
    watch.db.execute("PRAGMA query_only = ON")
    for _ in range(3):
        with pytest.raises(OperationalError):
            run()
    watch.db.execute("PRAGMA query_only = OFF")
    run()
    assert (len(hook.messages), notifications.progress(watch.db, "crew", None)[0]) == (1, 1)
