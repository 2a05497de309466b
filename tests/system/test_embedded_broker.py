"""Where amqtt alone would fall short."""

import socket

import pytest
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.gateways import Gateway, info, message, publish
from tests.support.servers import wait_for

# MQTT 3.1.1 CONNECT: client "n", keep-alive 1 s, a retained last will of "offline".
STATUS = b"lumenwatch/v1/yard/n/status"
FIELDS = b"\0\4MQTT\4\x26\0\1" + b"\0\1n" + bytes([0, len(STATUS)]) + STATUS + b"\0\7offline"
CONNECT = bytes([0x10, len(FIELDS)]) + FIELDS


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    with Gateway(tmp_path_factory.mktemp("embedded")) as gateway:
        yield gateway
    assert "Traceback" not in gateway.log.read_text()


def connection(gateway):
    return socket.create_connection(("127.0.0.1", int(gateway.broker_url.rpartition(":")[2])), 60)


@pytest.mark.parametrize(
    "junk", [b"GET / HTTP/1.1\r\n\r\n" * 9, b"\x10\2\xff\xff", b"\x10\0", b"\0"]
)
def test_what_is_not_mqtt_is_hung_up_on(gateway, junk):
    with connection(gateway) as raw:
        raw.sendall(junk)
        raw.shutdown(socket.SHUT_WR)
        assert raw.recv(10) == b""


def test_what_it_has_acknowledged_arrives_though_the_sender_leaves_at_once(gateway):
    publish(gateway.broker_url, [message("info", info(), f"pole-{n}") for n in range(300)])
    wait_for(lambda: gateway.get("luminaires", site="depot")["total"] == 300, "all of them")


def test_a_node_that_loses_power_goes_offline_by_its_keep_alive(gateway):
    publish(gateway.broker_url, [message("status", b"online", "n", "yard")])
    with connection(gateway) as raw:
        raw.sendall(CONNECT)
        assert raw.recv(4) == b"\x20\2\0\0"
        wait_for(
            lambda: (gateway.get("luminaires/yard/n") or {}).get("online") is False, "its will"
        )


def test_an_mqtt_5_client_is_told_why_it_is_refused_and_the_log_says_so_once(gateway):
    answers = []
    for attempt in (1, 2):
        client = Client(CallbackAPIVersion.VERSION2, "home-assistant", protocol=MQTTv5)
        client.on_connect = lambda _client, _data, _flags, reason, _: answers.append(str(reason))
        client.connect("127.0.0.1", int(gateway.broker_url.rpartition(":")[2]))
        while len(answers) < attempt and client.loop() == 0:
            pass
    assert answers == ["Unsupported protocol version"] * 2
    wait_for(lambda: "refused an MQTT 5 client" in gateway.log.read_text(), "the log")
    assert gateway.log.read_text().count("refused an MQTT 5 client") == 1
