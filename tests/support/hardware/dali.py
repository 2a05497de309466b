"""D4i control gear, and the LED-Warrior14 that joins its bus to I2C. All values are invented."""

from tests.support.hardware.board import Timer

_FORWARD_MS, _REPLY_WINDOW_MS, _ANSWERED_MS = 16, 25, 30


def _bank(last, fields):
    memory = bytearray(last + 1)
    memory[0], memory[2], memory[3] = last, 0xFF, 1
    for location, text in fields.items():
        memory[location : location + len(text) // 2] = bytes.fromhex(text)
    return memory


class Gear:
    """A lamp at 40 W and 70 %, 65 °C inside. `on_read` runs before each byte is read."""

    def __init__(self, clock, short_address=0):
        self._clock, self.short_address, self.on_read = clock, short_address, None
        self.banks = {
            202: _bank(0x0F, {4: "0000000001e240", 0x0B: "ff00000190"}),
            203: _bank(0x0F, {0x0B: "ff000001f4"}),
            204: _bank(0x0F, {0x0B: "0000000024"}),
            205: _bank(0x1C, {4: "00dbba00", 8: "00016d", 0x0E: "5f", 0x1B: "7d46"}),
            206: _bank(0x20, {0x14: "03d4", 0x20: "ff"}),
            207: _bank(0x07, {4: "6482ffff"}),
        }
        self.dtr0 = self.dtr1 = 0
        self.latched, self.commands_obeyed = {}, []
        self._may_write, self._first_of_two = False, None

    def set(self, bank, location, text):
        self.banks[bank][location : location + len(text) // 2] = bytes.fromhex(text)

    def hear(self, first, second):
        """The answer, or None."""
        awaited, self._first_of_two = self._first_of_two, None
        if first == 0xA3:
            self.dtr0 = second
        elif first == 0xC3:
            self.dtr1 = second
        elif first == 0xC9:
            self._write(second)
        elif first in (0xFF, self.short_address << 1 | 1):
            return self._command(second, bool(awaited) and not awaited.is_over())
        elif first >= 0x80 or first == self.short_address << 1:
            self.commands_obeyed.append((first, second))
        return None

    def _command(self, opcode, repeated):
        if opcode in (0x98, 0x9C):
            return self.dtr0 if opcode == 0x98 else self.dtr1
        self._may_write = opcode == 0x81 and repeated
        if opcode == 0xC5:
            return self._read()
        if opcode != 0x81:
            self.commands_obeyed.append(opcode)
        elif not repeated:
            self._first_of_two = Timer(self._clock, 100)
        return None

    def _read(self):
        if self.on_read:
            self.on_read()
        memory = self.latched.get(self.dtr1) or self.banks.get(self.dtr1)
        if memory is None:
            return None
        location, self.dtr0 = self.dtr0, min(255, self.dtr0 + 1)
        return memory[location] if location < len(memory) else None

    def _write(self, value):
        if not self._may_write or self.dtr1 not in self.banks:
            return
        if self.dtr0 != 2 or value == 0x55:
            self.commands_obeyed.append(("write", self.dtr1, self.dtr0, value))
        elif value == 0xAA:
            self.latched[self.dtr1] = self.banks[self.dtr1][:]
        else:
            self.latched.pop(self.dtr1, None)
        self.dtr0 += 1


class LedWarrior14:
    """A chip for `i2c.I2c`. `forced_status` holds bits high: 0x80 no bus, 0x40 never quiet."""

    address = 0x23

    def __init__(self, clock, *gear):
        self._clock, self.gear, self.forced_status = clock, list(gear), 0
        self.frames = 0
        self._register, self._sent_ms = 0, None
        self._answers, self._received, self._data = [], 0, 0

    def overhear(self, status, data):
        self._received, self._data = status, data

    def receive(self, data):
        self._register = data[0]
        if len(data) == 3 and data[0] == 1:
            assert not self._status() & 0xC4, "sent on a bus that was not free"
            self.frames += 1
            self._sent_ms = self._clock.ticks_ms()
            answers = [gear.hear(data[1], data[2]) for gear in self.gear]
            self._answers = [answer for answer in answers if answer is not None]

    def transmit(self):
        status = self._status()
        if self._register == 1:
            self._received = 0
        return bytes([self._data if self._register == 1 else status])

    def _status(self):
        age_ms = 1000 if self._sent_ms is None else (self._clock.ticks_ms() - self._sent_ms) % 2**30
        if self._answers and age_ms >= _ANSWERED_MS:
            status = 0x10 if len(self._answers) > 1 else 0x29 if self._received else 0x09
            self.overhear(status, self._answers[0])
            self._answers = []
        activity = 0x40 if age_ms < _FORWARD_MS else 0x04 if age_ms < _REPLY_WINDOW_MS else 0
        return self.forced_status | self._received | activity
