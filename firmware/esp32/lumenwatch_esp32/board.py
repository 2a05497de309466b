"""The buses of an ESP32, each opened once and shared by the sensors on it."""

import machine
import onewire

from lumenwatch_edge import buses

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lumenwatch_edge.buses import Adc, Entry, I2c, OneWire, Spi, Uart

_PARITY = {"none": None, "even": 0, "odd": 1}
_I2C_HZ = 100_000


class Board(buses.Board):
    def __init__(self) -> None:
        self._opened: dict[tuple[Any, ...], Any] = {}

    def onewire(self, entry: "Entry") -> "OneWire":
        bus: OneWire = self._once(_onewire, entry["pin"])
        return bus

    def uart(self, entry: "Entry", baud: int, parity: str = "none") -> "Uart":
        bus: Uart = self._once(_uart, entry["uart"], entry["tx"], entry["rx"], baud, parity)
        return bus

    def i2c(self, entry: "Entry") -> "I2c":
        bus: I2c = self._once(_i2c, entry["sda"], entry["scl"])
        return bus

    def spi(self, entry: "Entry", baud: int, mode: int) -> "Spi":
        from lumenwatch_esp32.spi import SpiChip, SpiController

        return SpiChip(self._once(SpiController), entry, baud, mode)

    def adc(self, entry: "Entry") -> "Adc":
        converter: Adc = self._once(_adc, entry["pin"])
        return converter

    def _once(self, open_bus: "Callable[..., Any]", *wiring: "Any") -> "Any":
        key = (open_bus,) + wiring
        if key not in self._opened:
            try:
                self._opened[key] = open_bus(*wiring)
            except ValueError as error:  # a pin or a unit that this chip lacks
                raise OSError(str(error))
        return self._opened[key]


def _onewire(pin: int) -> object:
    return onewire.OneWire(machine.Pin(pin))


def _uart(unit: int, tx: int, rx: int, baud: int, parity: str) -> object:
    return machine.UART(
        unit, baud, parity=_PARITY[parity], tx=machine.Pin(tx), rx=machine.Pin(rx), timeout=0
    )


def _i2c(sda: int, scl: int) -> object:
    """In software: any pins, any number of buses, and no controller to get stuck."""
    return machine.SoftI2C(scl=machine.Pin(scl), sda=machine.Pin(sda), freq=_I2C_HZ)


def _adc(pin: int) -> object:
    return machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB)
