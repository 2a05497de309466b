"""A stretch of light signal on an even time grid, with the memory to analyse it."""

import math
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.flicker import plain as kernels
else:
    try:
        from lumenwatch_edge.flicker import viper as kernels
    except (ImportError, SyntaxError, ValueError):  # CPython; no emitter; another CPU's .mpy
        from lumenwatch_edge.flicker import plain as kernels

__all__ = ("Capture", "kernels")

NODE_SLOTS = 2048
NODE_SLOT_US = 50


def sine_table(size: int = NODE_SLOTS) -> "array[int]":
    """Half a turn."""
    sine = array("H", range(size // 2))
    for i in range(size // 2):
        sine[i] = round(16384 * math.sin(2 * math.pi * i / size))
    return sine


class Capture:
    """`slots` holds samples from 0 to 65,534, or `kernels.EMPTY` where none was taken.

    Empty slots let a slow, uneven or interrupted converter use the same grid as a fast one.
    `size` is a power of two. Everything large is allocated here: 9 KB on a node, and 2 KB for
    `sine`, which is slow to make and so may be handed in.
    """

    def __init__(
        self,
        size: int = NODE_SLOTS,
        slot_s: float = NODE_SLOT_US / 1e6,
        sine: "array[int] | None" = None,
    ) -> None:
        self.size = size
        self.duration_s = size * slot_s
        self.slots = array("H", range(size))
        self.work = array("H", range(size))
        self.sums = array("I", range(size // 8))
        self.sine = sine or sine_table(size)

    def step(self, cycles: float) -> int:
        """The phase step per slot of a wave that repeats `cycles` times in the capture."""
        return round(cycles * ((1 << kernels.PHASE_BITS) // self.size))

    def shift(self, parts: int) -> int:
        """The shift that turns a phase into one of `parts`, a power of two."""
        shift: int = kernels.PHASE_BITS
        while parts > 1:
            parts, shift = parts >> 1, shift - 1
        return shift

    def transform(self, size: int, inverse: bool = False) -> None:
        """The Hartley transform of the first `size` values of `work`."""
        kernels.reverse_bits(self.work, size)
        kernels.hartley(self.work, size, self.sine, self.size // 2, 0 if inverse else 1)
