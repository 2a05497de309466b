"""A publisher that costs next to nothing: it writes whole runs of QoS 1 packets to a socket."""

import socket
import struct
import threading
import time
from contextlib import suppress
from itertools import cycle, islice

_CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"  # clean, nameless, no keep-alive
_RUN = 100


class Publisher:
    def __init__(self, port):
        self.sent, self._ids = 0, cycle(range(1, 65_536))
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.sendall(_CONNECT)
        threading.Thread(target=self._discard_answers, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _discard_answers(self):
        with suppress(OSError):
            while self._socket.recv(1 << 20):
                time.sleep(0.005)

    def send(self, messages):
        """Returns how many there were."""
        packets = [_packet(topic.encode(), next(self._ids), body) for topic, body in messages]
        self._socket.sendall(b"".join(packets))
        self.sent += len(packets)
        return len(packets)

    def keep_ahead(self, messages, arrived, lead):
        """Stays up to `lead` messages ahead of a subscriber, so that it never waits and the broker
        drops nothing. `arrived()` is its running count. Returns the messages per second."""
        messages, before, sent, done = iter(messages), arrived(), 0, 0
        started = moved = time.monotonic()
        while True:
            while sent - done + _RUN <= lead and (count := self.send(islice(messages, _RUN))):
                sent += count
            if done == sent:
                return sent / (moved - started)
            time.sleep(min(lead / 500_000, 0.02))
            if (count := arrived() - before) > done:
                done, moved = count, time.monotonic()
            assert time.monotonic() - moved < 60, f"{done:,} of {sent:,} messages arrived"

    def pace(self, messages, per_s, stop):
        """Until the event `stop` is set, or the messages end."""
        messages, started, sent = iter(messages), time.monotonic(), 0
        while not stop.wait(0.01):
            due = int((time.monotonic() - started) * per_s) - sent
            if self.send(islice(messages, due)) < due:
                return
            sent += due


def _packet(topic, packet_id, payload):
    length = 4 + len(topic) + len(payload)
    assert length < 128 * 128
    remaining = bytes([length] if length < 128 else [length & 127 | 128, length >> 7])
    return b"\x32%b%b%b%b%b" % (remaining, _short(len(topic)), topic, _short(packet_id), payload)


_short = struct.Struct(">H").pack
