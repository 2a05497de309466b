"""Makes the folder that is copied to a node."""

import json
import os
import secrets
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mpy_cross

from lumenwatch.errors import InputError
from lumenwatch.node.boards import Board
from lumenwatch.node.minify import shrink
from lumenwatch.node.release import Release
from lumenwatch.node.serial_board import last_line
from lumenwatch_edge.settings import FILE_NAME, load_settings

_SERVICE = "lumenwatch-node.service"
_MANIFEST = "release.json"


@dataclass(frozen=True)
class Build:
    folder: Path
    board: Board
    site: str
    node: str

    @classmethod
    def at(cls, folder: Path) -> "Build":
        try:
            settings = load_settings(str(folder))
            return cls(folder, Board(settings["board"]), settings["site"], settings["node"])
        except (ValueError, KeyError):
            raise InputError(
                f"{folder}: not a folder that this version's `lumenwatch node build` made"
            ) from None

    @property
    def parts(self) -> list[str]:
        return _parts(self.board)

    def files(self) -> Iterator[Path]:
        """Never the journal, nor anything else that lies in the folder."""
        for name in self.parts:
            part = self.folder / name
            if not part.exists():
                raise InputError(f"{part} is missing: run `lumenwatch node build` again")
            yield from filter(Path.is_file, [part, *sorted(part.rglob("*"))])

    def size_bytes(self) -> int:
        return sum(path.stat().st_size for path in self.files())


def build(
    settings: dict[str, Any], out: Path, source: bool = False, code_of: Build | None = None
) -> Build:
    """Replaces an earlier build in `out`, and leaves all else there, such as the journal."""
    board = Board(settings["board"])
    stale = earlier_parts(out, board)
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out, prefix=".building-") as draft:
        if code_of:
            _copy_code(code_of, Path(draft))
        else:
            _write(settings, board, Path(draft), source)
        _write_settings(settings, Path(draft))
        os.replace(Path(draft, FILE_NAME), out / FILE_NAME)  # first: it marks the folder as ours
        for path in stale:
            _remove(path)
        for path in Path(draft).iterdir():
            path.rename(out / path.name)
    return Build.at(out)


def _parts(board: Board) -> list[str]:
    """What a build puts in its folder. main.py, which starts the rest, comes last."""
    service = [_SERVICE] if board is Board.PI else []
    packages = [package.name for package in board.packages]
    return [*packages, FILE_NAME, _MANIFEST, *service, board.launcher.name, "main.py"]


def earlier_parts(out: Path, board: Board) -> list[Path]:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: not a folder")
    try:
        ours = Build.at(out).parts
    except InputError:
        ours = []
    for name in _parts(board):
        if name not in ours and (out / name).exists():
            raise InputError(f"{out / name}: would be overwritten; choose another --out")
    return [out / name for name in ours if name != FILE_NAME]


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def make_release(board: Board) -> Release:
    with tempfile.TemporaryDirectory() as folder:
        return _write_code(board, Path(folder), source=False)


def _write_code(board: Board, folder: Path, source: bool) -> Release:
    modules = {name: path.read_text("utf-8") for name, path in board.modules().items()}
    architecture = None if source else board.architecture
    for name, text in (shrink(modules) if architecture else modules).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
        if architecture:
            compile_in_place(folder, name, architecture)
    return Release.of(folder, board)


def _write(settings: dict[str, Any], board: Board, folder: Path, source: bool) -> None:
    # No two builds are alike, so that the launcher knows when it has been flashed anew.
    manifest = _write_code(board, folder, source).manifest | {"build": secrets.token_hex(4)}
    (folder / _MANIFEST).write_text(json.dumps(manifest))
    launcher = board.launcher.read_text("utf-8")
    if board.architecture and not source:  # as source still, so that any MicroPython can start it
        launcher = shrink({"launcher": launcher})["launcher"]
    (folder / board.launcher.name).write_text(launcher, "utf-8")
    for name in _parts(board):
        if (board.folder / name).is_file():
            shutil.copyfile(board.folder / name, folder / name)


def _copy_code(other: Build, folder: Path) -> None:
    for name in set(other.parts) - {FILE_NAME}:
        copy = shutil.copytree if (other.folder / name).is_dir() else shutil.copyfile
        copy(other.folder / name, folder / name)


def _write_settings(settings: dict[str, Any], folder: Path) -> None:
    (folder / FILE_NAME).touch(0o600)  # it holds passwords
    # MicroPython's parser does not join escaped surrogate pairs.
    (folder / FILE_NAME).write_text(json.dumps(settings, ensure_ascii=False), encoding="utf-8")


def compile_in_place(folder: Path, name: str, architecture: str) -> None:
    """Tracebacks will give the module's dotted name, which is in the node's memory anyway.

    They give no lines, whose tables would take 2 KB of the heap. A build from source has them.
    """
    module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    options = [f"-march={architecture}", "-O3", "-s", module, str((folder / name).absolute())]
    process = mpy_cross.run(*options, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    output, _ = process.communicate()
    if process.returncode:
        raise InputError(f"{name}: mpy-cross: {last_line(output)}")
    (folder / name).unlink()
