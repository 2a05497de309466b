"""Belling BL0942 metering chip on its UART. It is at mains potential: isolate the line."""

from lumenwatch_edge import transient
from lumenwatch_edge.drivers import MAINS, Driver

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values
    from lumenwatch_edge.drivers._serial import Port

_READ, _EVERYTHING, _HEADER = 0x58, 0xAA, 0x55
_FRAME_BYTES = 23
# The current and voltage counts of one count of power at PF 1, whatever the board's resistors.
_IV_PER_POWER_COUNT = 305978 / 3537 * 73989


class Sensor(Driver):
    BUS = "uart"
    MEASURES = MAINS
    KEYS = {
        "address": (0, 0, 3),
        "baud": (4800, (4800, 9600)),  # by its BPS pin; a faster rate is lost at each power cut
        "counts_per_v": (15187, 1000.0, 100_000.0),
        "counts_per_w": (596, 10.0, 100_000.0),
    }

    def open(self) -> None:
        self._port: Port = transient.remade(self._open_port)
        self._command = _READ | self.entry["address"]

    def _open_port(self) -> "Port":
        from lumenwatch_edge.drivers._serial import Port

        return Port(self, self.entry["baud"])

    def read(self, known: "Values") -> "Values":
        from lumenwatch_edge.drivers import _mains

        frame = self._port.ask(bytes([self._command, _EVERYTHING]), self._measure, deadline_ms=200)
        current, voltage, power = (int.from_bytes(frame[i : i + 3], "little") for i in (1, 4, 10))
        power = min(power, 0x1000000 - power)  # some boards count a normal load as negative
        apparent = float(current) * voltage / _IV_PER_POWER_COUNT
        per_v, per_w = self.entry["counts_per_v"], self.entry["counts_per_w"]
        volts, amps = voltage / per_v, current / _IV_PER_POWER_COUNT * per_v / per_w
        pf = power / apparent if apparent else 0
        return _mains.checked(self, frame, volts, amps, power / per_w, pf, volts * amps)

    def _measure(self, data: bytes, at: int) -> int:
        if data[at] != _HEADER or len(data) - at < _FRAME_BYTES:
            return 0
        total = self._command + sum(data[at : at + _FRAME_BYTES])
        return _FRAME_BYTES if total & 0xFF == 0xFF else 0
