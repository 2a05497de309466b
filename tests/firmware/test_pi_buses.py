"""The Pi's adapters against a pseudo-terminal and a fake kernel."""

import fcntl
import os
import termios

import pytest

from lumenwatch.node.boards import Board
from tests.support.fake_pi import Kernel
from tests.support.hardware.i2c import I2c
from tests.support.servers import wait_for


class Counter:
    address = 0x10

    def receive(self, data):
        pass

    def transmit(self):
        return bytes(range(1, 99))


class Inverter:
    def write_readinto(self, data, reply):
        reply[:] = bytes(255 - byte for byte in data)


@pytest.fixture
def board(monkeypatch):
    monkeypatch.syspath_prepend(Board.PI.folder)
    from lumenwatch_pi import board

    return board.Board()


@pytest.fixture
def kernel(monkeypatch):
    kernel = Kernel(I2c(Counter()), Inverter())
    monkeypatch.setattr(fcntl, "ioctl", kernel.ioctl)
    return kernel


@pytest.fixture
def entry(tmp_path):
    (tmp_path / "device").touch()
    return {"device": str(tmp_path / "device")}


def test_i2c_reads_a_register_in_one_transaction_and_outlives_a_missing_chip(board, kernel, entry):
    bus = board.i2c(entry)
    with pytest.raises(OSError, match="19"):
        bus.readfrom(0x44, 6)
    assert bus.writeto(0x10, b"\xfd\x00") == 2
    assert (bus.readfrom(0x10, 3), bus.readfrom_mem(0x10, 4, 2)) == (b"\x01\x02\x03", b"\x01\x02")
    assert list(kernel.wire) == [[b"\xfd\x00"], [3], [b"\x04", 2]]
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


def test_a_port_that_has_no_parity_says_so(board):
    far_end, near_end = os.openpty()  # like the mini UART, it drops the flag
    with pytest.raises(OSError, match=r"no parity.*disable-bt"):
        board.uart({"device": os.ttyname(near_end)}, 2400, "even")
    os.close(far_end)
    os.close(near_end)
