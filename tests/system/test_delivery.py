"""The real gateway, on real brokers."""

import contextlib
import json
import random

import pytest

from tests.support.gateways import (
    POLE,
    Desk,
    Gateway,
    info,
    message,
    mqtt_client,
    outcome,
    publish,
)
from tests.support.reports import Lamp
from tests.support.servers import Mosquitto, wait_for


@contextlib.contextmanager
def journal(url, reports):
    """A node that sends reports only when it is asked for them."""

    def answer(command):
        first, last = json.loads(command.payload)["resend"]
        for report in reports[first - 1 : last]:
            client.publish(*message("report", report), qos=1)

    with mqtt_client(url, answer, "lumenwatch/v1/depot/pole-17/cmd") as client:
        yield


def stored(gateway):
    return gateway.get("fleet")["reports_stored"]


@pytest.mark.parametrize("broker", ["mosquitto", "embedded"])
def test_disorder_and_sigkill_end_as_an_orderly_run_does(tmp_path, request, broker):
    lamp = Lamp()
    reports = lamp.night() + lamp.night(pulsation_pct=26) + lamp.night(pf=0.85) + lamp.night()
    orderly = Desk(tmp_path / "orderly")
    orderly.take("info", info())
    orderly.take("report", *reports)
    orderly.run_due_work()

    chance = random.Random(5)
    sent = [report for report in reports[:-1] if chance.random() > 0.2]
    sent += chance.sample(sent, 100)
    chance.shuffle(sent)
    messages = [message("report", report) for report in sent]
    url = request.getfixturevalue("mosquitto").url if broker == "mosquitto" else None
    with Gateway(tmp_path, url) as gateway:
        publish(gateway.broker_url, [message("info", info())])
        with mqtt_client(gateway.broker_url) as node:
            for each in messages[:400]:
                node.publish(*each, qos=1)
            wait_for(lambda: stored(gateway), "the first reports")
            gateway.kill()
        gateway.start()
        with journal(gateway.broker_url, reports):
            publish(gateway.broker_url, [*messages[400:], message("report", reports[-1])])
            wait_for(lambda: stored(gateway) == len(reports), "every report")
        with contextlib.suppress(AssertionError):
            wait_for(lambda: outcome(gateway) == outcome(orderly), "the rules", 20)
        assert outcome(gateway) == outcome(orderly)
        assert gateway.get(POLE)["criteria"] == ["pulsation", "power_factor"]


def test_it_is_unhealthy_without_its_broker_and_subscribes_again(tmp_path, mosquitto):
    with Gateway(tmp_path, mosquitto.url) as gateway:
        mosquitto.kill()
        wait_for(lambda: gateway.http.get("/healthz").status_code == 503, "503")
        assert mosquitto.url in gateway.http.get("/healthz").json()["cause"]
        mosquitto.start()  # with no memory of the session
        wait_for(lambda: gateway.http.get("/healthz").is_success, "200")
        rubbish = [message("report", b"x" * 30_000_000), message("report", b"\xff")]
        publish(mosquitto.url, [*rubbish, message("report", Lamp().report())])
        wait_for(lambda: stored(gateway), "the report")
        assert gateway.get("fleet")["messages_set_aside"] == 2


def test_it_fails_over_to_the_next_broker(tmp_path, mosquitto):
    with Mosquitto(tmp_path) as spare, Gateway(tmp_path, f"{mosquitto.url},{spare.url}") as gateway:
        mosquitto.kill()
        wait_for(lambda: f"subscribed at {spare.url}" in gateway.log.read_text(), "fail-over")
        publish(spare.url, [message("report", Lamp().report())])
        assert wait_for(lambda: stored(gateway), "the report") == 1


def test_a_command_reaches_the_node_and_its_answer_is_kept(tmp_path, mosquitto):
    heard = []
    with (
        Gateway(tmp_path, mosquitto.url) as gateway,
        mqtt_client(mosquitto.url, heard.append, "lumenwatch/v1/+/+/cmd"),
    ):
        gateway.http.patch(f"/api/v1/{POLE}", json={})
        queued = gateway.http.post(f"/api/v1/{POLE}/commands", json={"report_s": 60}).json()
        (command,) = wait_for(lambda: heard, "the command")
        assert json.loads(command.payload) == {"id": queued["id"], "report_s": 60}
        publish(mosquitto.url, [message("ack", {"id": queued["id"], "ok": True})])
        wait_for(lambda: gateway.get(f"{POLE}/commands")[0]["state"] == "applied", "the answer")
