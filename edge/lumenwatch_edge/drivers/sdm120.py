"""Eastron SDM120 (or SDM230) Modbus meter, through an RS-485 adapter that turns by itself."""

import struct

from lumenwatch_edge import transient
from lumenwatch_edge.drivers import MAINS, Driver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values
    from lumenwatch_edge.drivers._serial import Port

_REGISTERS = (0x00, 0x06, 0x0C, 0x1E, 0x12)  # V, A, W, PF, VA
_COUNT = 0x20  # in one request, so that they are of one moment
_REPLY_BITS = 11 * (5 + 2 * _COUNT)
_THINKING_MS = 300


class Sensor(Driver):
    BUS = "uart"
    MEASURES = MAINS
    KEYS = {
        "address": (1, 1, 247),
        "baud": (2400, (1200, 2400, 4800, 9600)),
        "parity": ("none", ("none", "even", "odd")),
    }

    def open(self) -> None:
        self._port: Port = transient.remade(self._open_port)

    def _open_port(self) -> "Port":
        from lumenwatch_edge.drivers._serial import Port

        return Port(self, self.entry["baud"], self.entry["parity"])

    def read(self, known: "Values") -> "Values":
        from lumenwatch_edge.drivers import _mains, _modbus

        deadline_ms = _THINKING_MS + 1000 * _REPLY_BITS // self.entry["baud"]
        data = _modbus.read_inputs(self._port, self.entry["address"], _COUNT, deadline_ms)
        # The signs only tell which way round it is wired, and whether the current leads.
        figures = [abs(struct.unpack_from(">f", data, 2 * each)[0]) for each in _REGISTERS]
        return _mains.checked(self, data, *figures)
