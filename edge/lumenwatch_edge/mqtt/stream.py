"""A TCP or TLS connection that never blocks.

The runtimes' sockets differ in how they say "not yet", so each has a class here. Both offer
`ready()`, `write()` (0 when nothing could be sent), `read_into()` (0 when nothing has come)
and `close()`, and raise OSError when the connection is lost.
"""

import errno
import socket
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CLOSED = "closed by the broker"


class _MicroPythonStream:
    def __init__(self, family: int, address: "Any", tls: "Any", hostname: str) -> None:
        self._tls, self._hostname = tls, hostname
        self._socket: Any = socket.socket(family, socket.SOCK_STREAM)
        try:
            self._socket.setblocking(False)
            self._socket.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                self.close()
                raise

    @staticmethod
    def tls_context(ca: str | None) -> "Any":
        import binascii
        import ssl

        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.verify_mode = ssl.CERT_REQUIRED  # MicroPython's default is to trust anyone
        for block in (ca or "").split("-----BEGIN CERTIFICATE-----")[1:]:
            # Every port reads DER; not every port reads PEM.
            context.load_verify_locations(cadata=binascii.a2b_base64(block.split("-----")[0]))
        return context

    def ready(self) -> bool:
        """Whether TCP has connected, or failed, which a write tells. Writes drive TLS."""
        import select

        poller = select.poll()
        poller.register(self._socket, select.POLLOUT)
        if not poller.poll(0):
            return False
        if self._tls:
            self._socket = self._tls.wrap_socket(
                self._socket, server_hostname=self._hostname, do_handshake_on_connect=False
            )
        return True

    def write(self, data: bytes) -> int:
        return self._socket.write(data) or 0

    def read_into(self, space: memoryview) -> int:
        count = self._socket.readinto(space)
        if count == 0:
            raise OSError(_CLOSED)
        return count or 0

    def close(self) -> None:
        self._socket.close()


class _CPythonStream:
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
        import ssl

        return ssl.create_default_context(cadata=ca)

    def ready(self) -> bool:
        """Whether TCP is connected. Writes drive the TLS handshake."""
        import os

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
        import ssl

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
            raise OSError(_CLOSED)
        return count

    def close(self) -> None:
        self._socket.close()


if TYPE_CHECKING or sys.implementation.name != "micropython":
    Stream = _CPythonStream
else:
    Stream = _MicroPythonStream
