"""Chips on the SPI bus. Most nodes have none, and never load this."""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Entry


class SpiController:
    """Unit 1, which every chip has. It is set up again only when another chip's turn comes."""

    def __init__(self) -> None:
        self._setup: tuple[int, ...] = ()

    def bus(self, setup: tuple[int, ...]) -> "machine.SPI":
        if setup != self._setup:
            sck, mosi, miso, baud, mode = setup
            self._bus = machine.SPI(
                1,
                baud,
                polarity=mode >> 1,
                phase=mode & 1,
                sck=machine.Pin(sck),
                mosi=machine.Pin(mosi),
                miso=machine.Pin(miso),
            )
            self._setup = setup
        return self._bus


class SpiChip:
    def __init__(self, controller: SpiController, entry: "Entry", baud: int, mode: int) -> None:
        self._controller = controller
        self._setup = (entry["sck"], entry["mosi"], entry["miso"], baud, mode)
        self._select = machine.Pin(entry["cs"], machine.Pin.OUT, value=1)

    def write_readinto(self, data: bytes, reply: bytearray) -> None:
        bus = self._controller.bus(self._setup)
        self._select.value(0)
        try:
            bus.write_readinto(data, reply)
        finally:
            self._select.value(1)
