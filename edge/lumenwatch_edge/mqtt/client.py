"""The connection to the broker, advanced one bounded step at a time by `poll`.

Nothing is kept across connections: a message in flight when one breaks may be lost, and the
gateway asks for it again from the journal.
"""

import errno

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const, ticks_diff
from lumenwatch_edge.mqtt import packets
from lumenwatch_edge.mqtt.brokers import Brokers
from lumenwatch_edge.mqtt.packets import ProtocolError
from lumenwatch_edge.mqtt.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

MAX_PACKET_BYTES = const(4096)  # incoming; the largest valid profile fits
WINDOW = const(8)  # messages published and not yet acknowledged

_MAX_QUEUED_PACKETS = const(24)  # beyond this we stop reading, and so stop owing replies
_LAST_PACKET_ID = const(0xFFFF)
_SUBSCRIPTION_REFUSED = const(0x80)

_OFFLINE = const(0)
_DIALLING = const(1)
_AWAITING_CONNACK = const(2)
_AWAITING_SUBACK = const(3)
_ONLINE = const(4)

_REFUSALS = {
    1: "the broker does not speak MQTT 3.1.1",
    2: "the broker refused the client id",
    3: "the broker is unavailable",
    4: "the broker refused the username or password",
    5: "the broker refused the username or password",
}
# MicroPython raises ValueError for a bad certificate.
_FAILURES = (OSError, ValueError, MemoryError, ProtocolError)
# With Mbed TLS's own codes for a failed allocation in SSL, X.509 and RSA.
_OUT_OF_MEMORY = (errno.ENOMEM, errno.ENOBUFS, -0x7F00, -0x2880, -0x4290)


class Client:
    """Publishes and subscribes at QoS 1. The will is retained. `ca` is PEM text."""

    @transient.at_start
    def __init__(
        self,
        brokers: list[str],
        client_id: str,
        will: tuple[str, str | bytes] | None = None,
        subscriptions: list[str] | None = None,
        username: str | None = None,
        password: str | None = None,
        ca: str | None = None,
        keepalive_s: int = 60,
        timeout_ms: int = 20_000,
    ) -> None:
        self.on_message: Callable[[str, bytes, bool], None] | None = None
        self.link_up = True  # while False, no name is looked up and no socket is open
        self.connections = 0
        self.oversized = 0  # incoming messages discarded for their size
        self.memory_failures = 0  # since the last connection
        self.last_error: str | None = None

        self._brokers = Brokers(brokers)
        self._greeting = packets.connect(client_id, keepalive_s, will, username, password)
        self._subscriptions = subscriptions or []
        self._ca, self._tls = ca if "mqtts:" in "".join(brokers) else None, None
        self._ping_after_ms, self._timeout_ms = keepalive_s * 500, timeout_ms

        self._reader = packets.Reader(MAX_PACKET_BYTES)
        self._stream: Stream | None = None
        self._outbox: list[bytes] = []
        self._unacknowledged: dict[int, int | None] = {}  # packet id → first poll after it
        self._ping_sent_ms: int | None = None
        self._state, self._deaf = _OFFLINE, False
        self._packet_id = self._pause_ms = self._now_ms = self._since_ms = self._answered_ms = 0

    @property
    def connected(self) -> bool:
        """True once subscribed, so that no answer to a first message can be missed."""
        return self._state == _ONLINE

    @property
    def broker_url(self) -> str:
        return self._brokers.current.url

    @property
    def in_flight(self) -> int:
        return len(self._unacknowledged)

    @property
    def busy(self) -> bool:
        """Whether an answer is awaited, so that it pays to poll again soon."""
        return _OFFLINE < self._state < _ONLINE or bool(self._unacknowledged)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        """Hands a message to the socket, so that a burst does not pile up in the heap.

        False when offline or the window is full.
        """
        if not (self._stream and self.connected) or self.in_flight >= WINDOW:
            return False
        packet_id = self._next_packet_id()
        self._outbox.append(packets.publish(packet_id, topic, payload, retain))
        self._unacknowledged[packet_id] = None
        try:
            self._send(self._stream)
        except _FAILURES as error:
            self._fail(error)
        return self.connected

    def poll(self, now_ms: int) -> None:
        """Sends and receives what it can without waiting. `now_ms` is a ticks value."""
        self._now_ms = now_ms
        if not self.link_up:
            self.close()
            return
        for topic, payload, retained in self._exchange_or_fail():
            if self.on_message:
                self.on_message(topic, payload, retained)

    def close(self) -> None:
        """Drops the connection without DISCONNECT, so that the broker publishes the will."""
        stream, self._stream = self._stream, None
        self._state, self._pause_ms, self._ping_sent_ms = _OFFLINE, 0, None
        self._outbox.clear()
        self._unacknowledged.clear()
        self._reader.reset()
        if stream:
            try:
                stream.close()
            except OSError:
                pass  # lwIP reports a reset connection once more

    def _exchange_or_fail(self) -> list[tuple[str, bytes, bool]]:
        messages: list[tuple[str, bytes, bool]] = []
        try:
            if self._stream:
                self._exchange(self._stream, messages)
            elif not self._pause_ms or self._age_ms(self._since_ms) >= self._pause_ms:
                self._dial()
        except _FAILURES as error:
            self._fail(error)
        return messages

    def _dial(self) -> None:
        broker = self._brokers.current
        if broker.secure and not self._tls:  # here, a bad authority fails only this broker
            self._tls, self._ca = Stream.tls_context(self._ca), None
        family, address = broker.address()
        self._stream = Stream(family, address, self._tls if broker.secure else None, broker.name)
        self._enter(_DIALLING)

    def _exchange(self, stream: Stream, messages: list[tuple[str, bytes, bool]]) -> None:
        if self._state == _DIALLING and stream.ready():
            self._outbox.append(self._greeting)
            self._enter(_AWAITING_CONNACK)
        if self._state != _DIALLING:
            self._send(stream)
            self._receive(stream, messages)
            self._keep_alive()
            self._send(stream)
        self._check_deadlines()  # last, so that a late poll does not blame the broker

    def _send(self, stream: Stream) -> None:
        while self._outbox:
            count = stream.write(self._outbox[0])
            if count < len(self._outbox[0]):
                if count:
                    self._outbox[0] = self._outbox[0][count:]
                return
            self._outbox.pop(0)

    def _receive(self, stream: Stream, messages: list[tuple[str, bytes, bool]]) -> None:
        if len(self._outbox) > _MAX_QUEUED_PACKETS:
            return
        self._reader.received(stream.read_into(self._reader.space()))
        while packet := self._reader.next_packet():
            first_byte, body, whole = packet
            if first_byte & 0xF0 != packets.PUBLISH:
                self._take_reply(first_byte, body)
                continue
            topic, packet_id, payload, retained = packets.parse_publish(first_byte, body)
            if packet_id:
                self._outbox.append(packets.puback(packet_id))
            if whole:
                messages.append((topic, payload, retained))
            else:
                self.oversized += 1

    def _take_reply(self, kind: int, body: bytes) -> None:
        self._answered_ms = self._now_ms
        if kind == packets.CONNACK and self._state == _AWAITING_CONNACK:
            self._take_connack(body[1])
        elif kind == packets.SUBACK and self._state >= _AWAITING_SUBACK:
            if not self.connected:
                self._go_online()
            self._deaf, self.last_error = _SUBSCRIPTION_REFUSED in list(body[2:]), None
            if self._deaf:  # reports are still worth sending
                self._note("the broker refused a subscription")
        elif kind == packets.PUBACK:
            self._unacknowledged.pop(packets.uint16(body), None)
        elif kind == packets.PINGRESP:
            self._ping_sent_ms = None
        else:
            raise ProtocolError("a reply to nothing: type 0x%02x" % kind)

    def _take_connack(self, code: int) -> None:
        if code:
            raise ProtocolError(_REFUSALS.get(code, "the broker refused with code %d" % code))
        if self._subscriptions:
            self._outbox.append(packets.subscribe(self._next_packet_id(), self._subscriptions))
            self._enter(_AWAITING_SUBACK)
        else:
            self._go_online()

    def _go_online(self) -> None:
        self._enter(_ONLINE)
        self.connections += 1
        self.memory_failures, self.last_error = 0, None

    def _keep_alive(self) -> None:
        if not self.connected:
            return
        # Not at once: two nodes with one name throw each other out as fast as they connect.
        if self._age_ms(self._since_ms) >= self._ping_after_ms:
            self._brokers.proved_stable()
            if self._deaf:  # a cluster refuses while it elects a leader
                self._outbox.append(packets.subscribe(self._next_packet_id(), self._subscriptions))
            self._since_ms = self._now_ms
        if self._ping_sent_ms is None and self._age_ms(self._answered_ms) >= self._ping_after_ms:
            self._outbox.append(packets.PINGREQ)
            self._ping_sent_ms = self._now_ms

    def _check_deadlines(self) -> None:
        self._expect("answer", self._ping_sent_ms if self.connected else self._since_ms)
        for packet_id, sent_ms in self._unacknowledged.items():
            if sent_ms is None:
                self._unacknowledged[packet_id] = self._now_ms
            self._expect("acknowledgement", sent_ms)

    def _expect(self, what: str, since_ms: int | None) -> None:
        if since_ms is not None and self._age_ms(since_ms) >= self._timeout_ms:
            raise OSError("no %s in %d s" % (what, self._timeout_ms // 1000))

    def _fail(self, error: Exception) -> None:
        self.close()
        if isinstance(error, MemoryError) or getattr(error, "errno", None) in _OUT_OF_MEMORY:
            self.memory_failures += 1
        self._note(" ".join(str(error).split()))
        self._pause_ms, self._since_ms = self._brokers.fail_over(), self._now_ms

    def _note(self, cause: str) -> None:
        self.last_error = self.broker_url + ": " + cause

    def _enter(self, state: int) -> None:
        self._state, self._since_ms = state, self._now_ms

    def _age_ms(self, then_ms: int) -> int:
        return ticks_diff(self._now_ms, then_ms)

    def _next_packet_id(self) -> int:
        while True:
            self._packet_id = self._packet_id % _LAST_PACKET_ID + 1
            if self._packet_id not in self._unacknowledged:
                return self._packet_id
