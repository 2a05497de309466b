"""`stream.Stream` on MicroPython."""

import errno
import select
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Stream:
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
        trusted = 0
        for block in (ca or "").split("-----BEGIN CERTIFICATE-----")[1:]:
            try:  # every port reads DER; not every port reads PEM
                context.load_verify_locations(cadata=binascii.a2b_base64(block.split("-----")[0]))
                trusted += 1
            except ValueError:
                continue  # the broker's authority may be another of them
        if not trusted:
            raise ValueError("ca: holds no certificate that this board can read")
        return context

    def ready(self) -> bool:
        """Whether TCP has connected, or failed, which a write tells. Writes drive TLS."""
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
            raise OSError("closed by the broker")
        return count or 0

    def close(self) -> None:
        self._socket.close()
