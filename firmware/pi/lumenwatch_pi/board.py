"""Linux's serial, I2C and SPI devices, shaped like MicroPython's buses."""

import ctypes
import fcntl
import os
import struct
import termios
import tty
from typing import TYPE_CHECKING, TypeVar

from lumenwatch_edge import buses

if TYPE_CHECKING:
    from lumenwatch_edge.buses import Entry

# From linux/i2c-dev.h, linux/i2c.h and linux/spi/spidev.h.
_I2C_RDWR = 0x0707
_I2C_M_RD = 0x0001
_I2C_MESSAGE = struct.Struct("@HHHP")  # address, flags, length, buffer
_I2C_TRANSACTION = struct.Struct("@PI0P")  # messages, count
_SPI_IOC_WR_MODE = 0x40016B01
_SPI_IOC_MESSAGE_1 = 0x40206B00
_SPI_TRANSFER = struct.Struct("=QQII2xB5x")  # out, in, length, Hz, bits per word

_PARITY = {"none": 0, "even": termios.PARENB, "odd": termios.PARENB | termios.PARODD}


class _Device:
    """Opened again after any failure, since a USB adapter may have been unplugged meanwhile."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._descriptor: int | None = None
        with self:
            pass  # a missing device is a missing bus, not a silent sensor

    def __enter__(self) -> int:
        if self._descriptor is None:
            descriptor = os.open(self._path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            try:
                self._set_up(descriptor)
            except (OSError, termios.error) as error:
                os.close(descriptor)
                raise OSError(f"{self._path}: {error.args[-1]}")
            self._descriptor = descriptor
        return self._descriptor

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error and self._descriptor is not None:
            descriptor, self._descriptor = self._descriptor, None
            os.close(descriptor)

    def _set_up(self, descriptor: int) -> None:
        pass


class Uart(_Device):
    def __init__(self, path: str, baud: int, parity: str) -> None:
        self._speed, self._parity = getattr(termios, f"B{baud}"), _PARITY[parity]
        super().__init__(path)

    def _set_up(self, descriptor: int) -> None:
        mode = termios.tcgetattr(descriptor)
        mode[tty.IFLAG] = mode[tty.OFLAG] = mode[tty.LFLAG] = 0
        mode[tty.CFLAG] = termios.CS8 | termios.CREAD | termios.CLOCAL | self._parity
        mode[tty.ISPEED] = mode[tty.OSPEED] = self._speed
        mode[tty.CC][termios.VMIN] = mode[tty.CC][termios.VTIME] = 0  # reads never wait
        try:
            termios.tcsetattr(descriptor, termios.TCSANOW, mode)
        finally:
            self._refuse_lost_parity(descriptor)

    def _refuse_lost_parity(self, descriptor: int) -> None:
        """The kernel drops what a port cannot do, and the C library may not say so."""
        if self._parity and not termios.tcgetattr(descriptor)[tty.CFLAG] & termios.PARENB:
            raise OSError("this port has no parity; on a Pi 3 or 4, set dtoverlay=disable-bt")

    def write(self, data: bytes) -> int:
        with self as descriptor:
            return os.write(descriptor, data)

    def read(self, count: int) -> bytes | None:
        with self as descriptor:
            return os.read(descriptor, count) or None


class I2c(_Device):
    def writeto(self, address: int, data: bytes) -> int:
        self._transact(address, (0, _buffer(data)))
        return len(data)

    def readfrom(self, address: int, count: int) -> bytes:
        return self._transact(address, (_I2C_M_RD, _buffer(bytes(count))))

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        """One transaction with a repeated start, as the VEML7700 requires."""
        pointer, reply = _buffer(bytes([register])), _buffer(bytes(count))
        return self._transact(address, (0, pointer), (_I2C_M_RD, reply))

    def _transact(self, address: int, *parts: "tuple[int, ctypes.Array[ctypes.c_char]]") -> bytes:
        packed = (
            _I2C_MESSAGE.pack(address, flags, len(buffer), ctypes.addressof(buffer))
            for flags, buffer in parts
        )
        messages = _buffer(b"".join(packed))
        transaction = _I2C_TRANSACTION.pack(ctypes.addressof(messages), len(parts))
        with self as descriptor:
            fcntl.ioctl(descriptor, _I2C_RDWR, transaction)
        return parts[-1][1].raw


class Spi(_Device):
    """One spidev device is one chip, and the kernel drives its select line."""

    def __init__(self, path: str, baud: int, mode: int) -> None:
        self._baud, self._mode = baud, mode
        self._frame, self._transfer = _buffer(b""), b""
        super().__init__(path)

    def _set_up(self, descriptor: int) -> None:
        fcntl.ioctl(descriptor, _SPI_IOC_WR_MODE, bytes([self._mode]))

    def write_readinto(self, data: bytes, reply: bytearray) -> None:
        if len(data) != len(self._frame):  # a flicker capture sends thousands of one length
            self._frame = _buffer(data)
            address = ctypes.addressof(self._frame)  # spidev may read and write one buffer
            self._transfer = _SPI_TRANSFER.pack(address, address, len(data), self._baud, 8)
        self._frame.raw = bytes(data)
        with self as descriptor:
            fcntl.ioctl(descriptor, _SPI_IOC_MESSAGE_1, self._transfer)
        reply[:] = self._frame.raw


def _buffer(data: bytes) -> "ctypes.Array[ctypes.c_char]":
    return ctypes.create_string_buffer(bytes(data), len(data))


_Bus = TypeVar("_Bus", bound=_Device)


class Board(buses.Board):
    w1_folder = "/sys/bus/w1/devices"

    def __init__(self) -> None:
        self._opened: dict[tuple[object, ...], _Device] = {}

    def uart(self, entry: "Entry", baud: int, parity: str = "none") -> Uart:
        return self._once(Uart, entry["device"], baud, parity)

    def i2c(self, entry: "Entry") -> I2c:
        return self._once(I2c, entry["device"])

    def spi(self, entry: "Entry", baud: int, mode: int) -> Spi:
        return self._once(Spi, entry["device"], baud, mode)

    def _once(self, kind: type[_Bus], *wiring: object) -> _Bus:
        bus = self._opened.get((kind, wiring))
        if not isinstance(bus, kind):
            bus = self._opened[kind, wiring] = kind(*wiring)  # type: ignore[arg-type]
        return bus
