"""`stream.Stream` on CPython."""

import os
import socket
import ssl

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Stream:
    """Uses no select(), which fails on descriptors above 1023."""

    def __init__(self, family: int, address: "Any", tls: "Any", hostname: str) -> None:
        self._tls, self._hostname = tls, hostname
        self._not_yet: tuple[type[OSError], ...] = (BlockingIOError,)
        self._socket = socket.socket(family, socket.SOCK_STREAM)
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.connect(address)
        except BlockingIOError:
            pass
        except OSError:
            self.close()
            raise

    @staticmethod
    def tls_context(ca: str | None) -> "Any":
        return ssl.create_default_context(cadata=ca)

    def ready(self) -> bool:
        """Whether TCP is connected. Writes drive the TLS handshake."""
        if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(code, os.strerror(code))
        try:
            self._socket.getpeername()
        except OSError:
            return False
        if self._tls:
            self._start_tls()
        return True

    def _start_tls(self) -> None:
        self._not_yet = (ssl.SSLWantReadError, ssl.SSLWantWriteError)
        self._socket = self._tls.wrap_socket(
            self._socket, server_hostname=self._hostname, do_handshake_on_connect=False
        )

    def write(self, data: bytes) -> int:
        try:
            return self._socket.send(data)
        except self._not_yet:
            return 0

    def read_into(self, space: memoryview) -> int:
        try:
            count = self._socket.recv_into(space)
        except self._not_yet:
            return 0
        if not count:
            raise OSError("closed by the broker")
        return count

    def close(self) -> None:
        self._socket.close()
