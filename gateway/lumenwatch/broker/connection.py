"""One connection to whichever broker answers. Its owner's thread drives it, by `poll`."""

import logging
import socket
import ssl
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from lumenwatch.addresses import BrokerUrl
from lumenwatch.broker.buffered import BufferedClient

log = logging.getLogger(__name__)

Message = tuple[str, bytes]  # topic and payload

_KEEPALIVE_S = 30
_CONNECT_WITHIN_S = 3
_READY_WITHIN_S = 30
_CONFIRMED_WITHIN_S = 30
_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 2
# Past these, messages wait in the broker.
_INBOX_MESSAGES = 4000
_INBOX_BYTES = 8 << 20
_OUTBOX_MESSAGES = 5000
_MOST_SENDING = 100
_FOR_EVER_S = 0xFFFFFFFF


class Retained(bytes):
    """A payload that the broker had kept from before the subscription."""


@dataclass(frozen=True)
class Brokers:
    urls: Sequence[BrokerUrl]
    ca: Path | None = None  # without it, the system's authorities
    may_know_mqtt_5: bool = True


class MqttConnection:
    def __init__(
        self,
        brokers: Brokers,
        client_id: str,
        *,
        subscriptions: Sequence[str] = (),
        fallbacks: Sequence[Sequence[str]] = (),
        keep_session: bool = False,
        will: Message | None = None,
    ) -> None:
        self.fallbacks = fallbacks  # each is tried in turn, if the subscriptions are refused
        self.inbox: list[Message] = []  # until `acknowledge`
        self.problem: str | None = "connecting to the broker"  # None once subscribed
        self.connections = 0  # rises when retained messages may need publishing again
        self._brokers, self._client_id = brokers, client_id
        self._choices, self._choice = [subscriptions, *fallbacks], 0
        self._keep_session, self._will = keep_session, will
        self._client: BufferedClient | None = None
        self._to_acknowledge: list[int] = []  # packet ids of this connection
        self._inbox_bytes = self._unconfirmed = self._url_index = 0
        self._pause_s, self._due = _FIRST_PAUSE_S, 0.0  # to connect, and then to be ready
        self._refusal: str | None = None
        # Only MQTT 5 lets a subscriber ask for more than the broker's usual 20 messages at a time.
        self._is_mqtt_5 = self._prefers_mqtt_5 = keep_session and brokers.may_know_mqtt_5
        self._may_lack_mqtt_5 = False  # it was reached, and has not shown that it understood

    def poll(self, wait_s: float = 0) -> None:
        """Keeps the connection up, and fills the inbox with what has come or comes meanwhile."""
        if self._client is None and time.monotonic() >= self._due:
            self._connect()
        client = self._client
        if client is None or self._inbox_is_full():
            time.sleep(wait_s)
            return
        try:
            client.flush()
            while not self._inbox_is_full() and client.readable(wait_s):
                client.loop_read()
                self._take_buffered(client)
                wait_s = 0
            client.loop_misc()
            client.flush()
        except (OSError, ValueError) as error:
            self._refusal = str(error)
        if self._refusal or client.socket() is None:
            self._drop(self._refusal or "the connection was lost")
        elif self.problem and time.monotonic() > self._due:
            self._drop("no answer")

    def acknowledge(self) -> None:
        """Empties the inbox. Until now the broker would have sent it again."""
        if client := self._client:
            client.acknowledge(self._to_acknowledge)
            with suppress(OSError):  # the next poll finds the connection lost
                client.flush()
        self.inbox, self._to_acknowledge, self._inbox_bytes = [], [], 0

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        """False if it could not even be queued. It is not sent again on a new connection."""
        if self._client is None or self.problem or self._unconfirmed >= _OUTBOX_MESSAGES:
            return False
        self._unconfirmed += 1
        self._client.publish(topic, payload, 1, retain)
        return True

    def deliver(self, messages: Iterable[Message], *, retain: bool) -> bool:
        """Publishes some hundreds of messages. True once the broker has confirmed them all."""
        connection, deadline = self.connections, time.monotonic() + _CONFIRMED_WITHIN_S
        if not all(self.publish(topic, payload, retain=retain) for topic, payload in messages):
            return False
        while self._unconfirmed and not self.problem and time.monotonic() < deadline:
            self.poll(0.1)
        return not (self._unconfirmed or self.problem) and self.connections == connection

    def close(self) -> None:
        """As if the line were cut, so that the broker publishes the will."""
        if self._client and (connection := self._client.socket()):
            connection.close()
        self._client, self._to_acknowledge, self._unconfirmed = None, [], 0

    @property
    def _url(self) -> BrokerUrl:
        return self._brokers.urls[self._url_index]

    @property
    def _subscriptions(self) -> Sequence[str]:
        return self._choices[self._choice]

    def _inbox_is_full(self) -> bool:
        return len(self.inbox) >= _INBOX_MESSAGES or self._inbox_bytes >= _INBOX_BYTES

    def _take_buffered(self, client: BufferedClient) -> None:
        for topic, payload, packet_id in client.buffered_messages():
            self.inbox.append((topic.decode(errors="replace"), payload))
            self._inbox_bytes += len(payload)
            self._to_acknowledge.append(packet_id)

    def _connect(self) -> None:
        self._due = time.monotonic() + _READY_WITHIN_S
        try:
            self._client = self._new_client()
            self._client.connect(*self._url.address, _KEEPALIVE_S, **self._session_options())
            self._may_lack_mqtt_5 = self._is_mqtt_5
        except (OSError, ValueError) as error:
            self._drop(getattr(error, "strerror", None) or str(error))

    def _session_options(self) -> dict[str, Any]:
        if not self._is_mqtt_5:
            return {}
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = _FOR_EVER_S
        properties.ReceiveMaximum = 2 * _INBOX_MESSAGES  # one batch comes while one is stored
        return {"clean_start": False, "properties": properties}

    def _new_client(self) -> BufferedClient:
        """One for each connection, so that none inherits another's packet ids."""
        client = BufferedClient(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=None if self._is_mqtt_5 else not self._keep_session,
            protocol=MQTTProtocolVersion.MQTTv5
            if self._is_mqtt_5
            else MQTTProtocolVersion.MQTTv311,
            manual_ack=True,
            reconnect_on_failure=False,
        )
        client.connect_timeout = _CONNECT_WITHIN_S
        client.max_inflight_messages = _MOST_SENDING
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_publish = self._on_message, self._on_publish
        client.on_socket_open = _send_without_delay
        client.on_socket_register_write = lambda *_: None  # `poll` writes
        if self._url.username:
            client.username_pw_set(self._url.username, self._url.password)
        if self._url.secure:
            client.tls_set_context(ssl.create_default_context(cafile=self._brokers.ca))
        if self._will:
            client.will_set(*self._will, qos=1, retain=True)
        return client

    def _drop(self, cause: str) -> None:
        self.close()
        if self._may_lack_mqtt_5:
            self._may_lack_mqtt_5, self._is_mqtt_5, self._refusal, self._due = False, False, None, 0
            return
        self._is_mqtt_5 = self._prefers_mqtt_5
        problem = f"broker {self._url}: {cause}"
        if self._keep_session and (self.problem is None or self._pause_s < _LONGEST_PAUSE_S):
            log.warning("%s; trying again", problem)
        self.problem, self._refusal = problem, None
        self._url_index = (self._url_index + 1) % len(self._brokers.urls)
        self._due = time.monotonic() + self._pause_s
        self._pause_s = min(4 * self._pause_s, _LONGEST_PAUSE_S)

    def _on_connect(self, client: Any, _: Any, flags: Any, answer: ReasonCode, told: Any) -> None:
        self._may_lack_mqtt_5 &= answer == "Unsupported protocol version"
        client.send_at_most(getattr(told, "ReceiveMaximum", _MOST_SENDING))
        if answer.is_failure:
            self._refusal = f"it refused the connection: {answer}"
        elif self._subscriptions:  # always: the broker may have lost the session
            client.subscribe([(pattern, 1) for pattern in self._subscriptions])
        else:
            self._ready()

    def _on_subscribe(self, client: Client, _: Any, mid: int, answers: Any, *__: Any) -> None:
        answered = zip(self._subscriptions, answers, strict=False)
        refused = [pattern for pattern, answer in answered if answer.is_failure]
        untried = self._choices[self._choice + 1 :]
        if not refused:
            for patterns in untried:  # the session may have them from an earlier start
                client.unsubscribe(list(patterns))
            self._ready()
        elif untried:
            log.info("%s refused %d subscriptions; trying fewer", self._url, len(refused))
            client.unsubscribe(list(self._subscriptions))
            self._choice += 1
            client.subscribe([(pattern, 1) for pattern in self._subscriptions])
        else:
            self._refusal, self._choice = f"it refused the subscription to {refused[0]}", 0

    def _ready(self) -> None:
        self.problem, self._pause_s = None, _FIRST_PAUSE_S
        self.connections += 1
        if self._keep_session:
            log.info("subscribed at %s", self._url)

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "(not UTF-8)"
        self.inbox.append((topic, (Retained if message.retain else bytes)(message.payload)))
        self._inbox_bytes += len(message.payload)
        if message.qos:
            self._to_acknowledge.append(message.mid)

    def _on_publish(self, *_: Any) -> None:
        self._unconfirmed -= 1


def _send_without_delay(client: Client, _: Any, connection: Any) -> None:
    """The broker sends no more until it has the acknowledgements."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
