"""Has a node read each of its sensors, and says what to do about those that fail."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import msgspec

from lumenwatch.errors import InputError
from lumenwatch.node.boards import Board
from lumenwatch.node.build import Build
from lumenwatch.node.sensor_hints import hint, signal_hints
from lumenwatch.node.serial_board import last_line, mpremote, node_call
from lumenwatch_edge.selftest import MARK
from lumenwatch_edge.settings import load_settings

_TIMEOUT_S = 120


class SensorResult(msgspec.Struct):
    entry: dict[str, Any]
    readings: dict[str, float]
    faults: dict[str, str]  # reading → reason
    notes: dict[str, Any]
    waveform: str = ""  # a photodiode's: see the agent's `drivers/photodiode.py`

    @property
    def advice(self) -> list[str]:
        reasons = dict.fromkeys(self.faults.values())
        hints = [hint(self.entry, reason, self.notes) for reason in reasons]
        if self.entry.get("driver") == "photodiode":
            hints += signal_hints(self.entry, self.faults.get("pulsation_pct"), self.notes)
        return hints


class Check(msgspec.Struct):
    site: str
    node: str
    sensors: list[SensorResult]

    @property
    def ok(self) -> bool:
        return not any(sensor.faults for sensor in self.sensors)

    def is_of(self, build: Build) -> bool:
        """Numbers are compared loosely, since a chip has rounded them."""
        built = load_settings(str(build.folder))["sensor"]
        return list(map(_rounded, built)) == [_rounded(sensor.entry) for sensor in self.sensors]


def _rounded(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: float(f"{x:.4g}") if isinstance(x, float) else x for key, x in entry.items()}


def check(build: Build, port: str, first: str = "") -> Check:
    """A board runs the code `first`, and goes back to work afterwards. Other builds run here."""
    if build.board.chip:
        call = first + node_call("check")
        return parse(mpremote(port, ["exec", call], ["reset"], timeout_s=_TIMEOUT_S), port)
    command = [*main_py(build), "--check"]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_TIMEOUT_S, check=False)
    except subprocess.TimeoutExpired:
        raise InputError(f"{build.folder}: a sensor hung for {_TIMEOUT_S} s") from None
    return parse((done.stdout + done.stderr).decode(errors="replace"), str(build.folder))


def parse(output: str, source: str) -> Check:
    """From what `main.py --check` printed."""
    _, found, rest = output.partition(MARK)
    if not found:
        raise InputError(f"{source}: no readings came: {last_line(output)[:200] or 'no output'}")
    try:
        return msgspec.json.decode(rest.partition("\n")[0], type=Check)
    except msgspec.DecodeError as error:
        raise InputError(f"{source}: the readings are damaged: {error}") from None


def main_py(build: Build) -> list[str]:
    """The command that runs a build on this computer."""
    return [_interpreter(build.board), str(build.folder.absolute() / "main.py")]


def _interpreter(board: Board) -> str:
    if board is Board.PI:
        return sys.executable
    beside_python = shutil.which("micropython", path=Path(sys.executable).parent)
    if path := shutil.which("micropython") or beside_python:
        return path
    raise InputError("a unix build needs the program micropython, which is not on the PATH")
