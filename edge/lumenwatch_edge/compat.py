"""The one place where MicroPython and CPython differ."""

import os
import sys
import time
from math import isfinite

__all__ = [
    "MICROPYTHON",
    "const",
    "is_text",
    "isfinite",
    "sleep_ms",
    "sync_file",
    "sync_folder",
    "ticks_add",
    "ticks_diff",
    "ticks_ms",
    "ticks_us",
]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

MICROPYTHON = sys.implementation.name == "micropython"

# Ticks wrap as an ESP32's do on every runtime, so that tests meet the same wrap as a node.
# MicroPython's own period is always a multiple of this one.
_TICKS_MASK = (1 << 30) - 1
_TICKS_HALF = 1 << 29


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) & _TICKS_MASK


def ticks_diff(later: int, earlier: int) -> int:
    """Signed, and right across a wrap for up to 6.2 days of ms or 8.9 minutes of µs."""
    delta = (later - earlier) & _TICKS_MASK
    return delta if delta < _TICKS_HALF else delta - _TICKS_MASK - 1


def const(value: int) -> int:
    """MicroPython's compiler folds `NAME = const(1)` wherever the name `const` came from."""
    return value


def is_text(text: str) -> bool:
    """Whether a receiver would accept it back. JSON can spell half a surrogate pair, and
    MicroPython lets overlong and oversized UTF-8 pass."""
    for letter in text:
        code = ord(letter)
        if 0xD800 <= code < 0xE000 or code > 0x10FFFF or chr(code) != letter:
            return False
    return True


if TYPE_CHECKING or not MICROPYTHON:

    def ticks_ms() -> int:
        return time.monotonic_ns() // 1_000_000 & _TICKS_MASK

    def ticks_us() -> int:
        return time.monotonic_ns() // 1000 & _TICKS_MASK

    def sleep_ms(duration_ms: int) -> None:
        time.sleep(max(0, duration_ms) / 1000)

    def sync_file(file: "BinaryIO") -> None:
        file.flush()
        os.fsync(file.fileno())

    def sync_folder(path: str) -> None:
        """Makes a new or renamed file's name survive a power cut."""
        if os.name == "posix":
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

else:
    sleep_ms = time.sleep_ms

    def ticks_ms() -> int:
        return time.ticks_ms() & _TICKS_MASK

    def ticks_us() -> int:
        return time.ticks_us() & _TICKS_MASK

    def sync_file(file: "BinaryIO") -> None:
        file.flush()

    def sync_folder(path: str) -> None:
        """littlefs commits a name together with its file."""
