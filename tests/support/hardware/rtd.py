"""A MAX31865 on SPI."""

from tests.support.hardware.board import Timer


class Max31865:
    """Set `ohm`. `wiring_fault` holds the bits that only a fault cycle finds."""

    baud, mode = 1_000_000, 1

    def __init__(self, clock, ohm=132.80, reference_ohm=430):
        self._clock, self.ohm, self.reference_ohm = clock, ohm, reference_ohm
        self.wiring_fault, self.spoil = 0, None
        self.registers = bytearray(b"\x00\x00\x00\xff\xff\x00\x00\x00")
        self._conversion = self._settling = None

    def write_readinto(self, data, reply):
        assert self.mode in (1, 3) and self.baud <= 5_000_000
        if self._conversion and self._conversion.is_over():
            self._finish()
        for ahead, byte in enumerate(data[1:]):
            register = (data[0] & 0x7F) + ahead
            if not data[0] & 0x80:
                reply[1 + ahead] = self.registers[register]
            elif register == 0:
                self._configure(byte)
            elif 3 <= register <= 6:
                self.registers[register] = byte
        if self.spoil:
            reply[:] = self.spoil(bytes(reply))

    def _configure(self, config):
        if not config & 0x80:
            self._settling = None
        elif not self._settling:
            self._settling = Timer(self._clock, 10)
        if config & 0x02:
            self.registers[7] = 0
        if config & 0x0C == 0x04:
            self.registers[7] |= self.wiring_fault
        if config & 0x20:
            assert self._settling.is_over(), "the bias has not settled"
            self._conversion = Timer(self._clock, 66 if config & 1 else 55)
        self.registers[0] = config & 0xF1

    def _finish(self):
        registers, self._conversion = self.registers, None
        word = min(32767, round(32768 * self.ohm / self.reference_ohm)) << 1
        high, low = (registers[at] << 8 | registers[at + 1] for at in (3, 5))
        registers[7] |= (word >= high) << 7 | (word < low) << 6
        registers[1:3] = (word | bool(registers[7])).to_bytes(2, "big")
        registers[0] &= 0xDF
