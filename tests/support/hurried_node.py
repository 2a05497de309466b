"""Starts a built ESP32 node on a clock that does not wait, with the least hardware that answers.

`micropython -m hurried_node`, in the node's folder. It shares the node's heap, so it is small: one
class stands for every module and device. Both ticks counters wrap after 100 s. Every 50 s it prints
the heap in use at rest.
"""

import gc
import sys
import time

gc.threshold(2048)  # as main.py would have by now

now_us = weighed_us = (1000 << 30) - 100_000_000
# Captured from devices: a PZEM-004T at 24.4 W and a DS18B20 at 23 °C.
_METER = b"\1\4\x14\x08\xd1\0l\0\0\0\xf4\0\0\0&\0\0\1\xf4\0d\0\0Q4"
_SCRATCHPAD = b"\x70\x01\x4b\x46\x7f\xff\x10\x10\xe1"
_ROMS = (b"(\xffKy\xa2\x16\x03\xf7", b"(\0Ly\xa2\x16\x03\xf0", b"(\1Ly\xa2\x16\x03\xc7")


class Hardware:
    data = None

    def __call__(self, *arguments, **options):
        return self

    def __getattr__(self, name):
        return self

    def memory(self, *saved):
        print(*saved)  # a reset does nothing, so the process then ends with its cause
        return sys.argv[2:] and sys.argv[2].encode()  # what the last run saved

    def scan(self):
        return _ROMS

    def reset_cause(self):
        return 2 if sys.argv[2:] else self

    def readinto(self, buffer):
        buffer[:] = _SCRATCHPAD[: len(buffer)]

    def write(self, data):
        self.data = _METER

    def read(self, count):
        data, self.data = self.data, None
        return data

    def read_uv(self):
        """A 100 Hz triangle with a Kp of 10 %, at 5,000 samples a second."""
        global now_us
        now_us += 200
        return 1_110_000 + 36 * abs(now_us % 10_000 - 5000)


def sleep_ms(duration_ms):
    global now_us, weighed_us
    now_us += 1000 * duration_ms
    if duration_ms <= 5:  # it may await a piece of a release, whose sender's time is real
        time.sleep_us(100 * duration_ms)
    elif duration_ms == 50 and now_us - weighed_us >= 50_000_000:
        weighed_us += 50_000_000
        gc.collect()
        print("threshold", gc.threshold(), "heap", gc.mem_alloc())


for name in ("machine", "network", "onewire"):
    sys.modules[name] = Hardware()

sys.path[:0] = sys.argv[1:2]  # the slot that the launcher is going to choose
from lumenwatch_edge import compat  # noqa: E402

compat.sleep_ms = sleep_ms
compat.ticks_us = lambda: now_us & 0x3FFFFFFF
compat.ticks_ms = lambda: now_us // 1000 & 0x3FFFFFFF
__import__("lumenwatch_edge.runner")
__import__("main")
