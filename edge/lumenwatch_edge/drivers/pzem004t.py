"""Peacefair PZEM-004T v3 mains meter."""

import struct

from lumenwatch_edge import transient
from lumenwatch_edge.drivers import MAINS, Driver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values
    from lumenwatch_edge.drivers._serial import Port


class Sensor(Driver):
    BUS = "uart"
    MEASURES = MAINS
    KEYS = {"address": (1, 1, 0xF8)}  # the last reaches any lone unit

    def open(self) -> None:
        self._port: Port = transient.remade(self._open_port)

    def _open_port(self) -> "Port":
        from lumenwatch_edge.drivers._serial import Port

        return Port(self, 9600)

    def read(self, known: "Values") -> "Values":
        from lumenwatch_edge.drivers import _mains, _modbus

        data = _modbus.read_inputs(self._port, self.entry["address"], 10, deadline_ms=200)
        words = struct.unpack(">10H", data)
        volts, pf = words[0] / 10, words[8] / 100
        amps = (words[1] | words[2] << 16) / 1000  # the low word comes first
        power_w = (words[3] | words[4] << 16) / 10
        return _mains.checked(self, data, volts, amps, power_w, pf, volts * amps)
