"""Events for other systems: what is sent, in which order, and what a failing receiver changes."""

import base64
import json
import time

import pytest
import standardwebhooks

from lumenwatch import settings
from lumenwatch.errors import InputError, RetryableError
from lumenwatch.jobs.webhooks import WebhookJob
from lumenwatch.rules import DAY_S
from lumenwatch.store import service
from tests.support.alerting import Webhook
from tests.support.gateways import POLE, info
from tests.support.reports import Lamp
from tests.support.servers import free_port

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()


@pytest.fixture
def receiver():
    with Webhook() as receiver:
        yield receiver


def job(watch, receiver, name="orders", started=0, **more):
    hook = settings.Webhook(name=name, url=receiver.url.replace("json:", "http:"), **more)
    return WebhookJob(watch.db, hook, started)


def fail(watch, node="pole-17", site="depot"):
    watch.http.patch(f"/api/v1/luminaires/{site}/{node}", json={})
    watch.post(f"luminaires/{site}/{node}/service", action="report_failure", time="2025-01-01")
    return watch.look(site=site, node=node)[0]


def kinds(receiver):
    return [each["type"] for each in receiver.messages]


def test_each_change_is_sent_as_the_api_gave_it_then_and_signed(watch, receiver):
    raised = fail(watch)
    acknowledged = watch.post(f"alerts/{raised['id']}/acknowledge", note="On my way").json()
    work = {"action": "repair", "time": "2025-01-02", "work_order": " WO-7 ", "cost": 12.5}
    entry = watch.post(f"{POLE}/service", **work).json()
    (closed,) = watch.look(state="closed")
    undone = watch.post(f"{POLE}/service/{entry['id']}/undo").json()
    (again,) = watch.look()
    job(watch, receiver, secret=SECRET).run(0)
    assert [(each["type"], each["data"]) for each in receiver.messages[1:]] == [
        ("alert.raised", raised),
        ("alert.acknowledged", acknowledged),
        ("service.recorded", entry),
        ("alert.closed", closed),
        ("service.undone", undone),
        ("alert.raised", again),
    ]
    assert (entry["work_order"], entry["cost"], entry["node"]) == ("WO-7", 12.5, "pole-17")
    checked = [standardwebhooks.Webhook(SECRET).verify(*each) for each in receiver.requests]
    assert checked == receiver.messages and set(checked[0]) == {"type", "timestamp", "data"}
    assert len({headers["webhook-id"] for _, headers in receiver.requests}) == 7


@pytest.mark.parametrize("status", [500, 404, 302])
def test_an_event_that_is_not_taken_comes_again_with_its_id_and_the_rest_wait(
    watch, receiver, status
):
    fail(watch)
    receiver.status = status
    with pytest.raises(RetryableError, match=f"answers {status}") as refusal:
        job(watch, receiver).run(0)
    receiver.status = 200
    for _restart in range(2):
        job(watch, receiver).run(0)
    first, again, _ = (headers["webhook-id"] for _, headers in receiver.requests)
    assert (first, kinds(receiver)) == (again, ["service.recorded", "alert.raised"])
    assert "s3cret" not in str(refusal.value)


def test_a_receiver_that_is_not_there_is_said_so_without_its_address(watch):
    fail(watch)
    hook = settings.Webhook(name="x", url=f"http://user:s3cret@127.0.0.1:{free_port()}/s3cret")
    with pytest.raises(RetryableError, match=r"^it cannot be reached: Connection refused; its"):
        WebhookJob(watch.db, hook, 0).run(0)


def test_a_webhook_gets_its_own_sites_from_when_it_is_new(watch, receiver):
    fail(watch, "earlier")
    new = job(watch, receiver, started=time.time(), sites=["depot"])
    fail(watch, "other", site="town")
    fail(watch, "later")
    new.run(0)
    assert {each["data"]["node"] for each in receiver.messages} == {"later"}


def test_deleting_a_luminaire_closes_its_alert(watch, receiver):
    fail(watch)
    watch.http.delete(f"/api/v1/{POLE}")
    job(watch, receiver).run(0)
    assert kinds(receiver)[1:] == ["alert.raised", "alert.closed"]


def test_a_dark_circuit_is_one_event(watch, receiver):
    lamps = {f"n{number}": Lamp(step_s=3600) for number in range(9)}
    for number, (node, lamp) in enumerate(lamps.items()):
        watch.take("info", info(), node=node)
        watch.take("report", *lamp.run(2), node=node)
        watch.http.patch(f"/api/v1/luminaires/depot/{node}", json={"circuit": f"K{number // 5}"})
    for _ in range(3):
        for node in ("n5", "n6", "n7", "n8"):
            lamps[node].time += 2 * DAY_S
            watch.take("report", lamps[node].report(), node=node)
        watch.look()
        (*groups,) = watch.look(900)
    job(watch, receiver).run(0)
    assert [(x["circuit"], x["luminaires"]) for x in groups] == [("K0", 5)]
    assert [(x["type"], x["data"]["id"]) for x in receiver.messages] == [
        ("alert.raised", groups[0]["id"])
    ]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"url": "cmms.example/s3cret"}, "https://HOST/PATH"),
        ({"url": "http://cmms.example:s3cret/"}, "https://HOST/PATH"),
        ({"secret": "s3cret words"}, "openssl rand"),
    ],
)
def test_a_mistake_in_the_settings_is_named_and_no_secret_is(tmp_path, values, cause):
    lines = ({"name": "orders", "url": "https://cmms.example/"} | values).items()
    config = tmp_path / "gateway.toml"
    config.write_text("[[webhook]]\n" + "".join(f"{x} = {json.dumps(y)}\n" for x, y in lines))
    with pytest.raises(InputError, match=cause) as refusal:
        settings.load_settings(config, {}, {"data": tmp_path})
    assert "s3cret" not in str(refusal.value)


def test_alerts_and_the_service_record_can_be_asked_for_a_period(watch):
    for month in (1, 2, 3):
        for action, day in (("report_failure", "01"), ("repair", "05")):
            watch.post(f"{POLE}/service", action=action, time=f"2025-0{month}-{day}T00:00Z")
    watch.look()
    february = {"since": "2025-02-01", "until": "2025-03-01"}
    assert [x["raised"] for x in watch.look(**february)] == ["2025-02-01T00:00:00Z"]
    assert watch.look(**february, state="open") == []
    assert len(watch.look(since="2025-02-01T00:30+01:00")) == 2
    own, every = watch.get(f"{POLE}/service", **february), watch.get("service", **february)
    assert [x["time"][:10] for x in own] == ["2025-02-01", "2025-02-05"] and every["items"] == own
    assert watch.get("service", site="town")["total"] == 0
    assert watch.http.get("/api/v1/service?since=2025-02-01&until=2025-01-01").status_code == 422


def test_the_cost_of_two_parts_in_one_visit_is_counted_once(watch):
    work = {"action": ["replace_driver", "replace_module"], "cost": 300, "work_order": "7"}
    watch.post("service", luminaires=["depot/pole-17"], **work)
    assert [(x["cost"], x["work_order"]) for x in service.history(watch.db, 1)] == [
        (300, "7"),
        (0, "7"),
    ]
