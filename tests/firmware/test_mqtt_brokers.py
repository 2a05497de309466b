"""The client as a process of each runtime, against real brokers."""

import json
import subprocess
from datetime import UTC, datetime

import pytest
import trustme

from tests.support.brokers import Amqtt, Listener, Nats, TlsMosquitto
from tests.support.nodes import DEAD_BROKER
from tests.support.processes import RUNTIMES, Process, interpreter
from tests.support.servers import ROOT, Mosquitto, program, wait_for


@pytest.fixture(params=[*RUNTIMES, "micropython32"])
def echo(request, tmp_path):
    def start(*brokers, **options):
        if request.param == "micropython32" and "ca" in options:
            pytest.skip("the 32-bit MicroPython has no TLS")
        (tmp_path / "options.json").write_text(json.dumps({"brokers": brokers, **options}))
        command = [*interpreter(request.param), ROOT / "tests/support/mqtt_echo.py"]
        return Process(command, tmp_path / "echo.log", [ROOT / "edge"], cwd=tmp_path)

    return start


def wait_until_online(node, listener, times=1):
    node.wait_for(lambda: listener.payloads("status").count(b"online") >= times, "online")


def assert_echoes(node, listener, payloads):
    for payload in payloads:
        listener.client.publish("lumenwatch/cmd", payload, qos=1)
    node.wait_for(lambda: len(listener.payloads("echo")) >= len(payloads), "the echoes")
    assert sorted(listener.payloads("echo")) == sorted(payloads)


@pytest.mark.parametrize("kind", [Mosquitto, Amqtt, Nats])
def test_messages_go_both_ways_and_a_dead_node_leaves_its_will(kind, echo, tmp_path):
    with kind(tmp_path) as broker, Listener(broker.port) as listener, echo(broker.url) as node:
        wait_until_online(node, listener)
        assert_echoes(node, listener, [b"x" * size for size in (1, 109, 110, 4000, *range(2, 30))])
        node.kill()
        wait_for(lambda: listener.payloads("status")[-1] == b"offline", "the will")


def test_a_retained_message_is_marked_and_an_oversized_one_is_skipped(echo, mosquitto):
    with Listener(mosquitto.port) as listener:
        listener.client.publish("lumenwatch/cmd", b"old", qos=1, retain=True).wait_for_publish()
        with echo(mosquitto.url) as node:
            node.wait_for(lambda: listener.payloads("stale") == [b"old"], "the retained message")
            listener.client.publish("lumenwatch/cmd", bytes(200_000), qos=1)
            assert_echoes(node, listener, [b"next"])
            assert listener.payloads("status") == [b"online"]


def test_it_fails_over_and_subscribes_again_after_a_restart(echo, mosquitto):
    with echo(DEAD_BROKER, mosquitto.url) as node:
        with Listener(mosquitto.port) as listener:
            wait_until_online(node, listener)
        mosquitto.kill()
        with Listener(mosquitto.start().port) as listener:
            wait_until_online(node, listener)
            assert_echoes(node, listener, [b"again"])


def test_only_the_right_password_gets_in(echo, tmp_path):
    passwords, login = tmp_path / "passwords", ("pole-17", "пароль 1")
    command = [program("mosquitto_passwd", "mosquitto"), "-c", "-b", passwords, *login]
    subprocess.run(command, check=True)
    with Mosquitto(tmp_path, f"password_file {passwords}") as broker:
        with echo(broker.url, username=login[0], password="wrong") as node:
            node.wait_for_output("refused the username or password")
        with (
            Listener(broker.port, login) as listener,
            echo(broker.url, username=login[0], password=login[1]) as node,
        ):
            wait_until_online(node, listener)


def test_tls_works_with_any_authority_of_a_bundle(echo, tmp_path):
    with TlsMosquitto(tmp_path) as broker, Listener(broker.port) as listener:
        bundle = trustme.CA().cert_pem.bytes().decode() + broker.ca
        with echo(broker.tls_url, ca=bundle) as node:
            wait_until_online(node, listener)
            assert_echoes(node, listener, [b"a", b"b" * 4000])


def test_tls_works_with_a_certificate_for_a_numeric_address(echo, tmp_path):
    with TlsMosquitto(tmp_path, "127.0.0.1") as broker, Listener(broker.port) as listener:
        url = broker.tls_url.replace("localhost", "127.0.0.1")
        with echo(url, ca=broker.ca) as node:
            wait_until_online(node, listener)


@pytest.mark.parametrize("fault", ["authority", "name", "expired"])
def test_a_wrong_certificate_is_refused(fault, echo, tmp_path):
    options = {
        "name": {"name": "elsewhere.invalid"},
        "expired": {"not_after": datetime(2020, 1, 1, tzinfo=UTC)},
    }.get(fault, {})
    with TlsMosquitto(tmp_path, **options) as broker, Listener(broker.port) as listener:
        ca = trustme.CA().cert_pem.bytes().decode() if fault == "authority" else broker.ca
        with echo(broker.tls_url, ca=ca) as node:
            node.wait_for(lambda: "certificate" in node.output or listener.messages, "a verdict")
        assert not listener.messages
