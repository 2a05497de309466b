"""The board's half of `lumenwatch node flash`. It is sent to the prompt, and never stored."""

import hashlib
import json
import os
import sys

_FOLDER = 0x4000


def describe(stage: str) -> None:
    _remove(stage)  # left by a flash that was interrupted
    space = os.statvfs(".")
    found = {
        "machine": getattr(sys.implementation, "_machine", sys.platform),
        "version": sys.implementation.version[:3],
        "mpy_version": getattr(sys.implementation, "_mpy", 0) & 0xFF,
        "mounts": _mounts(),
        "free_bytes": space[1] * space[4],
        "has_journal": "journal" in os.listdir(),
        "node": _node(),
    }
    print(json.dumps(found))


def install(stage: str, parts: list[str], digests: dict[str, bytes]) -> None:
    for name, digest in digests.items():
        with open(stage + "/" + name, "rb") as file:
            if not hashlib.sha256(file.read()).digest().startswith(digest):
                raise OSError(name + " was damaged on the way; nothing was replaced")
    _remove("main.py")  # until it is back, nothing starts a mix of old and new
    _remove("ota")  # what came over the air, which would otherwise go on in its place
    for name in parts:
        _remove(name)
        os.rename(stage + "/" + name, name)
    os.rmdir(stage)


def _mounts() -> str:
    try:
        return repr(__import__("vfs").mount())
    except (ImportError, TypeError):  # an old MicroPython, which the host will say
        return ""


def _node() -> str | None:
    try:
        with open("node.json") as file:
            return "%(site)s/%(node)s" % json.load(file)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _remove(path: str) -> None:
    try:
        is_folder = os.stat(path)[0] & _FOLDER
    except OSError:
        return
    if is_folder:
        for name in os.listdir(path):
            _remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
