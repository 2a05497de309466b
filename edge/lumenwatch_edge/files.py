"""File operations that a power cut leaves either done or undone, on littlefs and on Linux."""

import json
import os

from lumenwatch_edge.compat import const, sync_file, sync_folder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_PIECE_BYTES = const(512)


def make_folder(path: str) -> None:
    """With its parents. If that fails, so will the first write, which reports it."""
    parts = path.split("/")
    for count in range(1, len(parts) + 1):
        try:
            os.mkdir("/".join(parts[:count]))
        except OSError:
            continue


def write_whole(folder: str, name: str, *parts: bytes) -> None:
    draft = folder + "/draft"
    try:
        with open(draft, "wb") as file:
            for part in parts:
                file.write(part)
            sync_file(file)
        os.rename(draft, folder + "/" + name)
    except OSError:
        discard(draft)
        raise
    sync_folder(folder)


def write_at(path: str, offset: int, content: bytes) -> None:
    """On Linux a cut may leave a part of `content`; it never harms what lies before."""
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(content)
        sync_file(file)


def read_at(path: str, offset: int = 0, size: int = -1) -> bytes:
    """Empty if the file cannot be read."""
    try:
        with open(path, "rb") as file:
            file.seek(offset)
            return file.read(size)
    except OSError:
        return b""


def pieces(path: str, start: int, size: int) -> "Iterator[bytes]":
    with open(path, "rb") as file:
        file.seek(start)
        for done in range(0, size, _PIECE_BYTES):
            yield file.read(min(_PIECE_BYTES, size - done))


def read_table(path: str) -> "dict[str, Any]":
    """Empty if the file is missing or damaged."""
    try:
        table = json.loads(read_at(path))
    except (ValueError, TypeError):
        return {}
    return table if isinstance(table, dict) else {}


def write_table(folder: str, name: str, table: "dict[str, Any]") -> None:
    make_folder(folder)
    write_whole(folder, name, json.dumps(table).encode())


def size_of(path: str) -> int:
    try:
        return os.stat(path)[6]
    except OSError:
        return 0


def names_in(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def discard(path: str) -> None:
    try:
        os.remove(path)
    except OSError:
        pass
