"""Fetches a release a chunk at a time, unpacks it into the spare slot, and begins its trial.

The progress of a transfer is the size of its file, so it goes on after a power cut. Nothing that
the running code or the launcher reads is touched until the last step, which is one rename.
"""

import json
import os
import struct
import sys
from binascii import hexlify
from hashlib import sha256

from lumenwatch_edge import files, transient
from lumenwatch_edge.compat import const, sync_file, sync_folder
from lumenwatch_edge.journal.ring import FORMAT, RECORD_SIZES
from lumenwatch_edge.update import copies, orders

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.update.state import Updates

    Order = dict[str, Any]

_HEAD_BYTES = const(5)
_RESERVE_BYTES = const(65_536)  # so that the journal need not give anything up
_CLEARING = const(-1)
_BUSY_MS = const(500)


def take(updates: "Updates", counter: int, body: memoryview, is_order: bool) -> None:
    if counter == updates.launcher.state["tried"] or updates.agent.reboot_due_ms is not None:
        return
    try:
        if is_order:
            _take_order(updates, dict(json.loads(bytes(body)), counter=counter))
        else:
            _take_chunk(updates, counter, body)
    except (ValueError, OSError) as error:
        _refuse(updates, counter, error)


def _refuse(updates: "Updates", counter: int, error: Exception) -> None:
    cause = str(error) if isinstance(error, ValueError) else "the flash failed: " + repr(error)
    orders.pull(updates, counter=counter, error=cause)


def _bundle(updates: "Updates") -> str:
    return str(updates.launcher.folder + "/bundle")


def _spare(updates: "Updates") -> str:
    return "b" if updates.launcher.state["slot"] == "a" else "a"


def _third_copy(updates: "Updates") -> list[str]:
    """The flashed packages, once a slot runs: a chip holds two copies and a journal, not three."""
    if updates.board in ("pi", "unix") or not updates.launcher.state["slot"]:
        return []
    home = copies.folder_of(updates.launcher, "")
    return [home + "/" + name for name in copies.packages_in(home)]


def _order(updates: "Updates") -> "Order":
    return files.read_table(updates.launcher.folder + "/order")


def _take_order(updates: "Updates", order: "Order") -> None:
    earlier, last = _order(updates), orders.last_counter(updates, "release")
    if order["counter"] < last or (order["counter"] == last and order != earlier):
        raise ValueError("a replayed order")
    slot = _slot_that_holds(updates, order)
    if slot is None:
        _check(updates, order)
    if order["counter"] > last:
        updates.unpacked = None
        if order.get("sha256") != earlier.get("sha256"):
            files.discard(_bundle(updates))
        files.write_table(updates.launcher.folder, "order", order)
        orders.spend_counter(updates, "release", order["counter"])
    if slot is None:
        _go_on(updates, order)
    else:
        _begin_trial(updates, order, slot)


def _slot_that_holds(updates: "Updates", order: "Order") -> str | None:
    for slot in copies.slots(updates.launcher):
        held = copies.manifest_of(updates.launcher, slot)
        if held.get("release") == order["release"] and copies.is_intact(updates.launcher, slot):
            _check_journal(held)
            return slot
    return None


def _check(updates: "Updates", order: "Order") -> None:
    if "sha256" not in order:
        raise ValueError("neither the node nor the gateway has that release")
    mpy = getattr(sys.implementation, "_mpy", 0) & 0xFF
    if (order["board"], order["mpy"]) != (updates.board, mpy):
        theirs = "%s with .mpy %s" % (order["board"], order["mpy"])
        raise ValueError("made for %s, and this is %s with .mpy %d" % (theirs, updates.board, mpy))
    _check_journal(order)
    needed = order["size"] - files.size_of(_bundle(updates)) + _RESERVE_BYTES
    if not (
        files.names_in(updates.launcher.folder + "/" + _spare(updates)) or _third_copy(updates)
    ):
        needed += order["unpacked_size"]
    files.make_folder(updates.launcher.folder)
    space = os.statvfs(updates.launcher.folder)
    if space[1] * space[4] < needed:
        raise ValueError("it needs %d KiB of free flash" % (needed // 1024))


def _check_journal(release: "Order") -> None:
    """A new format therefore takes two releases: one that reads it, then one that writes it."""
    writes, reads = release.get("journal", (FORMAT, FORMAT))
    if writes > len(RECORD_SIZES):
        raise ValueError("it writes a journal that the running code could not go back to")
    if reads < FORMAT:
        raise ValueError("it cannot read this journal")


def _take_chunk(updates: "Updates", counter: int, body: memoryview) -> None:
    """A repeat is not answered, or two streams of chunks would run side by side."""
    order, offset = _order(updates), int.from_bytes(bytes(body[:4]), "big")
    is_next = counter == order.get("counter") and offset == files.size_of(_bundle(updates))
    if is_next and updates.unpacked is None:
        with open(_bundle(updates), "ab") as file:
            file.write(body[4:])
            sync_file(file)
        _go_on(updates, order)


def _go_on(updates: "Updates", order: "Order") -> None:
    size = files.size_of(_bundle(updates))
    if size >= order["size"] and updates.unpacked is None:
        if _digest(_bundle(updates), 0, size) != order["sha256"]:
            files.discard(_bundle(updates))
            raise ValueError("the release is damaged or incomplete")
        updates.unpacked = _CLEARING
    updates.busy_until_ms = updates.agent.uptime_ms + _BUSY_MS
    orders.pull(updates, counter=order["counter"], offset=size)


def unpack_some(updates: "Updates") -> None:
    """One file at most, so that no sample waits."""
    order, slot, done = _order(updates), _spare(updates), updates.unpacked or 0
    folder = updates.launcher.folder + "/" + slot
    updates.busy_until_ms = updates.agent.uptime_ms + _BUSY_MS
    try:
        if done == _CLEARING:
            if updates.launcher.state.get("before") == slot:
                updates.launcher.save(before=None)
            files.discard(folder + "/release.json")
            sync_folder(updates.launcher.folder)
            updates.unpacked = _CLEARING if _remove_one(folder) or _make_room(updates) else 0
        elif done < order["size"]:
            updates.unpacked = _unpack_file(_bundle(updates), done, folder)
        elif updates.agent.reboot_due_ms is None:
            files.write_table(folder, "release.json", order)
            _begin_trial(updates, order, slot)
    except (ValueError, KeyError, OSError) as error:
        updates.unpacked = None
        files.discard(_bundle(updates))
        _refuse(updates, order.get("counter", 0), error)


def _make_room(updates: "Updates") -> bool:
    """False if there was nothing left to remove."""
    packages = _third_copy(updates)
    if packages and not updates.launcher.state.get("gone"):
        updates.launcher.save(gone=True, before=None)
    elif packages and not _remove_one(packages[0]):
        os.rmdir(packages[0])
    return bool(packages)


def _remove_one(folder: str) -> bool:
    """False if there was nothing left."""
    for name in files.names_in(folder):
        path = folder + "/" + name
        if not copies.is_folder(path):
            os.remove(path)
        elif not _remove_one(path):
            os.rmdir(path)
        return True
    return False


def _unpack_file(bundle: str, offset: int, folder: str) -> int:
    """Returns the offset of the next."""
    name_bytes, size = struct.unpack(copies.FILE_HEAD, files.read_at(bundle, offset, _HEAD_BYTES))
    path = folder + "/" + files.read_at(bundle, offset + _HEAD_BYTES, name_bytes).decode()
    start, parent = offset + _HEAD_BYTES + name_bytes, path.rpartition("/")[0]
    files.make_folder(parent)
    with open(path, "wb") as file:
        for piece in files.pieces(bundle, start, size):
            file.write(piece)
        sync_file(file)
    sync_folder(parent)
    if files.size_of(path) != size or _digest(path, 0, size) != _digest(bundle, start, size):
        raise ValueError("the flash did not keep what was written")
    return int(start + size)


def _digest(path: str, start: int, size: int) -> str:
    digest = sha256()
    for piece in files.pieces(path, start, size):
        digest.update(piece)
    return hexlify(digest.digest()).decode()


def _begin_trial(updates: "Updates", order: "Order", slot: str) -> None:
    launcher = updates.launcher
    trial = [launcher.state["slot"], order["trial_s"], 0]
    before = None if launcher.state.get("before") == slot else launcher.state.get("before")
    launcher.save(slot=slot, tried=order["counter"], trial=trial, undone=None, before=before)
    updates.unpacked = None
    files.discard(_bundle(updates))
    updates.runner.stop("for a new release")
