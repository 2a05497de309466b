"""Eastron SDM120 (or SDM230) Modbus meter, through an RS-485 adapter that turns by itself."""

import struct

from lumenwatch_edge.drivers import Driver, _mains
from lumenwatch_edge.drivers._modbus import read_inputs
from lumenwatch_edge.drivers._serial import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values

_REGISTERS = (0x00, 0x06, 0x0C, 0x1E, 0x12)  # V, A, W, PF, VA
_COUNT = 0x20  # in one request, so that they are of one moment
_REPLY_BITS = 11 * (5 + 2 * _COUNT)
_THINKING_MS = 300


class Sensor(Driver):
    BUS = "uart"
    MEASURES = _mains.MEASURES
    KEYS = {
        "address": (1, 1, 247),
        "baud": (2400, (1200, 2400, 4800, 9600)),
        "parity": ("none", ("none", "even", "odd")),
    }

    def open(self) -> None:
        self._port = Port(self, self.entry["baud"], self.entry["parity"])

    def read(self, known: "Values") -> "Values":
        deadline_ms = _THINKING_MS + 1000 * _REPLY_BITS // self.entry["baud"]
        data = read_inputs(self._port, self.entry["address"], _COUNT, deadline_ms)
        # The signs only tell which way round it is wired, and whether the current leads.
        figures = [abs(struct.unpack_from(">f", data, 2 * each)[0]) for each in _REGISTERS]
        return _mains.checked(self, data, *figures)
