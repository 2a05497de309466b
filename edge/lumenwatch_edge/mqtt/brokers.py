"""Which broker to try next, and when."""

import os
import socket

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const
from lumenwatch_edge.hosts import Host, split_host_port

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FIRST_PAUSE_MS = const(1000)
_LONGEST_PAUSE_MS = const(60_000)


class Broker(Host):
    @transient.at_start
    def __init__(self, url: str) -> None:
        scheme, place = url.split("://", 1)
        name, port = split_host_port(place.rstrip("/"), _DEFAULT_PORTS[scheme])
        super().__init__(name, port, socket.SOCK_STREAM)
        self.url, self.secure = url, scheme == "mqtts"


class Brokers:
    """Tried in turn. The pause doubles after each round in which all of them fail."""

    @transient.at_start
    def __init__(self, urls: list[str]) -> None:
        self._brokers = [Broker(url) for url in urls]
        self.current = self._brokers[0]
        self.proved_stable()

    def proved_stable(self) -> None:
        self._failures, self._pause_ms = 0, _FIRST_PAUSE_MS
        self.current.answered()

    def fail_over(self) -> int:
        """Moves on to the next broker, and gives the milliseconds to wait before trying it."""
        self.current.failed()
        count = len(self._brokers)
        self.current = self._brokers[(self._brokers.index(self.current) + 1) % count]
        pause_ms = _jittered(self._pause_ms)
        self._failures += 1
        if self._failures % count == 0:
            self._pause_ms = min(2 * self._pause_ms, _LONGEST_PAUSE_MS)
        return pause_ms


def _jittered(pause_ms: int) -> int:
    """Half to all of it. From `urandom`, since a whole street boots with the same seed."""
    return pause_ms - pause_ms * os.urandom(1)[0] // 512
