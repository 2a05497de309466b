"""Linux's I2C and SPI drivers, laid out from its own headers.

`python -m tests.support.fake_pi MAIN_PY [ARGUMENT...]` starts a built Pi node on them, with a
TMP117, a photodiode on an MCP3208, and $W1_FOLDER for the kernel's 1-Wire folder.
"""

import ctypes
import fcntl
import os
import runpy
import sys
from collections import deque
from ctypes import POINTER, c_char, c_uint8, c_uint16, c_uint32, c_uint64


class I2cMessage(ctypes.Structure):  # struct i2c_msg
    _fields_ = [
        ("addr", c_uint16),
        ("flags", c_uint16),
        ("len", c_uint16),
        ("buf", POINTER(c_char)),
    ]


class I2cTransaction(ctypes.Structure):  # struct i2c_rdwr_ioctl_data
    _fields_ = [("msgs", POINTER(I2cMessage)), ("nmsgs", c_uint32)]


class SpiTransfer(ctypes.Structure):  # struct spi_ioc_transfer
    _fields_ = [
        ("tx_buf", c_uint64),
        ("rx_buf", c_uint64),
        ("len", c_uint32),
        ("speed_hz", c_uint32),
        ("delay_usecs", c_uint16),
        ("bits_per_word", c_uint8),
        ("others", c_uint8 * 5),
    ]


def spi_request(number, size):
    return 1 << 30 | size << 16 | ord("k") << 8 | number  # _IOW('k', number, size)


class Kernel:
    """Passes each ioctl on to a fake I2C bus or SPI chip. `wire` has what went over them."""

    def __init__(self, i2c, spi):
        self.wire, self._i2c_bus, self._spi_chip = deque(maxlen=9), i2c, spi

    def ioctl(self, descriptor, request, argument):
        os.fstat(descriptor)
        if request == 0x0707:
            transaction = I2cTransaction.from_buffer_copy(argument)
            self.wire.append([self._i2c(each) for each in transaction.msgs[: transaction.nmsgs]])
        elif request == spi_request(1, 1):
            (self._spi_mode,) = argument
        else:
            assert request == spi_request(0, ctypes.sizeof(SpiTransfer))
            self._spi(SpiTransfer.from_buffer_copy(argument))

    def _i2c(self, message):
        if message.flags & 1:
            ctypes.memmove(
                message.buf, self._i2c_bus.readfrom(message.addr, message.len), message.len
            )
            return message.len
        self._i2c_bus.writeto(message.addr, message.buf[: message.len])
        return message.buf[: message.len]

    def _spi(self, transfer):
        sent, reply = ctypes.string_at(transfer.tx_buf, transfer.len), bytearray(transfer.len)
        self._spi_chip.write_readinto(sent, reply)
        ctypes.memmove(transfer.rx_buf, bytes(reply), transfer.len)
        self.wire.append((sent, transfer.speed_hz, self._spi_mode, transfer.bits_per_word))


def start(main_py, *arguments):
    sys.argv, sys.path[0] = [main_py, *arguments], os.path.dirname(main_py)
    from lumenwatch_pi.board import Board

    from tests.support.hardware import analog, board, i2c

    sampling = board.FakeBoard()  # a busy computer must not leave gaps in the waveform
    Board.ticks_us, Board.w1_folder = sampling.ticks_us, os.environ["W1_FOLDER"]
    thermometer, converter = i2c.Tmp117(Board()), analog.Mcp3208(sampling, analog.lamp(12))
    fcntl.ioctl = Kernel(i2c.I2c(thermometer), converter).ioctl
    runpy.run_path(main_py, run_name="__main__")


if __name__ == "__main__":
    start(*sys.argv[1:])
