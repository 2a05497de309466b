"""What the service manager gives a node. Started by hand, it does without."""

import contextlib
import os
import socket
import time

from lumenwatch_edge import files
from lumenwatch_edge.compat import ticks_diff
from lumenwatch_edge.restarts import Restarts

_FEED_EVERY_MS = 10_000
_RESTARTS_FILE = "restarts"


def restarts() -> Restarts:
    """Kept under /run, which a power cut empties."""
    folder = os.environ.get("RUNTIME_DIRECTORY")
    if folder is None:
        return Restarts(None, lambda saved: None)
    saved = files.read_at(f"{folder}/{_RESTARTS_FILE}") or None
    return Restarts(saved, lambda saved: files.write_whole(folder, _RESTARTS_FILE, saved))


def booting_ms() -> int:
    return int(time.monotonic() * 1000) if "RUNTIME_DIRECTORY" in os.environ else 0


class Watchdog:
    """Speaks the datagram protocol of sd_notify(3)."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._fed_ms: int | None = None

    def feed(self, now_ms: int) -> None:
        due = self._fed_ms is None or ticks_diff(now_ms, self._fed_ms) >= _FEED_EVERY_MS
        if self._address and due:
            self._fed_ms = now_ms
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                with contextlib.suppress(OSError):  # a busy manager gets the next one
                    channel.sendto(b"READY=1\nWATCHDOG=1", self._address)
