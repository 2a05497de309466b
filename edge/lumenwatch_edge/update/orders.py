"""What sealed orders have in common: their counters, their files and the answer on `pull`.

Each order for code or network settings has a higher counter than the last of its kind, and than
the time of the node's build. So none can be replayed, and going back to old code is a new order.
"""

import json

from lumenwatch_edge import files, transient

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.update.state import Updates

_COUNTERS = "orders"  # beside the journal, where they outlive a flash


def read_table(path: str) -> "dict[str, Any]":
    """Empty if the file is missing or damaged."""
    try:
        table = json.loads(files.read_at(path))
    except (ValueError, TypeError):
        return {}
    return table if isinstance(table, dict) else {}


def write_table(folder: str, name: str, table: "dict[str, Any]") -> None:
    files.make_folder(folder)
    files.write_whole(folder, name, json.dumps(table).encode())


def last_counter(updates: "Updates", kind: str) -> int:
    counters = read_table(updates.folder + "/" + _COUNTERS)
    return int(max(counters.get(kind, 0), updates.built_unix_s))


def spend_counter(updates: "Updates", kind: str, counter: int) -> None:
    counters = read_table(updates.folder + "/" + _COUNTERS)
    counters[kind] = counter
    write_table(updates.folder, _COUNTERS, counters)


def release_in(launcher: "Any", slot: str) -> "dict[str, Any]":
    """That copy's manifest. It is written last, so a copy that has one is whole."""
    folder = launcher.folder + "/" + slot if slot else launcher.home or "."
    return read_table(folder + "/release.json")


def pull(updates: "Updates", **request: "Any") -> None:
    updates.agent.uplink.request = json.dumps(request).encode()
