"""paho, with a short cut for a stream of messages.

Left alone, paho makes five system calls and several objects for each message, which takes half as
long as storing and judging it. Here it reads from a buffer, and still handles the connection and
the first packet of each read. The plain messages that follow in the buffer are taken directly.
"""

import select
import ssl
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTv5

_READ_BYTES = 65_536
_PUBLISH_AT_QOS_1 = frozenset({0x32, 0x3A})  # with and without DUP; paho takes those with RETAIN
_HEAD = struct.Struct(">BBBH")  # type, two bytes of remaining length, the topic's length
_PUBACK = struct.Struct(">HH")  # type and length, packet id


class BufferedClient(Client):
    """It overrides two of paho's private methods, and relies on all reads and writes going
    through them. So pyproject.toml allows only versions that have been tried."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._received, self._position, self._unsent = b"", 0, bytearray()

    def readable(self, wait_s: float) -> bool:
        connection = self.socket()
        if connection is None:
            return False
        if self._position < len(self._received):
            return True
        if isinstance(connection, ssl.SSLSocket) and connection.pending():
            return True
        return bool(select.select([connection], [], [], wait_s)[0])

    def buffered_messages(self) -> Iterator[tuple[bytes, bytes, int]]:
        """Topic, payload and packet id, up to the first packet that is not a whole QoS 1 message
        of 128 to 16,383 bytes, with few properties. Call after `loop_read`, which stops between
        two packets."""
        data, has_properties = self._received, self.protocol == MQTTv5
        while (start := self._position) + _HEAD.size <= len(data):
            kind, low, high, topic_bytes = _HEAD.unpack_from(data, start)
            topic_end = start + _HEAD.size + topic_bytes
            end = start + 3 + (high << 7) + low - 128
            if not (kind in _PUBLISH_AT_QOS_1 and high < 128 <= low):
                return
            payload_start = topic_end + 2 + has_properties
            if not payload_start <= end <= len(data):
                return
            if has_properties and (property_bytes := data[payload_start - 1]):
                payload_start += property_bytes
                if property_bytes > 127 or payload_start > end:
                    return
            self._position = end
            packet_id = data[topic_end] << 8 | data[topic_end + 1]
            yield data[start + _HEAD.size : topic_end], data[payload_start:end], packet_id

    def send_at_most(self, unconfirmed: int) -> None:
        """An MQTT 5 broker's limit, which paho neither heeds nor lets be set once connected."""
        self._max_inflight_messages = min(self.max_inflight_messages, unconfirmed)

    def acknowledge(self, packet_ids: Sequence[int]) -> None:
        self._unsent += b"".join([_PUBACK.pack(0x4002, each) for each in packet_ids[:-1]])
        for last in packet_ids[-1:]:
            self.ack(last, 1)  # so that paho knows that the connection is in use

    def flush(self) -> None:
        """Sends as much as the socket takes. Nothing else writes to the socket."""
        self.loop_write()
        with suppress(BlockingIOError):
            while self._unsent:
                del self._unsent[: super()._sock_send(self._unsent)]

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._position == len(self._received):
            self._received, self._position = super()._sock_recv(_READ_BYTES), 0
        data = self._received[self._position : self._position + bufsize]
        self._position += len(data)
        return data

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self._unsent += buf
        return len(buf)
