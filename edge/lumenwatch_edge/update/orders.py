"""What sealed orders have in common: their counters, and the answer on `pull`.

Each order for code or network settings has a higher counter than the last of its kind, and than
the time of the node's build. So none can be replayed, and going back to old code is a new order.
"""

import json
from binascii import crc32

from lumenwatch_edge import files, transient

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.update.state import Updates

NETWORK_FILE = "network"  # in the launcher's folder
_COUNTERS = "orders"  # beside the journal, where they outlive a flash


def last_counter(updates: "Updates", kind: str) -> int:
    return int(max(_counters(updates).get(kind, 0), updates.built_unix_s))


def spend_counter(updates: "Updates", kind: str, counter: int) -> None:
    counters = _counters(updates)
    counters[kind] = counter
    files.write_table(updates.folder, _COUNTERS, counters)


def _counters(updates: "Updates") -> "dict[str, Any]":
    """They begin again with a new key, under which no old order can be replayed.

    A file that names no key is taken for this key's, unless a counter in it is no date.
    """
    counters, key = files.read_table(updates.folder + "/" + _COUNTERS), crc32(updates.key.encode())
    if "key" not in counters and all(each < 1 << 32 for each in counters.values()):
        counters["key"] = key
    return counters if counters.get("key") == key else {"key": key}


def pull(updates: "Updates", **request: "Any") -> None:
    updates.agent.uplink.request = json.dumps(request).encode()
