"""A broker that misbehaves on demand. It shares no code with the client that it tests."""

import contextlib
import json
import socket
import threading

from tests.support.servers import free_port

CONNECT, PUBLISH, PUBACK, SUBSCRIBE, PINGREQ = 1, 3, 4, 8, 12


def publish_packet(topic, payload, packet_id=1, retain=False):
    body = len(topic).to_bytes(2) + topic.encode() + packet_id.to_bytes(2) + payload
    header, length = bytearray([0x32 | retain]), len(body)
    while True:
        length, digit = divmod(length, 128)
        header.append(digit + 128 * bool(length))
        if not length:
            return bytes(header) + body


def _read_packet(file):
    (first_byte,) = file.read(1)
    length, scale = 0, 1
    while True:
        (digit,) = file.read(1)
        length, scale = length + scale * (digit % 128), scale * 128
        if digit < 128:
            return first_byte >> 4, file.read(length)


class ScriptedBroker:
    """Serves one node. `replies[kind] = bytes` replaces the right answer to that kind of packet.

    After a reply in `silent_after`, it says nothing more on that connection.
    """

    def __init__(self):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.replies, self.silent_after = {}, set()
        self.packets, self.messages, self.packet_ids = [], [], []
        self._connections, self._writing = [], threading.Lock()

    def start(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self._accepting = threading.Thread(target=self._accept, daemon=True)
        self._accepting.start()
        return self

    def stop(self):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self._accepting.join(5)
        self.hang_up()

    def hang_up(self):
        for connection in self._connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self.start()

    def __exit__(self, *exception):
        self.stop()

    def count(self, kind):
        return sum(seen == kind for seen, _ in self.packets)

    def decoded(self, leaf):
        return [json.loads(body) for topic, body in self.messages if topic.endswith("/" + leaf)]

    def command(self, **command):
        """To the first topic of the node's last subscription."""
        request = [body for kind, body in self.packets if kind == SUBSCRIBE][-1]
        topic = request[4 : 4 + int.from_bytes(request[2:4])].decode()
        self.send(publish_packet(topic, json.dumps(command).encode()))

    def send(self, data):
        with self._writing:
            self._connections[-1].sendall(data)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._connections.append(connection)
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection):
        silent = False
        with (
            connection,
            connection.makefile("rb") as file,
            contextlib.suppress(OSError, ValueError),  # the client went away
        ):
            while True:
                kind, body = _read_packet(file)
                if silent:
                    continue
                silent = kind in self.silent_after
                reply = self.replies[kind] if kind in self.replies else self._answer(kind, body)
                self.packets.append((kind, body))
                with self._writing:
                    connection.sendall(reply)

    def _answer(self, kind, body):
        if kind == PUBLISH:
            end = 2 + int.from_bytes(body[:2])
            self.messages.append((body[2:end].decode(), body[end + 2 :]))
            self.packet_ids.append(int.from_bytes(body[end : end + 2]))
            return b"\x40\x02" + body[end : end + 2]
        if kind == SUBSCRIBE:
            return b"\x90\x03" + body[:2] + b"\x01"
        return {CONNECT: b"\x20\x02\x00\x00", PINGREQ: b"\xd0\x00"}.get(kind, b"")
