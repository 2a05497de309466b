"""Modbus RTU, read-only: nothing here can clear a meter's energy or change its calibration."""

import struct

from lumenwatch_edge import transient
from lumenwatch_edge.drivers import Fault
from lumenwatch_edge.drivers._crc import modbus_crc

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers._serial import Port

_ANY_LONE_UNIT = 0xF8  # a PZEM's
_READ_INPUTS, _REFUSED = 0x04, 0x84
_FRAMING_BYTES = 5  # address, function, byte count or error code, CRC


def read_inputs(port: "Port", address: int, count: int, deadline_ms: int) -> bytes:
    """The first `count` input registers."""

    def measure(data: bytes, at: int) -> int:
        if len(data) - at < _FRAMING_BYTES or address not in (data[at], _ANY_LONE_UNIT):
            return 0
        if data[at + 1] == _READ_INPUTS and data[at + 2] == 2 * count:
            length = _FRAMING_BYTES + 2 * count
        elif data[at + 1] == _REFUSED:
            length = _FRAMING_BYTES
        else:
            return 0
        return length if at + length <= len(data) and not modbus_crc(data[at : at + length]) else 0

    request = struct.pack(">BBHH", address, _READ_INPUTS, 0, count)
    reply = port.ask(request + struct.pack("<H", modbus_crc(request)), measure, deadline_ms)
    if reply[1] == _REFUSED:
        raise Fault("wrong_device")
    return reply[3:-2]
