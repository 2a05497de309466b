"""Mains meters on a serial line. `answer(request)` gives the bytes that each would send back."""

import struct

from tests.support.hardware.board import crc_by_division

# Read from real meters: the first from ESPHome's source, the others from Tasmota's.
CAPTURED_PZEM_24_W = bytes.fromhex("01041408d1006c000000f400000026000001f4006400005134")
CAPTURED_PZEM_3989_W = bytes.fromhex("01041404d5659c00019bd100001ea90002025700230000c5be")
CAPTURED_BL0942_44_W = bytes.fromhex("55a3b9009e4c36934300f498ff990000164e0001010076")


class Uart:
    """Shaped like `machine.UART(timeout=0)`. Replies trickle in, a few bytes for each read."""

    def __init__(self, *devices, baud=9600, parity="none"):
        self.devices, self.baud, self.parity = list(devices), baud, parity
        self.echo = False  # as with an RS-485 adapter that hears itself
        self.spoil = None  # changes each reply on its way
        self.waiting = b""

    def write(self, data):
        self.waiting += data if self.echo else b""
        for device in self.devices:
            if (device.baud, device.parity) == (self.baud, self.parity):
                reply = device.answer(bytes(data))
                self.waiting += self.spoil(reply) if self.spoil else reply
        return len(data)

    def read(self, count):
        count = min(count, 11)
        data, self.waiting = self.waiting[:count], self.waiting[count:]
        return data or None


def with_crc(data):
    return data + crc_by_division(data, 0x8005, 16, 0xFFFF).to_bytes(2, "little")


class _Meter:
    """Set `power_w`, `pf` and `volts`; or `frame`, the whole reply. No mains, no reply."""

    baud, parity = 9600, "none"

    def __init__(self, power_w=60.0, pf=0.95, volts=230.0):
        self.power_w, self.pf, self.volts = power_w, pf, volts
        self.frame, self.mains = None, True
        self._reads = 0

    def _measure(self):
        """Volts and amps. The mains never stands still."""
        self._reads += 1
        volts = self.volts + self._reads % 7 / 10
        return volts, self.power_w / volts / self.pf if self.pf else 0


class _ModbusMeter(_Meter):
    address, general_address = 1, None

    def answer(self, request):
        if not self.mains or len(request) != 8 or with_crc(request[:6]) != request:
            return b""
        address, function, first, count = struct.unpack_from(">BBHH", request)
        if address not in (self.address, self.general_address):
            return b""
        data = self._registers()[2 * first : 2 * (first + count)]
        if function != 4 or len(data) != 2 * count:
            return with_crc(bytes([self.address, function | 0x80, 2]))
        return self.frame or with_crc(bytes([self.address, 4, len(data)]) + data)


class Pzem004t(_ModbusMeter):
    general_address = 0xF8

    def _registers(self):
        volts, amps = self._measure()
        words = [round(10 * volts)]
        for long in (round(1000 * amps), round(10 * self.power_w), 38):
            words += [long & 0xFFFF, long >> 16]
        return struct.pack(">10H", *words, 500, round(100 * self.pf), 0)


class Sdm120(_ModbusMeter):
    """`floats` overrides values by register, each as its four bytes."""

    baud = 2400

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.floats = {}

    def _registers(self):
        volts, amps = self._measure()
        values = {0: volts, 6: amps, 0x0C: self.power_w, 0x12: volts * amps, 0x1E: self.pf}
        return b"".join(
            self.floats.get(register) or struct.pack(">f", values.get(register, 0))
            for register in range(0, 80, 2)
        )


class Bl0942(_Meter):
    """On a board with Tasmota's scale, whose power reads negative."""

    baud, address = 4800, 0

    def answer(self, request):
        if not self.mains or request != bytes([0x58 | self.address, 0xAA]):
            return b""
        volts, amps = self._measure()
        fields = (251213 * amps, 15187 * volts, 0, -596 * self.power_w, 153)
        body = b"".join((round(field) & 0xFFFFFF).to_bytes(3, "little") for field in fields)
        body = b"\x55" + body + struct.pack("<H4B", 20000, 0, 1, 1, 0)
        return self.frame or body + bytes([~(request[0] + sum(body)) & 0xFF])
