"""The boards that a node can be, and where their sources are."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import lumenwatch_edge

EDGE = Path(lumenwatch_edge.__file__).parent
_IN_WHEEL = Path(__file__).with_name("firmware")
_IN_CHECKOUT = EDGE.parents[1] / "firmware"


@dataclass(frozen=True)
class _Traits:
    port: str
    architecture: str | None = None
    chip: str | None = None


class Board(StrEnum):
    ESP32 = "esp32"
    ESP32C3 = "esp32c3"
    ESP32S3 = "esp32s3"
    PI = "pi"
    UNIX = "unix"

    @property
    def architecture(self) -> str | None:
        """As mpy-cross names it; None where the agent runs on CPython."""
        return _TRAITS[self].architecture

    @property
    def chip(self) -> str | None:
        """As MicroPython names it; None for a computer."""
        return _TRAITS[self].chip

    @property
    def folder(self) -> Path:
        return (_IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT) / _TRAITS[self].port

    @property
    def launcher(self) -> Path:
        return self.folder.with_name("launcher.py")

    @property
    def packages(self) -> list[Path]:
        return [EDGE, self.folder / f"lumenwatch_{_TRAITS[self].port}"]

    def modules(self) -> dict[str, Path]:
        """Path on the node → source file."""
        return {
            source.relative_to(package.parent).as_posix(): source
            for package in self.packages
            for source in sorted(package.rglob("*.py"))
        }


_TRAITS = {
    Board.ESP32: _Traits("esp32", "xtensawin", "ESP32"),
    Board.ESP32C3: _Traits("esp32", "rv32imc", "ESP32C3"),
    Board.ESP32S3: _Traits("esp32", "xtensawin", "ESP32S3"),
    Board.PI: _Traits("pi"),
    Board.UNIX: _Traits("unix", "x64"),  # on another processor the agent falls back to bytecode
}
