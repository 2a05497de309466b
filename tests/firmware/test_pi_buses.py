"""The Pi's adapters against a pseudo-terminal, and a kernel laid out from its own headers."""

import ctypes
import errno
import fcntl
import os
import termios
from ctypes import POINTER, c_char, c_uint8, c_uint16, c_uint32, c_uint64

import pytest

from lumenwatch.node.boards import Board
from tests.support.servers import wait_for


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
    """One I2C chip at 0x10 that answers 1, 2, 3...; one SPI chip that inverts what it hears."""

    def __init__(self):
        self.wire = []

    def ioctl(self, descriptor, request, argument):
        os.fstat(descriptor)
        if request == 0x0707:
            transaction = I2cTransaction.from_buffer_copy(argument)
            self.wire.append([self._i2c(each) for each in transaction.msgs[: transaction.nmsgs]])
        elif request == spi_request(1, 1):
            (self.spi_mode,) = argument
        else:
            assert request == spi_request(0, ctypes.sizeof(SpiTransfer))
            self._spi(SpiTransfer.from_buffer_copy(argument))

    def _i2c(self, message):
        if message.addr != 0x10:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        if message.flags & 1:
            ctypes.memmove(message.buf, bytes(range(1, 99)), message.len)
            return message.len
        return message.buf[: message.len]

    def _spi(self, transfer):
        sent = ctypes.string_at(transfer.tx_buf, transfer.len)
        ctypes.memmove(transfer.rx_buf, bytes(255 - byte for byte in sent), transfer.len)
        self.wire.append((sent, transfer.speed_hz, self.spi_mode, transfer.bits_per_word))


@pytest.fixture
def board(monkeypatch):
    monkeypatch.syspath_prepend(Board.PI.folder)
    from lumenwatch_pi import board

    return board.Board()


@pytest.fixture
def kernel(monkeypatch):
    kernel = Kernel()
    monkeypatch.setattr(fcntl, "ioctl", kernel.ioctl)
    return kernel


@pytest.fixture
def entry(tmp_path):
    (tmp_path / "device").touch()
    return {"device": str(tmp_path / "device")}


def test_i2c_reads_a_register_in_one_transaction_and_outlives_a_missing_chip(board, kernel, entry):
    bus = board.i2c(entry)
    with pytest.raises(OSError, match="Remote I/O"):
        bus.readfrom(0x44, 6)
    assert bus.writeto(0x10, b"\xfd\x00") == 2
    assert (bus.readfrom(0x10, 3), bus.readfrom_mem(0x10, 4, 2)) == (b"\x01\x02\x03", b"\x01\x02")
    assert kernel.wire == [[b"\xfd\x00"], [3], [b"\x04", 2]]
    assert board.i2c(entry) is bus


def test_spi_exchanges_frames_of_changing_length(board, kernel, entry):
    bus = board.spi(entry, 1_000_000, 1)
    for sent, expected in ((b"\x06\x40\x00", b"\xf9\xbf\xff"), (b"\x80\xc2", b"\x7f\x3d")) * 2:
        reply = bytearray(len(sent))
        bus.write_readinto(sent, reply)
        assert (reply, kernel.wire[-1]) == (expected, (sent, 1_000_000, 1, 8))


def test_serial_passes_every_byte_never_waits_and_finds_a_replugged_adapter(board, tmp_path):
    link = tmp_path / "ttyUSB0"
    for plugging in range(2):
        far_end, near_end = os.openpty()
        link.symlink_to(os.ttyname(near_end))
        uart = board.uart({"device": str(link)}, 9600)
        assert uart.read(25) is None
        assert termios.tcgetattr(near_end)[4] == termios.B9600
        os.write(far_end, bytes(range(256)))
        assert wait_for(lambda uart=uart: uart.read(300), "the bytes") == bytes(range(256)), (
            plugging
        )
        uart.write(b"\r\n\x11\x13")
        assert os.read(far_end, 9) == b"\r\n\x11\x13"
        os.close(far_end)
        os.close(near_end)
        link.unlink()
        with pytest.raises(OSError, match="Input/output"):
            uart.write(b"\x01")


def test_a_missing_or_wrong_device_is_named(board, entry):
    with pytest.raises(OSError, match="absent"):
        board.i2c({"device": entry["device"] + "-absent"})
    with pytest.raises(OSError, match="device: Inappropriate ioctl"):
        board.uart(entry, 9600)
