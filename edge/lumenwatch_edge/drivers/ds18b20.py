"""DS18B20 temperature probe on 1-Wire, powered through its third wire."""

import struct

from lumenwatch_edge import transient
from lumenwatch_edge.drivers import TEMPERATURES, Driver, Fault
from lumenwatch_edge.drivers._crc import onewire_crc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values
    from lumenwatch_edge.drivers._onewire import PinBus
    from lumenwatch_edge.drivers._onewire_linux import KernelBus

UNASSIGNED = "?"  # the `rom` that a build gives a probe that has none, and shares its wire

_SCRATCHPAD_BYTES = 9
_POWER_ON_C, _CLONE_POWER_ON_C = 85, 25
_CONVERTED = 0x10  # byte 6 after a genuine chip has measured a whole degree
_NEIGHBOUR_C = 2


class Sensor(Driver):
    BUS = "onewire"
    MEASURES = TEMPERATURES
    PICK_ONE = True
    KEYS = {"rom": (None, "28-[0-9a-f]{12}", "28-0316a2794bff")}
    STUCK_S = 3 * 3600  # indoors a temperature can stay within 1/16 °C for a good while

    def open(self) -> None:
        self._bus: KernelBus | PinBus = transient.remade(self._open_bus)
        self._probe = ""  # until it has been seen on the bus
        self._last_c: float | None = None
        self._genuine = False

    def _open_bus(self) -> "KernelBus | PinBus":
        if folder := self.board.w1_folder:
            from lumenwatch_edge.drivers._onewire_linux import KernelBus

            return KernelBus(folder)
        from lumenwatch_edge.drivers._onewire import PinBus

        return PinBus(self.board.onewire(self.entry))

    def start(self) -> int:
        probe, self._probe = self._probe or self._find_probe(), ""
        wait_ms = self._bus.convert(probe)
        self._probe = probe
        return wait_ms

    def read(self, known: "Values") -> "Values":
        probe, self._probe = self._probe, ""  # after a failure it is looked for again
        celsius, doubtful = self._fetch(probe)
        if doubtful:
            self.board.sleep_ms(self._bus.convert(probe))
            celsius, doubtful = self._fetch(probe)
        if doubtful and not self._is_likely(celsius):
            raise Fault("power_on")
        self._probe, self._last_c = probe, celsius
        self.refuse_if_stuck(celsius)
        return {self.measures[0]: celsius}

    def _find_probe(self) -> str:
        self.notes["found"] = found = sorted(self._bus.probes())
        wanted = [probe for probe in found if self.entry["rom"] in (None, probe)]
        if len(wanted) != 1:
            is_unknown = wanted or (found and self.entry["rom"] == UNASSIGNED)
            raise Fault("ambiguous" if is_unknown else "no_reply")
        return wanted[0]

    def _fetch(self, probe: str) -> tuple[float, bool]:
        """The temperature, and whether it may be only what the register holds after a reset."""
        data = self._bus.scratchpad(probe, _SCRATCHPAD_BYTES)
        if onewire_crc(data):
            data = self._bus.scratchpad(probe, _SCRATCHPAD_BYTES)
        celsius = _decode(data)
        # Genuine chips derive byte 6 from the result; most clones keep the reset value, 0x0C.
        self._genuine |= data[6] != 0x0C and data[6] == _CONVERTED - (data[0] & 0x0F)
        return celsius, celsius in (_POWER_ON_C, _CLONE_POWER_ON_C) and data[6] != _CONVERTED

    def _is_likely(self, celsius: float) -> bool:
        """Whether a clone that twice gave a power-on value really is at that temperature."""
        if self._last_c is None:
            return celsius == _CLONE_POWER_ON_C
        return not self._genuine and abs(celsius - self._last_c) <= _NEIGHBOUR_C


def _decode(data: bytes) -> float:
    if data == bytes(_SCRATCHPAD_BYTES):  # passes the CRC
        raise Fault("line_low")
    if data == b"\xff" * _SCRATCHPAD_BYTES:
        raise Fault("no_reply")
    if len(data) != _SCRATCHPAD_BYTES or onewire_crc(data):
        raise Fault("checksum")
    sixteenths, _alarms, config = struct.unpack_from("<hHB", data)
    if config & 0x9F != 0x1F:
        raise Fault("bad_frame")
    unused_bits = 3 - (config >> 5)
    celsius: float = (sixteenths >> unused_bits << unused_bits) / 16
    if not -55 <= celsius <= 125:  # 127.94 is a conversion that failed on a weak supply
        raise Fault("out_of_range")
    return celsius
