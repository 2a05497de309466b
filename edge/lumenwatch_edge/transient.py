"""Code that is in the heap only while it runs: an ESP32 has 112,000 bytes for everything.

A transient module calls `mark(__name__)`, and others import it only inside functions. The agent
calls `unload` after each step and before each sensor. Such a module keeps no state in its globals,
and stays in the heap for as long as any of its functions, classes or objects is held. Its names
stay for good. So does machine code, and therefore a module with viper code is never marked.

A function that is marked `@at_start` is deleted when an ESP32's main loop begins.

Both are done only where memory is short, which `memory.py` decides.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    Function = TypeVar("Function")

_loaded: list[str] = []
_made: "list[_Remade]" = []
is_memory_short = True
start_code: "list[object]" = []


def at_start(function: "Function") -> "Function":
    start_code.append(function)
    return function


def mark(name: str) -> None:
    """Only for a compiled file: source is slow to load again, and frozen code takes no heap."""
    if getattr(sys.modules[name], "__file__", "").endswith(".mpy"):
        _loaded.append(name)


def unload() -> None:
    if not is_memory_short:
        return
    while _made:
        _made.pop().real = None
    while _loaded:
        name = _loaded.pop()
        sys.modules.pop(name, None)
        package, _, module = name.rpartition(".")
        if hasattr(sys.modules[package], module):  # not if its import failed
            delattr(sys.modules[package], module)


def remade(make: "Callable[[], Any]") -> "Any":
    """Stands for an unchanging object of a transient class, which is made again when needed."""
    real = make()  # now, so that it fails now
    return _Remade(make) if _loaded else real


class _Remade:
    def __init__(self, make: "Callable[[], Any]") -> None:
        self._make, self.real = make, None

    def __getattr__(self, name: str) -> "Any":
        if self.real is None:
            self.real = self._make()
            _made.append(self)
        return getattr(self.real, name)
