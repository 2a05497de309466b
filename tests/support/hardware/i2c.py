"""An I2C bus, and the chips on it. `reset()` is a brown-out."""

import struct

from tests.support.hardware.board import Timer, crc_by_division

_NO_ACKNOWLEDGE = 19  # ENODEV, as MicroPython raises it


class I2c:
    """Shaped like `machine.I2C`."""

    def __init__(self, *chips):
        self.chips = list(chips)
        self.spoil = None  # changes each reply on its way

    def _chip(self, address):
        for chip in self.chips:
            if chip.address == address:
                return chip
        raise OSError(_NO_ACKNOWLEDGE)

    def writeto(self, address, data):
        self._chip(address).receive(bytes(data))
        return len(data)

    def readfrom(self, address, count):
        data = (self._chip(address).transmit() + b"\xff" * count)[:count]
        return self.spoil(data) if self.spoil else data

    def readfrom_mem(self, address, register, count):
        self.writeto(address, bytes([register]))
        return self.readfrom(address, count)


class _WordChip:
    """`words` overrides registers. A write to the one at `config_at` starts a conversion."""

    order = ">"

    def __init__(self, clock):
        self._clock, self.words = clock, {}
        self.reset()

    def reset(self):
        self.config, self._pointer, self._conversion = self.power_on_config, 0, None

    def receive(self, data):
        self._pointer = data[0]
        if len(data) == 3 and data[0] == self.config_at:
            (self.config,) = struct.unpack(self.order + "H", data[1:])
            self._conversion = Timer(self._clock, self._conversion_ms())

    def transmit(self):
        return self._bytes_at(self._pointer)

    def _bytes_at(self, register):
        done = bool(self._conversion) and self._conversion.is_over()
        word = self.words.get(register, self._registers(done).get(register, 0))
        return struct.pack(self.order + "H", word & 0xFFFF)


class Tmp117(_WordChip):
    address, config_at, power_on_config, celsius = 0x48, 1, 0x0220, 25.0

    def _conversion_ms(self):
        return (16, 125, 500, 1000)[self.config >> 5 & 3]

    def _registers(self, done):
        result = round(128 * self.celsius) if done else 0x8000
        return {0: result, 1: self.config | done << 13, 0x0F: 0x0117}


class Ina226(_WordChip):
    address, config_at, power_on_config = 0x40, 0, 0x4127
    shunt_mv, bus_v = 10.0, 24.0

    def _conversion_ms(self):
        times_us = (140, 204, 332, 588, 1100, 2116, 4156, 8244)
        both_us = times_us[self.config >> 6 & 7] + times_us[self.config >> 3 & 7]
        return (1, 4, 16, 64, 128, 256, 512, 1024)[self.config >> 9 & 7] * both_us // 1000

    def _registers(self, done):
        done = done and self.config & 7 == 7
        shunt = max(-32768, min(32767, round(400 * self.shunt_mv)))
        results = {1: shunt, 2: round(800 * self.bus_v)} if done else {}
        results.update({0: self.config | 0x4000, 0xFE: 0x5449, 0xFF: 0x2260})
        return results


class Veml7700(_WordChip):
    """`raw_lux` is before the correction for its non-linearity."""

    address, config_at, power_on_config, order, raw_lux = 0x10, 0, 0x0001, "<", 500.0

    def _conversion_ms(self):
        return {12: 25, 8: 50, 0: 100, 1: 200, 2: 400, 3: 800}[self.config >> 6 & 15]

    def _registers(self, done):
        gain = (1, 2, 1 / 8, 1 / 4)[self.config >> 11 & 3]
        counts = round(self.raw_lux / (0.0042 * 800 / self._conversion_ms() * 2 / gain))
        counts = min(65535, counts) if done and not self.config & 1 else 0
        return {0: self.config, 4: counts, 5: min(65535, counts * 3 // 2)}


class Opt4048(_WordChip):
    address, config_at, power_on_config = 0x44, 0x0A, 0x3208
    codes, counter = (0, 0, 0, 0), 5

    def _conversion_ms(self):
        return 4 * {8: 100, 11: 800}[self.config >> 6 & 15]

    def transmit(self):
        return b"".join(self._bytes_at(self._pointer + ahead) for ahead in range(8))

    def _registers(self, done):
        overload = max(self.codes) >= 1 << 26
        registers = {0x0A: self.config, 0x0C: overload << 3, 0x11: 0x0821}
        if done and self.config >> 4 & 3 == 3:
            for channel, code in enumerate(self.codes):
                word = self._channel(min(code, (1 << 26) - 1))
                registers[2 * channel], registers[2 * channel + 1] = word >> 16, word
        return registers

    def _channel(self, code):
        exponent = 0
        while code >> exponent >= 1 << 20:
            exponent += 1
        mantissa = code >> exponent
        e, r, c = (
            [value >> i & 1 for i in range(20)] for value in (exponent, mantissa, self.counter)
        )
        sums = (
            sum(e + r + c),
            sum(bits[i] for bits in (e, r, c) for i in range(1, 20, 2)),
            c[3] + e[3] + r[3] + r[7] + r[11] + r[15] + r[19],
            r[3] + r[11] + r[19],
        )
        check = sum((total & 1) << place for place, total in enumerate(sums))
        return exponent << 28 | mantissa << 8 | self.counter << 4 | check


class Sht4x:
    """Set `celsius` and `rh_pct`; or `frame`, the whole reply."""

    address, celsius, rh_pct, frame = 0x44, 25.0, 44.0, None

    def __init__(self, clock):
        self._clock, self._conversion = clock, None

    def receive(self, data):
        self._conversion = Timer(self._clock, 10) if data == b"\xfd" else None

    def transmit(self):
        conversion, self._conversion = self._conversion, None
        if not (conversion and conversion.is_over()):
            raise OSError(_NO_ACKNOWLEDGE)
        shares = ((self.celsius + 45) / 175, (self.rh_pct + 6) / 125)
        words = [struct.pack(">H", round(65535 * share)) for share in shares]
        return self.frame or b"".join(
            word + bytes([crc_by_division(word, 0x31, 8, 0xFF, reflected=False)]) for word in words
        )
