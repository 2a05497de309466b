"""Checks the node's copies of its code against their manifests, and leaves a damaged one.

Much of the code is loaded only when it is needed, so a damaged file could otherwise lie unnoticed
until the day of an update. The node goes only to a copy that has run well: the flashed one, or the
slot that the launcher's state names as `before`.
"""

import os
import struct
import sys
from binascii import hexlify
from hashlib import sha256

from lumenwatch_edge import files, transient
from lumenwatch_edge.compat import const

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FILE_HEAD = ">BI"  # in a bundle: the lengths of a file's name and content, which follow

_FOLDER = const(0x4000)
_DAMAGED = "its files are damaged"


def folder_of(launcher: "Any", slot: str) -> str:
    return str(launcher.folder + "/" + slot if slot else launcher.home or ".")


def manifest_of(launcher: "Any", slot: str) -> "dict[str, Any]":
    """It is written last, so a copy that is being unpacked has none."""
    return files.read_table(folder_of(launcher, slot) + "/release.json")


def slots(launcher: "Any") -> list[str]:
    """Those that hold a copy. The flashed one, which is the oldest, comes last."""
    kept = ("a", "b") if launcher.state.get("gone") else ("a", "b", "")
    return [slot for slot in kept if manifest_of(launcher, slot)]


def packages_in(folder: str) -> list[str]:
    return sorted(name for name in files.names_in(folder) if name.startswith("lumenwatch_"))


def is_folder(path: str) -> bool:
    return bool(os.stat(path)[0] & _FOLDER)


def is_intact(launcher: "Any", slot: str) -> bool:
    """Whether its files still make up the bundle that they came from."""
    folder, digest = folder_of(launcher, slot), sha256()
    packages = packages_in(folder)
    if not (slot or packages):
        return True  # frozen into MicroPython, or installed by mip
    try:
        for name in packages:
            _add(digest, folder, name)
    except OSError:
        return False
    return hexlify(digest.digest()).decode() == manifest_of(launcher, slot).get("sha256")


def _add(digest: "Any", folder: str, name: str) -> None:
    path = folder + "/" + name
    if is_folder(path):
        for each in sorted(os.listdir(path)):
            if each != "__pycache__":
                _add(digest, folder, name + "/" + each)
    else:
        size = files.size_of(path)
        digest.update(struct.pack(FILE_HEAD, len(name), size) + name.encode())
        for piece in files.pieces(path, 0, size):
            digest.update(piece)


def leave_if_damaged() -> bool:
    """Whether the node must start again, from another copy. With none, it runs what it has."""
    launcher = sys.modules.get("launcher")
    if not launcher:
        return False
    own = launcher.state["slot"]
    _forget_unproven(launcher)
    others = [slot for slot in slots(launcher) if slot != own]
    if not others or is_intact(launcher, own):
        return False
    if launcher.undo(_DAMAGED):
        return True
    for slot in others:
        if is_intact(launcher, slot):
            print("lumenwatch: going back, because", _DAMAGED)
            try:
                launcher.save(slot=slot, before=None, undone=_DAMAGED)
            except OSError:
                return False
            return True
    return False


def _forget_unproven(launcher: "Any") -> None:
    """Without its manifest, the launcher too passes over a slot that has failed its trial."""
    state = launcher.state
    proven = (state["slot"], state.get("before"), (state.get("trial") or [None])[0])
    for slot in ("a", "b"):
        if slot not in proven:
            files.discard(folder_of(launcher, slot) + "/release.json")
