"""paho, with buffers. Left alone, it makes five system calls for each message that it takes."""

import io
import select
import ssl
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client

_READ_BYTES = 65_536  # more than a TLS record, so that no part of one stays hidden from `select`


class BufferedClient(Client):
    """Overrides two private methods. If paho renames either, it is only slower."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._unread, self._unsent = io.BytesIO(), bytearray()
        self._unread_end = 0

    def readable(self, wait_s: float) -> bool:
        connection = self.socket()
        if connection is None:
            return False
        if self._unread.tell() < self._unread_end:
            return True
        if isinstance(connection, ssl.SSLSocket) and connection.pending():
            return True
        return bool(select.select([connection], [], [], wait_s)[0])

    def flush(self) -> None:
        """Sends as much as the socket takes. Nothing is sent but by this."""
        self.loop_write()
        with suppress(BlockingIOError):
            while self._unsent:
                del self._unsent[: super()._sock_send(self._unsent)]

    def _sock_recv(self, bufsize: int) -> bytes:
        if data := self._unread.read(bufsize):
            return data
        data = super()._sock_recv(_READ_BYTES)
        self._unread, self._unread_end = io.BytesIO(data), len(data)
        return self._unread.read(bufsize)

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self._unsent += buf
        return len(buf)
