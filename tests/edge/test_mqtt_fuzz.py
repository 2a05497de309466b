"""The whole client against seeded nonsense, in every state of a connection."""

from lumenwatch_edge.mqtt import client as client_module
from lumenwatch_edge.mqtt import packets
from tests.support.checks import Random, equal

_SESSION = (
    b"\x20\x02\x00\x00",
    b"\x90\x03\x00\x01\x01",
    packets.publish(7, "cmd", b'{"id": 1}'),
    b"\x40\x02\x00\x02",
    b"\x31\x06\x00\x03cmd!",
    b"\xd0\x00",
    packets.publish(8, "cmd", bytes(5000)),
)
_TELLING_BYTES = (0x00, 0x01, 0x20, 0x30, 0x32, 0x36, 0x40, 0x7F, 0x80, 0x90, 0xD0, 0xED, 0xFF)


class Wire:
    """Stands for the socket: gives `incoming` in pieces, and takes a few bytes at a time."""

    def __init__(self, random, incoming):
        self._random, self.incoming = random, incoming

    def ready(self):
        return True

    def write(self, data):
        return self._random.below(2 * len(data)) if len(data) > 1 else 1

    def read_into(self, space):
        assert len(space), "the reader is stuck"
        count = min(len(space), len(self.incoming), self._random.choice((0, 1, 3, 40, 4096)))
        space[:count], self.incoming = self.incoming[:count], self.incoming[count:]
        return count

    def close(self):
        self.incoming = b""


def mutated(random):
    parts = list(_SESSION)
    for _ in range(1 + random.below(3)):
        index, kind = random.below(len(parts)), random.below(5)
        part = parts[index]
        at = random.below(min(len(part), 12) or 1)
        odd = bytes((random.choice(_TELLING_BYTES),))
        parts[index] = (
            part[:at] + odd + part[at + 1 :],
            part[:at] + odd + part[at:],
            part[:at],
            random.choice(_SESSION),
            random.bytes(random.below(20)),
        )[kind]
    return b"".join(parts)


class Trial:
    def __init__(self):
        self.client = client_module.Client(["mqtt://127.0.0.1:1"], "n", subscriptions=["cmd"])
        self.heard, self.now_ms = [], 0
        self.client.on_message = lambda *message: self.heard.append(message)

    def play(self, random, incoming):
        wire, real = Wire(random, incoming), client_module.Stream
        client_module.Stream = lambda *address: wire
        try:
            self.heard.clear()
            self.pass_ms(60_000)  # the longest pause before it dials
            while wire.incoming:
                self.pass_ms(1)
                self.client.publish("report", b"{}")
        finally:
            client_module.Stream = real

    def pass_ms(self, duration_ms):
        self.now_ms += duration_ms
        self.client.poll(self.now_ms)

    def fall_silent(self):
        for _ in range(60):
            if self.client.connected or self.client.busy:
                self.client.poll(self.now_ms + 1000)
                self.now_ms += 1000


def test_no_stream_raises_hangs_or_spoils_the_next_connection():
    trial, causes = Trial(), set()
    for seed in range(1000):
        random = Random(seed)
        trial.play(random, mutated(random))
        trial.fall_silent()
        assert not (trial.client.connected or trial.client.busy), seed
        causes.add(trial.client.last_error.split(": ")[1][:18])

        trial.play(random, b"".join(_SESSION))
        equal((seed, trial.heard), (seed, [("cmd", b'{"id": 1}', False), ("cmd", b"!", True)]))
        trial.client.close()
    assert len(causes) >= 9, causes  # the seeds reach most ways to refuse
