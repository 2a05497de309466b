"""Chooses which copy of the code runs, and takes a node back from one that fails its trial.

Only a cable replaces this file and main.py, so they import nothing of the agent. Releases take
turns in the slots `a` and `b`, beside the flashed copy. One file says which runs. It is replaced
by a rename, which a power cut leaves either done or undone:

    flashed  a checksum of the flashed release.json: after a new flash, the rest is void
    slot     "a", "b", or "" for the flashed copy
    tried    the counter of the last order that began a trial
    trial    [the slot to go back to, seconds allowed, starts so far], until the agent ends it
    undone   why that trial failed
    gone     whether the flashed copy has made room for the second slot

The agent keeps two more keys there: `before`, the slot that ran until this one was kept, and
`starts` (see the ESP32's trial.py).
"""

import json
import os
import sys
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

home = folder = ""  # of the flashed copy, and of all that comes over the air
state: "dict[str, Any]" = {}


def launch(
    package: str, power_on: bool, guard: "Callable[[int], object]", *arguments: "Any"
) -> bool:
    """Runs `package.start.main`, and returns whether to start again.

    `guard(seconds)` must see to it that a trial which is still on by then is undone.
    """
    _load()
    if on_trial():
        _count_start(power_on)
    if on_trial():
        guard(state["trial"][1] + 10)  # the agent has the first word, since it can say more
    slot, main = state["slot"], None
    sys.path.insert(0, folder + "/" + slot if slot else home)
    try:
        main = __import__(package + ".start", None, None, ["main"]).main
        return bool(main(*arguments))
    except (Exception, SystemExit) as error:
        if not undo("it crashed: " + repr(error)):
            others = [each for each in ("", "a", "b") if each != slot and _is_there(each)]
            if main or not others or "damaged" in str(state.get("undone")):
                raise
            _go_back(others[0], "its files are damaged: " + repr(error))
        return True
    finally:
        sys.path.pop(0)


def on_trial() -> bool:
    return bool(state.get("trial"))


def undo(cause: str) -> bool:
    """Ends a trial, if there is one. The node must then start again."""
    if trial := state.get("trial"):
        _go_back(trial[0], cause)
    return bool(trial)


def save(**changes: "Any") -> None:
    """Raises OSError, and changes nothing, if the flash refuses."""
    with open(folder + "/state.new", "w") as file:
        file.write(json.dumps(dict(state, **changes)))
        file.flush()
        if hasattr(os, "fsync"):
            os.fsync(file.fileno())
    os.rename(folder + "/state.new", folder + "/state")
    if hasattr(os, "fsync"):  # Linux makes a name last only with its folder
        os.fsync(descriptor := os.open(folder, os.O_RDONLY))
        os.close(descriptor)
    state.update(changes)


def _load() -> None:
    state.clear()
    state.update(flashed=crc32(_read((home or ".") + "/release.json")), slot="", tried=0)
    try:
        saved = json.loads(_read(folder + "/state"))
        if saved["flashed"] == state["flashed"]:
            state.update(saved)
    except (ValueError, TypeError, KeyError):
        pass


def _is_there(slot: str) -> bool:
    return bool(_read(folder + "/" + slot + "/release.json")) if slot else not state.get("gone")


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""


def _count_start(power_on: bool) -> None:
    """A power cut is no failure. But a brown-out looks like one, so their number is limited."""
    back, trial_s, starts = state["trial"]
    if starts and not power_on:
        undo("it hung, or reset the board")
    elif starts >= 5:
        undo("it was not heard in 5 starts")
    else:
        try:
            save(trial=[back, trial_s, starts + 1])
        except OSError:
            undo("the flash cannot be written")


def _go_back(slot: str, cause: str) -> None:
    print("lumenwatch: going back, because", cause)
    state.update(slot=slot, trial=None, undone=cause[:200])
    try:
        save()
    except OSError:
        pass  # the next start comes to the same end
