"""DS18B20 scratchpads from the Linux kernel."""

import os
from binascii import unhexlify

from lumenwatch_edge.drivers import Fault


class KernelBus:
    def __init__(self, folder: str) -> None:
        self._folder = folder
        self.probes()  # without the overlay there is no folder, and so no bus

    def probes(self) -> list[str]:
        return [name for name in os.listdir(self._folder) if name.startswith("28-")]

    def convert(self, probe: str) -> int:
        return 0  # reading the file converts, and blocks meanwhile

    def scratchpad(self, probe: str, size: int) -> bytes:
        """From line 1: after a bad CRC, line 2 repeats the last good bytes."""
        with open(f"{self._folder}/{probe}/w1_slave", "rb") as file:
            words = file.read(128).split()
        if not words:
            raise Fault("no_reply")
        try:
            return unhexlify(b"".join(words[:size]))
        except ValueError:
            raise Fault("bad_frame")
