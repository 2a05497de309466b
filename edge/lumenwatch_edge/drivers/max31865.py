"""MAX31865 with a PT100 or PT1000 element."""

import math
import struct

from lumenwatch_edge.drivers import TEMPERATURES, Driver, Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Entry
    from lumenwatch_edge.drivers import Values

_CONFIG, _THRESHOLDS, _WRITE = 0x00, 0x03, 0x80
_BIAS, _ONE_SHOT, _THREE_WIRE, _FAULT_CYCLE, _CLEAR_FAULTS, _50_HZ = 0x80, 0x20, 0x10, 4, 2, 1
_SETTLE_MS, _FAULT_CYCLE_MS, _CONVERSION_MS = 10, 2, 70
_FAULTS = ((0xB8, "open_circuit"), (0x40, "short_circuit"), (0x04, "out_of_range"))
_OPEN_R0, _SHORTED_R0 = 2.2, 0.6  # about 320 °C and -100 °C
_USUAL_REFERENCE_R0 = 4.3
_A, _B = 3.9083e-3, -5.775e-7  # Callendar and Van Dusen; their third term is 0.02 °C at -50 °C


class Sensor(Driver):
    BUS = "spi"
    MEASURES = TEMPERATURES
    PICK_ONE = True
    KEYS = {
        "r0_ohm": (100, (100, 1000)),
        "reference_ohm": (None, 200.0, 10_000.0),
        "wires": (2, (2, 3, 4)),
        "mains_hz": (50, (50, 60)),
    }
    STUCK_S = 3 * 3600

    @classmethod
    def conflict(cls, entry: "Entry") -> str | None:
        if 2.5 <= _reference_r0(entry) <= 10:
            return None
        return "reference_ohm should be 2.5 to 10 times r0_ohm: 430 for a PT100, 4300 for a PT1000"

    def open(self) -> None:
        entry = self.entry
        self._spi = self.board.spi(entry, 1_000_000, 1)
        self._idle = _THREE_WIRE * (entry["wires"] == 3) | _50_HZ * (entry["mains_hz"] == 50)
        self._codes_per_r0 = 32768 / _reference_r0(entry)
        high, low = (round(r0 * self._codes_per_r0) << 1 for r0 in (_OPEN_R0, _SHORTED_R0))
        self._thresholds = struct.pack(">HH", high, low)

    def start(self) -> int:
        self._transfer(_WRITE | _THRESHOLDS, self._thresholds)
        self._configure(_BIAS | _CLEAR_FAULTS)
        self.board.sleep_ms(_SETTLE_MS)
        self._configure(_BIAS | _FAULT_CYCLE)  # some broken wires show only after one
        self.board.sleep_ms(_FAULT_CYCLE_MS)
        self._configure(_BIAS | _ONE_SHOT)
        return _CONVERSION_MS

    def read(self, known: "Values") -> "Values":
        registers = self._transfer(_CONFIG, bytes(8))
        self._configure(0)  # the bias current warms the element
        code = self._code(registers)
        self.refuse_if_stuck(code)
        rise = code / self._codes_per_r0 - 1
        return {self.measures[0]: 2 * rise / (_A + math.sqrt(_A * _A + 4 * _B * rise))}

    def _code(self, registers: bytes) -> int:
        # The chip has no id and no checksum: only what was written to it shows that it is there.
        if registers[3:7] != self._thresholds or registers[0] & ~_ONE_SHOT != _BIAS | self._idle:
            raise Fault("no_reply")
        for bits, reason in _FAULTS:
            if registers[7] & bits:
                raise Fault(reason)
        code = registers[1] << 7 | registers[2] >> 1
        if registers[0] & _ONE_SHOT:
            raise Fault("not_ready")
        if registers[2] & 1 or not _SHORTED_R0 < code / self._codes_per_r0 < _OPEN_R0:
            raise Fault("bad_frame")
        return code

    def _configure(self, bits: int) -> None:
        self._transfer(_WRITE | _CONFIG, bytes([self._idle | bits]))

    def _transfer(self, register: int, data: bytes) -> bytes:
        reply = bytearray(1 + len(data))
        self._spi.write_readinto(bytes([register]) + data, reply)
        return bytes(reply[1:])


def _reference_r0(entry: "Entry") -> float:
    reference_ohm = entry["reference_ohm"]
    return float(reference_ohm / entry["r0_ohm"]) if reference_ohm else _USUAL_REFERENCE_R0
