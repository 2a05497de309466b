"""DS18B20 probes on a 1-Wire bus, and as the Linux kernel shows them."""

import os
import struct

from tests.support.hardware.board import Timer, crc_by_division

# Read from a probe on a Raspberry Pi.
CAPTURED_23_C = bytes.fromhex("70014b467fff1010e1")
CAPTURED_POWER_ON = bytes.fromhex("50054b467fff0c101c")


def with_crc(data):
    return data + bytes([crc_by_division(data, 0x31, 8)])


class Ds18b20:
    """Set `celsius`; or `frame`, the scratchpad that each conversion leaves.

    A `clone` never changes byte 6. `resets` is how many conversions end in a brown-out.
    """

    def __init__(self, clock, celsius=25.0, serial=0x0316A2794BFF, clone=False, power_on_c=85):
        self.celsius, self.frame, self.resets = celsius, None, 0
        self.id = f"28-{serial:012x}"
        self.rom = with_crc(b"\x28" + serial.to_bytes(6, "little"))
        self._clock, self._clone, self._power_on_c = clock, clone, power_on_c
        self._conversion = None
        self._scratchpad = self._encode(power_on_c, converted=False)

    def convert(self):
        self._conversion = Timer(self._clock, 750)

    def scratchpad(self):
        if self._conversion and self._conversion.is_over():
            self._conversion, self._scratchpad = None, self.result()
        return self._scratchpad

    def result(self):
        if self.resets:
            self.resets -= 1
            return self._encode(self._power_on_c, converted=False)
        return self.frame or self._encode(self.celsius, converted=True)

    def _encode(self, celsius, converted):
        raw = round(16 * celsius)
        remain = 0x10 - (raw & 0x0F) if converted and not self._clone else 0x0C
        return with_crc(struct.pack("<h6B", raw, 0x4B, 0x46, 0x7F, 0xFF, remain, 0x10))

    def write_w1_slave(self, folder):
        """Leaves one conversion in `folder` as the kernel would, replacing the file whole."""
        data = self.result()
        text = " ".join(f"{byte:02x}" for byte in data)
        crc = with_crc(data[:8])[8]
        verdict = "YES" if crc == data[8] else "NO"
        millidegrees = struct.unpack_from("<h", data)[0] * 1000 // 16
        if self.id not in os.listdir(folder):
            os.mkdir(f"{folder}/{self.id}")
        path = f"{folder}/{self.id}/w1_slave"
        with open(path + ".new", "w") as file:
            file.write(f"{text} : crc={crc:02x} {verdict}\n{text} t={millidegrees}\n")
        os.rename(path + ".new", path)


class OneWire:
    """Shaped like `onewire.OneWire`. Probes that talk at once are ANDed, as on the wire."""

    def __init__(self, *probes):
        self.probes, self.held_low = list(probes), False
        self._heard, self._talking = b"", []

    def reset(self, required=False):
        self._heard, self._talking = b"", []
        return self.held_low or bool(self.probes)

    def scan(self):
        return [bytearray(8)] if self.held_low else [bytearray(each.rom) for each in self.probes]

    def write(self, data):
        self._heard += bytes(data)
        for probe in self.probes:
            for selection in (b"\xcc", b"\x55" + probe.rom):
                if self._heard == selection + b"\x44":
                    probe.convert()
                elif self._heard == selection + b"\xbe":
                    self._talking.append(probe.scratchpad())

    def readinto(self, buffer):
        for i in range(len(buffer)):
            buffer[i] = 0 if self.held_low else 0xFF
            for data in self._talking:
                buffer[i] &= data[i] if i < len(data) else 0xFF
        self._talking = [data[len(buffer) :] for data in self._talking]
