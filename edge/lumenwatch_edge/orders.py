"""What sealed orders have in common, and the two smallest: the time, and keeping a release.

Each order for code or network settings has a higher counter than the last of its kind, and than
the time of the node's build. So none can be replayed, and going back to old code is a new order.
"""

import json
import os
from binascii import a2b_base64

from lumenwatch_edge import files, transient
from lumenwatch_edge.compat import const

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.updates import Updates

_COUNTERS = "orders"  # beside the journal, where they outlive a flash
_TIME_WITHIN_MS = const(10_000)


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


def describe(updates: "Updates") -> "dict[str, Any]":
    """The keys that `info` gains."""
    state = updates.launcher.state
    info = {"release": release_in(updates.launcher, state["slot"]).get("release", "")}
    trial = state.get("trial")
    if trial and not trial[2]:  # it has not started yet
        info["release"] = release_in(updates.launcher, trial[0]).get("release", "")
    if updates.key:
        info["updates"] = {
            "board": updates.board,
            "counter": max(last_counter(updates, "release"), last_counter(updates, "network")),
            "login": None if updates.trial_s else updates.username,
            "tried": state["tried"],
            "trial_seq": updates.first_seq if trial and trial[2] else None,
            "undone": state.get("undone"),
        }
    return info


def pull(updates: "Updates", **request: "Any") -> None:
    updates.agent.uplink.request = json.dumps(request).encode()


def take_push(updates: "Updates", message: bytes) -> None:
    from lumenwatch_edge import seal

    kind, counter = message[:1], seal.counter_of(message)
    try:
        body = seal.unseal(updates.key, updates.name, message)
    except ValueError as error:
        pull(updates, counter=counter, error=str(error))
        return
    if kind == seal.KEEP:
        _keep(updates, counter)
    elif kind in (seal.INSTALL, seal.CHUNK) and not updates.on_trial():
        is_order = kind == seal.INSTALL
        del seal
        transient.unload()
        from lumenwatch_edge.install import take

        take(updates, counter, body, is_order)


def _keep(updates: "Updates", counter: int) -> None:
    """That this arrives proves too that the new code can take the release after it."""
    state = updates.launcher.state
    has_measured = updates.agent.recorder.journal.last_seq >= updates.first_seq
    if state.get("trial") and state["trial"][2] and counter == state["tried"] and has_measured:
        updates.launcher.save(trial=None)
    updates.agent.info_changed = True


def ask_time(updates: "Updates") -> None:
    updates.nonce, updates.asked_ms = int.from_bytes(os.urandom(6), "big"), updates.agent.uptime_ms
    pull(updates, time=updates.nonce, keyed=bool(updates.key))


def take_time(updates: "Updates", sealed: "Any") -> None:
    """Only a prompt answer to the last request counts, and only once."""
    from lumenwatch_edge import seal
    from lumenwatch_edge.timesync import plausible

    nonce, now_ms = updates.nonce, updates.agent.uptime_ms
    try:
        message = a2b_base64(sealed)
        unix_s = int(bytes(seal.unseal(updates.key, updates.name, message)).decode())
    except (ValueError, TypeError):
        return
    is_answer = nonce and message[:1] == seal.TIME and seal.counter_of(message) == nonce
    if is_answer and now_ms - updates.asked_ms <= _TIME_WITHIN_MS and plausible(unix_s):
        updates.nonce, updates.boot_unix_ms = 0, 1000 * unix_s - now_ms
