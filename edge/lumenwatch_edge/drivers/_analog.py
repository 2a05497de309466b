"""An analogue input: the board's own converter, or with `channel` an MCP3208 on SPI."""

from lumenwatch_edge.drivers import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Adc, Spi
    from lumenwatch_edge.drivers import Driver

_VREF_MV = 3300
MCP3208_KEYS = {"channel": (None, 0, 7), "vref_mv": (_VREF_MV, 1000, 5500)}
_MCP3208_HZ = 1_000_000  # its limit at 2.7 V
_SAMPLES = 20  # a millisecond apart, so that mains hum averages out


class Input:
    """Readings between `floor_mv` and `ceiling_mv` are true; beyond them the converter clips."""

    def __init__(self, driver: "Driver") -> None:
        self._board, self._notes, entry = driver.board, driver.notes, driver.entry
        if entry.get("channel") is None:
            self.adc: Adc = self._board.adc(entry)
            self.floor_mv, self.ceiling_mv = self._board.adc_window_mv
        else:
            vref_mv = entry.get("vref_mv", _VREF_MV)
            self.adc = Mcp3208(self._board.spi(entry, _MCP3208_HZ, 0), entry["channel"], vref_mv)
            self.floor_mv, self.ceiling_mv = 0, vref_mv - 5

    def steady_mv(self) -> float:
        """The mean of the middle half of some samples: radio bursts fall in the other half."""
        samples_uv = []
        for _ in range(_SAMPLES):
            samples_uv.append(self.adc.read_uv())
            self._board.sleep_ms(1)
        middle_uv = sorted(samples_uv)[_SAMPLES // 4 : -_SAMPLES // 4]
        input_mv = sum(middle_uv) / (1000 * len(middle_uv))
        self._notes["input_mv"] = round(input_mv)
        return input_mv


class Mcp3208:
    def __init__(self, spi: "Spi", channel: int, vref_mv: int) -> None:
        self._spi = spi
        self._request = bytes([0x06 | channel >> 2, (channel & 3) << 6, 0])
        self._reply = bytearray(3)
        self._uv_per_64_codes = vref_mv * 1000 // 64  # keeps the product a small integer

    def read_uv(self) -> int:
        reply = self._reply
        self._spi.write_readinto(self._request, reply)
        if reply[1] & 0x10:  # the chip sends a zero ahead of its twelve bits
            raise Fault("no_reply")
        return ((reply[1] & 0x0F) << 8 | reply[2]) * self._uv_per_64_codes >> 6
