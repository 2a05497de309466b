"""DS18B20 scratchpads from a 1-Wire pin.

A probe's id is written as Linux writes it: `28-`, then the serial number in 12 hex digits.
"""

from binascii import hexlify, unhexlify

from lumenwatch_edge import transient
from lumenwatch_edge.drivers import Fault
from lumenwatch_edge.drivers._crc import onewire_crc

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import OneWire

_FAMILY = b"\x28"
_MATCH_ROM, _CONVERT, _READ_SCRATCHPAD = b"\x55", b"\x44", b"\xbe"
_CONVERSION_MS = 750


class PinBus:
    def __init__(self, wire: "OneWire") -> None:
        self._wire = wire

    def probes(self) -> list[str]:
        if not self._wire.reset():
            return []
        idle = bytearray(1)
        self._wire.readinto(idle)
        if idle == b"\0":  # a search would take seconds, and find every possible id
            raise Fault("line_low")
        roms = [rom for rom in self._wire.scan() if rom[0] == _FAMILY[0] and not onewire_crc(rom)]
        return ["28-" + hexlify(_backwards(rom[1:7])).decode() for rom in roms]

    def convert(self, probe: str) -> int:
        """Returns the milliseconds until the scratchpad holds the result."""
        self._command(probe, _CONVERT)
        return _CONVERSION_MS

    def scratchpad(self, probe: str, size: int) -> bytes:
        self._command(probe, _READ_SCRATCHPAD)
        data = bytearray(size)
        self._wire.readinto(data)
        return bytes(data)

    def _command(self, probe: str, command: bytes) -> None:
        if not self._wire.reset():
            raise Fault("no_reply")
        rom = _FAMILY + _backwards(unhexlify(probe[3:]))
        self._wire.write(_MATCH_ROM + rom + bytes([onewire_crc(rom)]) + command)


def _backwards(data: bytes | bytearray) -> bytes:
    return bytes(reversed(data))
