"""The client against a broker that misbehaves, on a clock that the test turns."""

import errno
import os
import resource
import socket
from itertools import pairwise

import pytest

from lumenwatch_edge.compat import ticks_add
from lumenwatch_edge.mqtt import Client
from lumenwatch_edge.mqtt.brokers import Broker, Brokers
from tests.support.nodes import DEAD_PORT
from tests.support.scripted_broker import (
    CONNECT,
    PINGREQ,
    PUBACK,
    PUBLISH,
    SUBSCRIBE,
    publish_packet,
)
from tests.support.servers import wait_for


class Driven(Client):
    def __init__(self, *brokers, name="node"):
        super().__init__(list(brokers), name, subscriptions=["cmd"])
        self.now_ms = ticks_add(0, -5000)  # every test crosses the wrap of the ticks counter
        self.heard = []
        self.on_message = lambda *message: self.heard.append(message)

    def pass_time(self, duration_ms):
        self.now_ms = ticks_add(self.now_ms, duration_ms)
        self.poll(self.now_ms)

    def until(self, condition):
        """Polls with the clock stopped."""
        wait_for(lambda: any(self.pass_time(0) or condition() for _ in range(50)), "the client")
        return self

    def online(self):
        return self.until(lambda: self.connected)


@pytest.fixture
def client(broker):
    client = Driven(broker.url)
    yield client
    client.close()


@pytest.fixture
def lookups(monkeypatch):
    """A name server of the test's own: `answers` are given in turn, and the last one stays."""

    class Lookups:
        count, answers = 0, ()

        def __call__(self, name, port, *options):
            self.count += 1
            if (answer := self.answers[min(self.count, len(self.answers)) - 1]) is None:
                raise socket.gaierror(socket.EAI_AGAIN, "no name server")
            return [(socket.AF_INET, socket.SOCK_STREAM, 0, "", ("127.0.0.1", answer))]

    monkeypatch.setattr(socket, "getaddrinfo", Lookups())
    return socket.getaddrinfo


@pytest.mark.parametrize(
    ("kind", "half_a_reply"), [(CONNECT, b""), (CONNECT, b"\x20\x02\x00"), (SUBSCRIBE, b"\x90")]
)
def test_a_silent_handshake_meets_its_deadline(kind, half_a_reply, broker, client):
    broker.replies[kind] = half_a_reply
    client.until(lambda: broker.count(kind)).pass_time(19_999)
    assert client.last_error is None
    client.pass_time(1)
    assert client.last_error == f"{broker.url}: no answer in 20 s"
    broker.replies.clear()
    client.pass_time(1000)
    assert client.online().connections == 1


def test_a_message_that_is_never_acknowledged_ends_the_connection(broker, client):
    broker.replies[PUBLISH] = b"\x40\x02\x00"
    assert client.online().publish("report", b"1")
    client.until(lambda: broker.count(PUBLISH)).pass_time(20_000)
    assert (client.connected, client.in_flight) == (False, 0)
    assert "no acknowledgement" in client.last_error


def test_an_idle_link_is_pinged_and_a_dead_one_is_dropped(broker, client):
    client.online().pass_time(30_000)
    client.until(lambda: broker.count(PINGREQ) == 1).publish("report", b"after the ping's answer")
    client.until(lambda: not client.in_flight)
    broker.replies[PINGREQ] = b""
    client.pass_time(30_000)
    client.until(lambda: broker.count(PINGREQ) == 2).pass_time(19_999)
    assert client.connected
    client.pass_time(1)
    assert not client.connected


def test_the_window_is_bounded_and_nothing_is_queued_offline(broker, client):
    assert not client.publish("report", b"offline")
    broker.replies[PUBLISH] = b""
    client.online()
    assert [client.publish("report", b"") for _ in range(10)] == [True] * 8 + [False] * 2


def test_packet_ids_wrap_past_zero_and_skip_one_still_in_flight(broker, client):
    broker.replies[PUBLISH] = b""
    client.online().publish("report", b"has id 2, after the subscription")
    client.until(lambda: broker.count(PUBLISH))
    broker.replies.clear()
    client._packet_id = 65_533
    for _ in range(4):
        client.publish("report", b"")
    client.until(lambda: client.in_flight == 1)
    assert broker.packet_ids == [65_534, 65_535, 1, 3]


def test_a_message_larger_than_the_socket_buffer_arrives_whole(broker, client):
    payload = os.urandom(12_000_000)
    client.online().publish("report", payload)
    client.until(lambda: broker.messages)
    assert broker.messages == [("report", payload)]


def test_a_message_that_meets_a_broken_connection_is_handed_back(broker, client):
    client.online()
    broker.hang_up()
    wait_for(lambda: not client.publish("report", b"") and client.last_error, "a failed write")
    assert (client.connected, client.in_flight) == (False, 0)


def test_an_oversized_message_is_acknowledged_counted_and_skipped(broker, client):
    client.online()
    broker.send(publish_packet("cmd", bytes(30_000), 7) + publish_packet("cmd", b"next", 8))
    client.until(lambda: broker.count(PUBACK) == 2)
    assert (client.heard, client.oversized) == ([("cmd", b"next", False)], 1)
    assert broker.packets[-2:] == [(PUBACK, b"\x00\x07"), (PUBACK, b"\x00\x08")]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"\x20\x02\x00\x03", "the broker is unavailable"),
        (b"HTTP/1.1 400 Bad Request\r\n", "not an MQTT reply"),
        (b"\x20\x02\x00\x00" * 2, "a reply to nothing"),
    ],
)
def test_a_refusal_names_its_cause(reply, cause, broker, client):
    broker.replies[CONNECT] = reply
    assert cause in client.until(lambda: client.last_error).last_error


def test_a_refused_subscription_is_asked_for_again_while_reports_flow(broker, client):
    broker.replies[SUBSCRIBE] = b"\x90\x03\x00\x01\x80"
    assert client.online().publish("report", b"")
    assert "refused a subscription" in client.last_error
    broker.replies.clear()
    client.until(lambda: not client.in_flight).pass_time(30_000)
    client.until(lambda: not client.last_error and broker.count(PINGREQ))
    assert (broker.count(SUBSCRIBE), client.connections) == (2, 1)


def test_pauses_double_each_round_up_to_a_minute_and_are_spread():
    def pauses_ms():
        brokers = Brokers(["mqtt://127.0.0.1:1", "mqtt://127.0.0.1:2"])
        return [brokers.fail_over() for _ in range(20)]

    fleet = [pauses_ms() for _ in range(300)]
    for attempt, longest_s in enumerate([1, 1, 2, 2, 4, 4, 8, 8, 16, 16, 32, 32] + [60] * 8):
        pauses_s = sorted(node[attempt] / 1000 / longest_s for node in fleet)
        assert 0.5 <= pauses_s[0] < 0.6 and 0.9 < pauses_s[-1] <= 1
        assert max(later - earlier for earlier, later in pairwise(pauses_s)) < 0.1


def test_a_connection_that_is_cut_at_once_does_not_reset_the_pause(broker, client):
    for pause_ms in (1000, 2000, 4000):
        client.online()
        broker.hang_up()
        client.until(lambda: not client.connected).pass_time(pause_ms // 2 - 1)
        assert client._stream is None
        client.pass_time(pause_ms // 2 + 1)
    client.online().pass_time(30_000)
    broker.hang_up()
    client.until(lambda: not client.connected).pass_time(1000)
    assert client.online().connections == 5


@pytest.mark.parametrize(
    ("url", "name", "port"),
    [
        ("mqtt://gateway", "gateway", 1883),
        ("mqtts://gateway/", "gateway", 8883),
        ("mqtt://[::1]", "::1", 1883),
        ("mqtts://[::1]:99", "::1", 99),
    ],
)
def test_urls(url, name, port):
    assert (Broker(url).name, Broker(url).port) == (name, port)


def fail_once(client):
    client.last_error = None
    client.pass_time(60_000)
    client.until(lambda: client.last_error)


def test_a_name_is_looked_up_only_with_the_link_up_and_again_only_after_failures(broker, lookups):
    lookups.answers = [DEAD_PORT, None, broker.port]
    client = Driven("mqtt://gateway.invalid")
    client.link_up = False
    client.pass_time(60_000)
    assert lookups.count == 0
    client.link_up = True
    for attempt in range(8):
        fail_once(client)
        assert lookups.count == 1 + attempt // 4
        assert "refused" in client.last_error  # the old address outlives the name server
    client.pass_time(60_000)
    client.online().close()


def test_failures_for_want_of_memory_are_counted_until_a_connection(client, monkeypatch):
    def no_buffers(*arguments):
        raise OSError(errno.ENOMEM, "out of memory")

    with monkeypatch.context() as patch:
        patch.setattr("lumenwatch_edge.mqtt.client.Stream", no_buffers)
        fail_once(client)
        fail_once(client)
    assert client.memory_failures == 2
    client.pass_time(60_000)
    assert client.online().memory_failures == 0


def test_hundreds_run_in_one_process_on_descriptors_above_1024(mosquitto):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    padding = [os.open(os.devnull, os.O_RDONLY) for _ in range(1024)]
    fleet = [Driven(mosquitto.url, name=f"node-{number}") for number in range(300)]
    try:
        wait_for(lambda: all([each.pass_time(0) or each.connected for each in fleet]), "all")  # noqa: C419
        fleet[0].publish("cmd", b"to all")
        for each in fleet:
            assert each.until(lambda each=each: each.heard).heard == [("cmd", b"to all", False)]
    finally:
        for each in fleet:
            each.close()
        for descriptor in padding:
            os.close(descriptor)
