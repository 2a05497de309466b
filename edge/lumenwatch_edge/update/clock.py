"""The time from the gateway, for a node that has no time server."""

import os
from binascii import a2b_base64

from lumenwatch_edge import transient
from lumenwatch_edge.compat import const
from lumenwatch_edge.timesync import plausible
from lumenwatch_edge.update import orders, seal

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.update.state import Updates

_TIME_WITHIN_MS = const(10_000)


def ask_time(updates: "Updates") -> None:
    updates.nonce, updates.asked_ms = int.from_bytes(os.urandom(6), "big"), updates.agent.uptime_ms
    orders.pull(updates, time=updates.nonce, keyed=bool(updates.key))


def take_time(updates: "Updates", sealed: "Any") -> None:
    """Only a prompt answer to the last request counts, and only once."""
    nonce, now_ms = updates.nonce, updates.agent.uptime_ms
    try:
        message = a2b_base64(sealed)
        unix_s = int(bytes(seal.unseal(updates.key, updates.name, message)).decode())
    except (ValueError, TypeError):
        return
    is_answer = nonce and message[:1] == seal.TIME and seal.counter_of(message) == nonce
    if is_answer and now_ms - updates.asked_ms <= _TIME_WITHIN_MS and plausible(unix_s):
        updates.nonce, updates.boot_unix_ms = 0, 1000 * unix_s - now_ms
