"""The time of day by SNTP, without blocking and without believing just any reply.

Wall time only labels reports and checks certificates. Life is counted on ticks.
"""

import errno
import os
import socket
import struct

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const, ticks_diff
from lumenwatch_edge.hosts import Host, split_host_port

NTP_PORT = const(123)

# A clock outside 2026-2085 has not been set.
_EARLIEST_UNIX_S = 1_767_225_600
_LATEST_UNIX_S = 3_660_681_600

_NTP_TO_UNIX_S = 2_208_988_800
_PACKET_BYTES = const(48)
_VERSION_4_CLIENT = b"\x23"
_SERVER_MODE = const(4)
_UNSYNCHRONISED = const(3)

_REPLY_TIMEOUT_MS = const(5000)
_FIRST_RETRY_MS = const(16_000)
_LONGEST_RETRY_MS = const(1_024_000)
_RESYNC_MS = const(6 * 3_600_000)


def plausible(unix_s: int) -> bool:
    return _EARLIEST_UNIX_S <= unix_s < _LATEST_UNIX_S


def request(nonce: bytes) -> bytes:
    """The 8-byte nonce stands as the transmit time, which a server sends back."""
    return _VERSION_4_CLIENT + bytes(39) + nonce


def parse_reply(reply: bytes, nonce: bytes) -> int | None:
    """Unix seconds; None unless this is a synchronised server's answer to our request."""
    if len(reply) < _PACKET_BYTES or reply[24:32] != nonce or reply[40:44] == bytes(4):
        return None
    leap, mode, stratum = reply[0] >> 6, reply[0] & 7, reply[1]
    if leap == _UNSYNCHRONISED or mode != _SERVER_MODE or not 1 <= stratum <= 15:
        return None
    ntp_s: int = struct.unpack(">I", reply[40:44])[0]
    unix_s = (ntp_s - _NTP_TO_UNIX_S) & 0xFFFFFFFF  # NTP's seconds wrap in 2036
    return unix_s if plausible(unix_s) else None


class Sntp:
    """Asks the servers in turn until one answers, and again every six hours."""

    @transient.at_start
    def __init__(self, servers: list[str]) -> None:
        places = [split_host_port(server, NTP_PORT) for server in servers]
        self._servers = [Host(name, port, socket.SOCK_DGRAM) for name, port in places]
        self._socket: socket.socket | None = None
        self._nonce = b""
        self._since_ms = self._pause_ms = 0
        self._retry_ms = _FIRST_RETRY_MS

    def poll(self, now_ms: int, link_up: bool) -> int | None:
        """Unix seconds, at the poll in which a good reply arrives."""
        waited_ms = ticks_diff(now_ms, self._since_ms)
        if self._pause_ms and waited_ms >= self._pause_ms:
            self._pause_ms = 0  # even with the link down, before the ticks can wrap
        try:
            if self._socket:
                return self._listen(self._socket, now_ms, waited_ms)
            if link_up and self._servers and not self._pause_ms:
                self._ask(now_ms)
        except OSError:
            self._failed(now_ms)
        return None

    def _ask(self, now_ms: int) -> None:
        family, address = self._servers[0].address()
        self._nonce, self._since_ms = os.urandom(8), now_ms
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.connect(address)
        self._socket.send(request(self._nonce))

    def _listen(self, channel: "socket.socket", now_ms: int, waited_ms: int) -> int | None:
        if waited_ms >= _REPLY_TIMEOUT_MS:  # first: a reply that has lain unread is stale
            raise OSError(errno.ETIMEDOUT)
        try:
            unix_s = parse_reply(channel.recv(_PACKET_BYTES), self._nonce)
        except OSError as error:
            if error.errno == errno.EAGAIN:
                return None
            raise
        if unix_s is not None:
            self._servers[0].answered()
            self._retry_ms = _FIRST_RETRY_MS
            self._rest(now_ms, _RESYNC_MS)
        return unix_s

    def _failed(self, now_ms: int) -> None:
        self._servers[0].failed()
        self._servers.append(self._servers.pop(0))
        self._rest(now_ms, self._retry_ms)
        self._retry_ms = min(2 * self._retry_ms, _LONGEST_RETRY_MS)

    def _rest(self, now_ms: int, pause_ms: int) -> None:
        if self._socket:
            self._socket.close()
        self._socket, self._since_ms, self._pause_ms = None, now_ms, pause_ms
