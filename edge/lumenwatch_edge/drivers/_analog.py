"""An analogue input: the board's own converter, or with `channel` an MCP3208 on SPI."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Adc
    from lumenwatch_edge.drivers import Driver

_SAMPLES = 20  # a millisecond apart, so that mains hum averages out


class Input:
    """Readings between `floor_mv` and `ceiling_mv` are true; beyond them the converter clips."""

    def __init__(self, driver: "Driver") -> None:
        self._board, self._notes, entry = driver.board, driver.notes, driver.entry
        if entry.get("channel") is None:
            self.adc: Adc = self._board.adc(entry)
            self.floor_mv, self.ceiling_mv = self._board.adc_window_mv
        else:
            from lumenwatch_edge.drivers._mcp3208 import Mcp3208

            self.adc = converter = Mcp3208(self._board, entry)
            self.floor_mv, self.ceiling_mv = converter.window_mv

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
