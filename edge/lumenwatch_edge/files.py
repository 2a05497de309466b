"""File operations that a power cut leaves either done or undone, on littlefs and on Linux."""

import os

from lumenwatch_edge.compat import sync_file, sync_folder


def make_folder(path: str) -> None:
    """With its parents. If that fails, so will the first write, which reports it."""
    parts = path.split("/")
    for count in range(1, len(parts) + 1):
        try:
            os.mkdir("/".join(parts[:count]))
        except OSError:
            continue


def write_whole(folder: str, name: str, content: bytes) -> None:
    draft = folder + "/draft"
    try:
        with open(draft, "wb") as file:
            file.write(content)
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
