"""The MCP3208, a 12-bit converter on SPI."""

from lumenwatch_edge.drivers import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Board, Entry

_VREF_MV = 3300
MCP3208_KEYS = {"channel": (None, 0, 7), "vref_mv": (_VREF_MV, 1000, 5500)}
_CLOCK_HZ = 1_000_000  # its limit at 2.7 V


class Mcp3208:
    def __init__(self, board: "Board", entry: "Entry") -> None:
        channel, vref_mv = entry["channel"], entry.get("vref_mv", _VREF_MV)
        self.window_mv = 0, vref_mv - 5
        self._spi = board.spi(entry, _CLOCK_HZ, 0)
        self._request = bytes([0x06 | channel >> 2, (channel & 3) << 6, 0])
        self._reply = bytearray(3)
        self._uv_per_64_codes: int = vref_mv * 1000 // 64  # keeps the product a small integer

    def read_uv(self) -> int:
        reply = self._reply
        self._spi.write_readinto(self._request, reply)
        if reply[1] & 0x10:  # the chip sends a zero ahead of its twelve bits
            raise Fault("no_reply")
        return ((reply[1] & 0x0F) << 8 | reply[2]) * self._uv_per_64_codes >> 6
