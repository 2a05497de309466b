"""A chip on I2C with 16-bit registers."""

import struct

from lumenwatch_edge.drivers import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Driver


class Registers:
    def __init__(self, driver: "Driver", byte_order: str = ">") -> None:
        self._bus, self._address = driver.board.i2c(driver.entry), driver.entry["address"]
        self._order = byte_order

    def block(self, register: int, count: int) -> bytes:
        return self._bus.readfrom_mem(self._address, register, count)

    def word(self, register: int) -> int:
        word: int = struct.unpack(self._order + "H", self.block(register, 2))[0]
        return word

    def steady_word(self, register: int) -> int:
        """Read until two readings agree, since nothing on I2C has a checksum."""
        last = self.word(register)
        for _ in range(3):
            last, before = self.word(register), last
            if last == before:
                return last
        raise Fault("checksum")

    def write(self, register: int, word: int) -> None:
        self._bus.writeto(self._address, struct.pack(self._order + "BH", register, word))

    def expect(self, register: int, word: int, reason: str, mask: int = 0xFFFF) -> None:
        if self.word(register) & mask != word:
            raise Fault(reason)

    def keep(self, register: int, word: int, mask: int = 0xFFFF) -> bool:
        """Writes a setting that the chip lacks, as after any reset. Returns whether it did."""
        lacking = self.word(register) & mask != word
        if lacking:
            self.write(register, word)
        return lacking


def signed(word: int) -> int:
    return word - 0x10000 if word & 0x8000 else word
