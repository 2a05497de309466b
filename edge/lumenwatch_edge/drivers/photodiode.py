"""Flicker from an amplified photodiode, whose output with no light is lifted to `dark_mv`.

That bias keeps darkness inside the converter's range, and tells a dark lamp from a dead sensor.
"""

import gc

from lumenwatch_edge import transient
from lumenwatch_edge.compat import MICROPYTHON
from lumenwatch_edge.drivers import REQUIRED, Driver
from lumenwatch_edge.drivers._analog import Input
from lumenwatch_edge.flicker.capture import NODE_SLOT_US, NODE_SLOTS, Capture, sine_table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from lumenwatch_edge.drivers import Values

_SINE = sine_table()  # once, while the heap is in one piece


class Sensor(Driver):
    BUS = "analog"
    MEASURES = ("pulsation_pct",)
    KEYS = {"dark_mv": (REQUIRED, 220.0, 1500.0)}
    STUCK_S = 600

    def open(self) -> None:
        self._input = Input(self)
        # Its names stay in the heap, and should not be stored above the buffers of a sample.
        __import__("lumenwatch_edge.drivers._pulsation")

    @transient.at_start
    def describe(self) -> "Values":
        """The waveform has two bytes for each slot of a capture."""
        from binascii import b2a_base64

        from lumenwatch_edge.drivers._pulsation import Measurement

        capture = Capture(sine=_SINE)
        Measurement(self, self._input, capture).burst(self._input.adc.read_uv)
        waveform = b2a_base64(capture.slots).decode()
        return {"ceiling_mv": self._input.ceiling_mv, "waveform": waveform}

    def read(self, known: "Values") -> "Values":
        """Short of memory, it takes slots of twice the length, which a converter hardly outruns."""
        try:
            return self._measure(NODE_SLOTS, _SINE)
        except MemoryError:
            transient.unload()
        return self._measure(NODE_SLOTS // 2, None)

    def _measure(self, slots: int, sine: "array[int] | None") -> "Values":
        if MICROPYTHON:
            gc.collect()  # or garbage could push the first buffer into the middle of the free space
        # First: the code fits into gaps, and these buffers do not.
        capture = Capture(slots, NODE_SLOTS // slots * NODE_SLOT_US / 1e6, sine)
        from lumenwatch_edge.drivers._pulsation import Measurement

        return Measurement(self, self._input, capture).take()
