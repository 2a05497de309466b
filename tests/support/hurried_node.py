"""Starts a built unix node with a photodiode, on a clock that does not wait.

`micropython -m hurried_node`, in the node's folder. It shares the node's heap, so it is small.
Both ticks counters wrap after 100 s. Every 50 s it prints the heap in use at rest.
"""

import gc
import time

gc.threshold(2048)  # as main.py would have by now

from lumenwatch_edge import buses  # noqa: E402

now_us = weighed_us = (1000 << 30) - 100_000_000


class Board(buses.Board):
    def adc(self, entry):
        return self

    def read_uv(self):
        """A 100 Hz triangle with a Kp of 10 %, at 5,000 samples a second."""
        global now_us
        now_us += 200
        return 1_110_000 + 36 * abs(now_us % 10_000 - 5000)

    def ticks_us(self):
        return now_us & 0x3FFFFFFF

    def ticks_ms(self):
        return now_us // 1000 & 0x3FFFFFFF

    def sleep_ms(self, duration_ms):
        global now_us, weighed_us
        now_us += 1000 * duration_ms
        if duration_ms <= 5:  # it awaits the broker, whose time is real
            time.sleep_us(100 * duration_ms)
        elif duration_ms == 50 and now_us - weighed_us >= 50_000_000:
            weighed_us += 50_000_000
            gc.collect()
            print("heap", gc.mem_alloc())


buses.Board = Board
__import__("main")
