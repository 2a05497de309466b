"""How much memory is really free, and what the agent does about it."""

import gc
import sys

from lumenwatch_edge import transient
from lumenwatch_edge.compat import MICROPYTHON, const

transient.mark(__name__)

_SYSTEM_RESERVE_BYTES = const(48_000)  # TLS takes about 35,000, and Wi-Fi's buffers come and go
_ROOM_TO_SPARE_BYTES = const(100_000)  # twice what the transient modules take together


def has_room(size_bytes: int) -> bool:
    """Whether Python can have so much without taking what the network needs.

    An ESP32's `gc.mem_free()` includes the system's largest free block. A heap that runs out
    doubles into that block and never gives it back, which only a board with PSRAM can afford.
    """
    if not MICROPYTHON:
        return True
    gc.collect()
    block_bytes = system_heap()[1]
    free_bytes: int = gc.mem_free() - block_bytes  # type: ignore[attr-defined]
    growth_bytes: int = max(size_bytes, free_bytes + gc.mem_alloc())  # type: ignore[attr-defined]
    return free_bytes >= size_bytes or block_bytes >= growth_bytes + _SYSTEM_RESERVE_BYTES


def relax_if_roomy() -> None:
    """Unloading code, and collecting garbage as early as main.py asks, cost time for nothing on
    a board with PSRAM."""
    if MICROPYTHON and has_room(_ROOM_TO_SPARE_BYTES):
        transient.is_memory_short = False
        gc.threshold(-1)  # type: ignore[attr-defined]


def drop_start_code() -> None:
    """For a board that makes only one agent before it is reset."""
    if transient.is_memory_short:
        for name, module in sys.modules.items():
            if name.startswith("lumenwatch_"):
                _drop_from(module)
    transient.start_code.clear()


def _drop_from(owner: object) -> None:
    for name, value in owner.__dict__.items():
        if value in transient.start_code:
            setattr(owner, name, None)  # `delattr` leaves the value in a class's table
        elif isinstance(value, type):
            _drop_from(value)


def system_heap() -> tuple[int, int]:
    """The bytes that ESP-IDF has free for Wi-Fi and TLS, and its largest block; else zeros."""
    try:
        esp32 = __import__("esp32")
    except ImportError:
        return 0, 0
    regions = esp32.idf_heap_info(esp32.HEAP_DATA)
    return sum(each[1] for each in regions), max(each[2] for each in regions)
