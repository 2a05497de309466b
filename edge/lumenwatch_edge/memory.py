"""How much memory is really free."""

import gc

from lumenwatch_edge import transient
from lumenwatch_edge.compat import MICROPYTHON, const

transient.mark(__name__)

_SYSTEM_RESERVE_BYTES = const(48_000)  # TLS takes about 35,000, and Wi-Fi's buffers come and go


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
    heap_bytes: int = free_bytes + gc.mem_alloc()  # type: ignore[attr-defined]
    return free_bytes >= size_bytes or block_bytes >= heap_bytes + _SYSTEM_RESERVE_BYTES


def system_heap() -> tuple[int, int]:
    """The bytes that ESP-IDF has free for Wi-Fi and TLS, and its largest block; else zeros."""
    try:
        esp32 = __import__("esp32")
    except ImportError:
        return 0, 0
    regions = esp32.idf_heap_info(esp32.HEAP_DATA)
    return sum(each[1] for each in regions), max(each[2] for each in regions)
