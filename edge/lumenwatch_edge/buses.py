"""What drivers ask of a board: buses shaped like MicroPython's, and a clock.

A board gets the `[[sensor]]` table and reads its own wiring keys from it:

    bus       microcontroller            Linux
    onewire   pin                        none: the kernel's `w1_folder`
    uart      uart, tx, rx               device, such as /dev/serial0
    i2c       sda, scl                   device, such as /dev/i2c-1
    spi       sck, mosi, miso, cs        device, such as /dev/spidev0.0
    adc       pin                        none: use an MCP3208 on `spi`

Sensors may share a bus, and a driver whose bus failed asks for it again, so a board keeps the
buses it has opened. A bus that is missing or fails raises OSError.
"""

from lumenwatch_edge import compat

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    Entry = dict[str, Any]

    # MicroPython cannot parse `/`, so two underscores mark a parameter as positional.

    class OneWire(Protocol):
        """`onewire.OneWire`."""

        def reset(self) -> bool: ...
        def write(self, __data: bytes) -> None: ...
        def readinto(self, __buffer: bytearray) -> None: ...
        def scan(self) -> list[bytearray]: ...

    class Uart(Protocol):
        """`machine.UART` with `timeout=0`: a read returns what has arrived, and never waits."""

        def write(self, __data: bytes) -> int | None: ...
        def read(self, __count: int) -> bytes | None: ...

    class I2c(Protocol):
        """`machine.I2C`. An address that nobody acknowledges raises OSError."""

        def writeto(self, __address: int, __data: bytes) -> int | None: ...
        def readfrom(self, __address: int, __count: int) -> bytes: ...
        def readfrom_mem(self, __address: int, __register: int, __count: int) -> bytes: ...

    class Spi(Protocol):
        """`machine.SPI` for one chip: its select line is low for the length of each call."""

        def write_readinto(self, __data: bytes, __reply: bytearray) -> None: ...

    class Adc(Protocol):
        """`machine.ADC` at 11 dB attenuation."""

        def read_uv(self) -> int: ...


class Board:
    """A board with a clock and no buses. Real boards override what they have."""

    w1_folder: str | None = None  # where the kernel drives 1-Wire: /sys/bus/w1/devices
    adc_window_mv = (150, 2450)  # where the built-in converter is linear; the ESP32's

    def onewire(self, entry: "Entry") -> "OneWire":
        raise OSError("this board has no 1-Wire bus")

    def uart(self, entry: "Entry", baud: int, parity: str = "none") -> "Uart":
        """Eight data bits and one stop bit; `parity` is none, even or odd."""
        raise OSError("this board has no UART")

    def i2c(self, entry: "Entry") -> "I2c":
        raise OSError("this board has no I2C bus")

    def spi(self, entry: "Entry", baud: int, mode: int) -> "Spi":
        """Chips on one bus differ in `baud` and `mode`, so each transfer sets them."""
        raise OSError("this board has no SPI bus")

    def adc(self, entry: "Entry") -> "Adc":
        raise OSError("this board has no ADC")

    def ticks_ms(self) -> int:
        return compat.ticks_ms()

    def ticks_us(self) -> int:
        return compat.ticks_us()

    def sleep_ms(self, duration_ms: int) -> None:
        compat.sleep_ms(duration_ms)
