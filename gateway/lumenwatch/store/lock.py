"""The lock that a running gateway, of any version, holds on its data folder."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lumenwatch.errors import InputError

_held: set[Path] = set()  # by this process


@contextmanager
def sole_user_of(
    data_dir: Path, refusal: str = "a gateway is already running on this folder"
) -> Iterator[None]:
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder = data_dir.resolve()
    with (data_dir / "gateway.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{data_dir}: {refusal}") from None
        _held.add(folder)
        try:
            yield
        finally:
            _held.remove(folder)


def is_ours(data_dir: Path) -> bool:
    return data_dir.resolve() in _held
