"""Host names, looked up as seldom as possible: a look-up is the one call that can block."""

import socket

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FAILURES_PER_LOOKUP = const(4)


@transient.at_start
def split_host_port(text: str, default_port: int) -> tuple[str, int]:
    """From `name`, `name:port` or `[IPv6]:port`."""
    host, port = text, default_port
    if ":" in text and not text.endswith("]"):
        host, digits = text.rsplit(":", 1)
        port = int(digits)
    return host.strip("[]"), port


class Host:
    """A name and its cached addresses, which are tried in turn."""

    @transient.at_start
    def __init__(self, name: str, port: int, socket_type: int) -> None:
        self.name, self.port, self._socket_type = name, port, socket_type
        self._addresses: list[Any] = []
        self._turn = self._failures = 0

    def address(self) -> "tuple[int, Any]":
        """The address family, and the address in the form that this runtime's sockets take."""
        if not self._addresses or self._failures >= _FAILURES_PER_LOOKUP:
            self._look_up()
        entry = self._addresses[self._turn % len(self._addresses)]
        return entry[0], entry[-1]

    def failed(self) -> None:
        self._turn += 1
        self._failures += 1

    def answered(self) -> None:
        self._failures = 0

    def _look_up(self) -> None:
        self._failures = 0
        try:
            found = socket.getaddrinfo(self.name, self.port, 0, self._socket_type)
        except (OSError, ValueError, OverflowError):  # the last two: no valid name or port
            found = []
        usable = [entry for entry in found if entry[-1]]  # an ESP32 gives None for IPv6
        # While the name server is away, an old address is better than none.
        self._addresses = usable or self._addresses
        if not self._addresses:
            raise OSError("this board has no IPv6" if found else "the name was not found")
