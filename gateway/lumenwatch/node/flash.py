"""Copies a build to a board. The old program stays until the new one is there and verified."""

import hashlib
import json
import re
from dataclasses import dataclass

from lumenwatch.errors import InputError
from lumenwatch.node.boards import Board
from lumenwatch.node.build import Build
from lumenwatch.node.serial_board import last_line, mpremote

OLDEST_MICROPYTHON = (1, 25)
_BLOCK_BYTES = 4096
_COPY_TIMEOUT_S = 900
_STAGE = "incoming"


@dataclass(frozen=True)
class Found:
    """A board's answer to `describe`."""

    machine: str
    version: list[int]
    mpy_version: int
    mounts: str
    free_bytes: int
    has_journal: bool
    node: str | None

    @property
    def chip(self) -> str:
        """The family: ESP32-PICO-D4 is an ESP32, and ESP32-C3FH4 an ESP32C3."""
        part = self.machine.rpartition(" with ")[2].upper()
        family = re.match(r"ESP32[-_ ]?((?:S[1-9]|[CHP]\d)\d*)?", part)
        return "ESP32" + (family[1] or "") if family else part


def flash(build: Build, port: str) -> Found:
    """Gives what was found on the board beforehand."""
    if build.board.chip is None:
        raise InputError(f"{build.folder}: built for {build.board}; copy the folder there instead")
    digests = {
        path.relative_to(build.folder).as_posix(): hashlib.sha256(path.read_bytes()).digest()[:4]
        for path in build.files()
    }
    found = Found(**json.loads(last_line(mpremote(port, _call(f"describe({_STAGE!r})")))))
    if obstacle := obstacle_to(build, found):
        mpremote(port, ["reset"])
        raise InputError(f"port {port}: {obstacle}")
    sources = [str((build.folder / name).absolute()) for name in build.parts]
    mpremote(
        port,
        ["fs", "mkdir", f":{_STAGE}"],
        ["fs", "--recursive", "--force", "cp", *sources, f":{_STAGE}/"],
        _call(f"install({_STAGE!r}, {build.parts!r}, {digests!r})"),
        ["reset"],
        timeout_s=_COPY_TIMEOUT_S,
    )
    return found


def obstacle_to(build: Build, found: Found) -> str | None:
    if found.chip != build.board.chip:
        right = [f"; build with --board {each}" for each in Board if each.chip == found.chip]
        return f"the build is for {build.board}, but this is {found.machine}" + "".join(right)
    version = ".".join(map(str, found.version))
    if tuple(found.version) < OLDEST_MICROPYTHON:
        return f"MicroPython {version} is older than {'.'.join(map(str, OLDEST_MICROPYTHON))}"
    compiled = next((path for path in build.files() if path.suffix == ".mpy"), None)
    if compiled and compiled.read_bytes()[1] != found.mpy_version:
        return f"MicroPython {version} reads another .mpy format; build with --source"
    if "VfsFat" in found.mounts:
        return "its flash holds FAT, which power cuts destroy; erase it and install MicroPython"
    needed = sum(path.stat().st_size + _BLOCK_BYTES for path in build.files())
    if found.free_bytes < needed:
        return f"{needed // 1024} KiB of flash are needed and {found.free_bytes // 1024} are free"
    return None


def _call(call: str) -> list[str]:
    return ["exec", (Board.ESP32.folder / "installer.py").read_text("utf-8") + call]
