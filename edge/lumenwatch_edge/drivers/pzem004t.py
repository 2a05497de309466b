"""Peacefair PZEM-004T v3 mains meter."""

import struct

from lumenwatch_edge.drivers import Driver, _mains
from lumenwatch_edge.drivers._modbus import ANY_LONE_UNIT, read_inputs
from lumenwatch_edge.drivers._serial import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values


class Sensor(Driver):
    BUS = "uart"
    MEASURES = _mains.MEASURES
    KEYS = {"address": (1, 1, ANY_LONE_UNIT)}

    def open(self) -> None:
        self._port = Port(self, 9600)

    def read(self, known: "Values") -> "Values":
        data = read_inputs(self._port, self.entry["address"], 10, deadline_ms=200)
        words = struct.unpack(">10H", data)
        volts, pf = words[0] / 10, words[8] / 100
        amps = (words[1] | words[2] << 16) / 1000  # the low word comes first
        power_w = (words[3] | words[4] << 16) / 10
        return _mains.checked(self, data, volts, amps, power_w, pf, volts * amps)
