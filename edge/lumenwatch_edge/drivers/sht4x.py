"""Sensirion SHT40, SHT41 or SHT45: ambient temperature and humidity."""

import struct

from lumenwatch_edge.drivers import Driver, Fault
from lumenwatch_edge.drivers._crc import sensirion_crc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values

_MEASURE_PRECISELY = b"\xfd"
_CONVERSION_MS = 12


class Sensor(Driver):
    BUS = "i2c"
    MEASURES = ("ta_c", "rh_pct")
    KEYS = {"address": (0x44, 0x44, 0x46)}

    def open(self) -> None:
        self._bus = self.board.i2c(self.entry)

    def start(self) -> int:
        self._bus.writeto(self.entry["address"], _MEASURE_PRECISELY)
        return _CONVERSION_MS

    def read(self, known: "Values") -> "Values":
        data = self._bus.readfrom(self.entry["address"], 6)
        if sensirion_crc(data[:3]) or sensirion_crc(data[3:]):
            raise Fault("checksum")
        temperature, _crc, humidity = struct.unpack_from(">HBH", data)
        celsius = -45 + 175 * temperature / 65535
        if not -40 <= celsius <= 125:
            raise Fault("out_of_range")
        self.refuse_if_stuck(data)
        return {"ta_c": celsius, "rh_pct": max(0, min(100, -6 + 125 * humidity / 65535))}
