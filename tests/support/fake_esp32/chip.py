"""Time, the watchdog, and what survives a reset."""

import json
import os
import select
import sys
import time

PWRON_RESET, HARD_RESET, WDT_RESET = 1, 2, 3
EPOCH_UNIX_S = 946_684_800

_WAITING_FOR_A_PEER_MS = 5


class Reset(BaseException):
    """The argument is the cause."""


class Chip:
    def __init__(self):
        self.now_us = self._looked_us = 0
        self.rtc_origin_s, self.rtc_memory = 0, b""
        self.on_world = lambda: None
        self._serial = select.poll()
        self._serial.register(sys.stdin, select.POLLIN)
        self.look_around()
        self.restart(WDT_RESET if self.world.get("erratum_3_8") else PWRON_RESET)

    def restart(self, cause):
        self.cause, self._booted_us = cause, self.now_us
        self._watchdog_ms = self.timer = self.test_led = None
        self.log("boot", cause)

    def look_around(self):
        with open(os.getenv("WORLD")) as file:
            self.world = json.load(file)
        self._looked_us = self.now_us
        self.on_world()

    def log(self, event, detail=None):
        sys.stderr.write("chip " + json.dumps([self.now_us // 1000, event, detail]) + "\n")

    def ticks_us(self):
        return (self.now_us - self._booted_us) & 0x3FFFFFFF

    def ticks_ms(self):
        return (self.now_us - self._booted_us) // 1000 & 0x3FFFFFFF

    def rtc_s(self):
        return self.rtc_origin_s + self.now_us // 1_000_000

    def arm_watchdog(self, timeout_ms):
        self.log("watchdog", timeout_ms)
        self._watchdog_ms = timeout_ms
        self.feed_watchdog()

    def feed_watchdog(self):
        self._fed_us = self.now_us

    def sleep_ms(self, duration_ms):
        """Faster than real time, but for the short sleeps in which a node awaits an answer."""
        speed = self.world["speed"]
        if duration_ms <= _WAITING_FOR_A_PEER_MS:
            speed = min(speed, self.world.get("waiting_speed", 4))
        if sleep_us := duration_ms * 1000 // speed:
            time.sleep_us(sleep_us)
        self.pass_ms(duration_ms)
        while received := self.receive(0):
            if received == b"\x03":
                raise KeyboardInterrupt

    def spend_us(self, duration_us):
        self.now_us += duration_us

    def pass_ms(self, duration_ms):
        self.now_us += duration_ms * 1000
        if self.now_us - self._looked_us >= 500_000:
            self.look_around()
        if self._watchdog_ms and self.now_us - self._fed_us >= self._watchdog_ms * 1000:
            raise Reset(WDT_RESET)
        if self.timer and self.now_us >= self.timer[0]:
            callback, self.timer = self.timer[1], None
            callback()

    def hang(self):
        while True:
            self.pass_ms(1000)

    def receive(self, timeout_ms):
        """A byte from the serial line, if one comes."""
        return sys.stdin.buffer.read(1) if self._serial.poll(timeout_ms) else b""


chip = Chip()
