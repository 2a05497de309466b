"""A board on virtual time, with whatever fake buses a test plugs into it."""

from lumenwatch_edge import buses
from lumenwatch_edge.sensors import Sensors
from tests.support.profiles import street_profile

_TICKS_PERIOD = 1 << 30


class FakeBoard(buses.Board):
    """Ignores wiring keys: there is one bus of each kind. Both tick counters soon wrap."""

    def __init__(self):
        self.now_us = 1000 * _TICKS_PERIOD - 50_000
        self.buses = {}
        self.ticks_us_takes_us = 0

    def plug(self, **named_buses):
        """`plug(uart=Uart(...), adc=Adc(...))`"""
        self.buses.update(named_buses)
        return self

    def sensors(self, *entries):
        return Sensors(list(entries), self, street_profile())

    def _bus(self, kind):
        if kind not in self.buses:
            raise OSError(f"no {kind}")
        return self.buses[kind]

    def onewire(self, entry):
        return self._bus("onewire")

    def uart(self, entry, baud, parity="none"):
        uart = self._bus("uart")
        uart.baud, uart.parity = baud, parity
        return uart

    def i2c(self, entry):
        return self._bus("i2c")

    def spi(self, entry, baud, mode):
        chip = self._bus("spi")
        chip.baud, chip.mode = baud, mode
        return chip

    def adc(self, entry):
        return self._bus("adc")

    def ticks_us(self):
        self.now_us += self.ticks_us_takes_us
        return self.now_us % _TICKS_PERIOD

    def ticks_ms(self):
        return self.now_us // 1000 % _TICKS_PERIOD

    def sleep_ms(self, duration_ms):
        self.now_us += 1000 * duration_ms

    def spend_us(self, duration_us):
        """Converters call this on a clock that has it, since virtual time waits for nobody."""
        self.now_us += duration_us


class Timer:
    """Runs out on a clock whose ticks wrap."""

    def __init__(self, clock, duration_ms):
        self._clock, self._duration_ms = clock, duration_ms
        self._started_ms = clock.ticks_ms()

    def is_over(self):
        return (self._clock.ticks_ms() - self._started_ms) % _TICKS_PERIOD >= self._duration_ms


def crc_by_division(data, polynomial, width, start=0, reflected=True):
    """A CRC as its definition has it, bit by bit, with the polynomial as data sheets print it."""
    remainder, top = start, 1 << width
    for byte in data:
        for place in range(8) if reflected else range(7, -1, -1):
            remainder = remainder << 1 ^ (byte >> place & 1) << width
            if remainder & top:
                remainder ^= top | polynomial
    if reflected:
        return sum((remainder >> place & 1) << width - 1 - place for place in range(width))
    return remainder


class Bench:
    """One driver on a board of its own, sampled every ten seconds."""

    def __init__(self, driver, **keys):
        self.board, self._entry, self._sensors = FakeBoard(), dict(keys, driver=driver), None

    def plug(self, **named_buses):
        self.board.plug(**named_buses)
        return self

    def sample(self, after_s=10):
        """Each reading, or the reason in its place."""
        self._sensors = self._sensors or self.board.sensors(self._entry)
        self.board.sleep_ms(1000 * after_s)
        started_us = self.board.now_us
        readings, faults = self._sensors.sample()
        self.took_ms = (self.board.now_us - started_us) // 1000
        return dict(readings, **faults)

    def only(self, after_s=10):
        """The one thing that all its readings are."""
        (value,) = set(self.sample(after_s).values())
        return value

    def notes(self):
        return self._sensors.notes()[0]
