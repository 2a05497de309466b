"""The MQTT 3.1.1 packets that a QoS 1 client needs, to and from bytes. No I/O."""

import struct

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const

CONNACK = const(0x20)
PUBLISH = const(0x30)
PUBACK = const(0x40)
SUBACK = const(0x90)
PINGRESP = const(0xD0)

PINGREQ = b"\xc0\x00"

_CONNECT = const(0x10)
_SUBSCRIBE = const(0x82)
_QOS_1 = const(0x02)
_RETAIN = const(0x01)

_CLEAN_SESSION = const(0x02)
_RETAINED_WILL_AT_QOS_1 = const(0x2C)
_HAS_PASSWORD = const(0x40)
_HAS_USERNAME = const(0x80)

_USUAL_BYTES = const(256)  # every reply, and every command but a profile

# The shortest and longest body of each reply. We subscribe to few topics at once.
_REPLY_BYTES = {CONNACK: (2, 2), PUBACK: (2, 2), SUBACK: (3, 34), PINGRESP: (0, 0)}


class ProtocolError(Exception):
    """The peer refused us, or sent what no broker may send."""


def _text(value: str | bytes) -> bytes:
    data = value.encode() if isinstance(value, str) else value
    return struct.pack(">H", len(data)) + data


def _packet(first_byte: int, *parts: bytes) -> bytes:
    header = bytearray((first_byte,))
    length = sum(len(part) for part in parts)
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    header.append(length)
    return b"".join((bytes(header),) + parts)


@transient.at_start
def connect(
    client_id: str,
    keepalive_s: int,
    will: tuple[str, str | bytes] | None = None,
    username: str | None = None,
    password: str | None = None,
) -> bytes:
    """Always a clean session: the journal, not the broker, remembers what was missed."""
    flags, fields = _CLEAN_SESSION, [_text(client_id)]
    if will:
        flags |= _RETAINED_WILL_AT_QOS_1
        fields += [_text(will[0]), _text(will[1])]
    if username is not None:
        flags |= _HAS_USERNAME
        fields.append(_text(username))
        if password is not None:
            flags |= _HAS_PASSWORD
            fields.append(_text(password))
    return _packet(_CONNECT, _text("MQTT"), struct.pack(">BBH", 4, flags, keepalive_s), *fields)


def subscribe(packet_id: int, topics: list[str]) -> bytes:
    filters = [_text(topic) + b"\x01" for topic in topics]
    return _packet(_SUBSCRIBE, struct.pack(">H", packet_id), *filters)


def publish(packet_id: int, topic: str, payload: bytes, retain: bool = False) -> bytes:
    first_byte = PUBLISH | _QOS_1 | (_RETAIN if retain else 0)
    return _packet(first_byte, _text(topic), struct.pack(">H", packet_id), payload)


def puback(packet_id: int) -> bytes:
    return struct.pack(">BBH", PUBACK, 2, packet_id)


def uint16(body: bytes, offset: int = 0) -> int:
    if len(body) < offset + 2:
        raise ProtocolError("a packet ends too soon")
    return body[offset] << 8 | body[offset + 1]


def parse_publish(first_byte: int, body: bytes) -> tuple[str, int, bytes, bool]:
    """Topic, packet id (0 at QoS 0), payload, and whether the message was retained."""
    topic_end = 2 + uint16(body)
    if topic_end > len(body):
        raise ProtocolError("a topic runs past its packet")
    try:
        topic = body[2:topic_end].decode()
    except UnicodeError:
        raise ProtocolError("a topic is not UTF-8")
    retained = bool(first_byte & _RETAIN)
    if first_byte & _QOS_1:
        return topic, uint16(body, topic_end), body[topic_end + 2 :], retained
    return topic, 0, body[topic_end:], retained


def _check_header(first_byte: int, body_bytes: int) -> None:
    if first_byte & 0xF4 == PUBLISH:  # QoS 0 or 1
        return
    shortest, longest = _REPLY_BYTES.get(first_byte, (1, 0))
    if not shortest <= body_bytes <= longest:
        raise ProtocolError("not an MQTT reply: type 0x%02x, %d bytes" % (first_byte, body_bytes))


class Reader:
    """Cuts a byte stream into packets, in a small buffer that grows only for a long one.

    Write into `space()`, say how much with `received()`, then call `next_packet()` until it
    gives None. A message above the limit is given cut short, so that it can still be
    acknowledged, and its tail is discarded as it arrives.
    """

    def __init__(self, max_packet_bytes: int) -> None:
        self._max_bytes = max_packet_bytes
        self._usual = memoryview(bytearray(min(_USUAL_BYTES, max_packet_bytes)))
        self.reset()

    def reset(self) -> None:
        self._buffer = self._usual
        self._start = self._end = self._to_discard = 0

    def space(self) -> memoryview:
        if self._start or self._end == len(self._buffer):
            held = bytes(self._buffer[self._start : self._end])
            self._buffer = self._room_for(len(held))
            self._start, self._end = 0, len(held)
            self._buffer[: self._end] = held
        return self._buffer[self._end :]

    def _room_for(self, held_bytes: int) -> memoryview:
        extent = self._body_extent()
        if held_bytes < len(self._usual) or extent is None:
            return self._usual
        return memoryview(bytearray(min(extent[1] - self._start, self._max_bytes)))

    def received(self, count: int) -> None:
        discarded = min(count, self._to_discard)
        self._to_discard -= discarded
        self._start += discarded
        self._end += count

    def next_packet(self) -> tuple[int, bytes, bool] | None:
        """The first byte, the body, and whether the body is whole."""
        extent = self._body_extent()
        if extent is None:
            return None
        first_byte, (begin, end) = self._buffer[self._start], extent
        _check_header(first_byte, end - begin)
        if end > self._end:
            if self._end - self._start < self._max_bytes:
                return None
            self._to_discard = end - self._end
        self._start = min(end, self._end)
        return first_byte, bytes(self._buffer[begin : self._start]), end <= self._end

    def _body_extent(self) -> tuple[int, int] | None:
        length = 0
        for place in range(4):
            index = self._start + 1 + place
            if index >= self._end:
                return None
            length |= (self._buffer[index] & 0x7F) << 7 * place
            if self._buffer[index] < 0x80:
                return index + 1, index + 1 + length
        raise ProtocolError("a packet length has more than four bytes")
