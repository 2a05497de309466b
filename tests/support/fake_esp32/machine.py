"""Stands for `machine` and `onewire`, wired to a lamp's sensors on the pins of `nodes.WIRED`."""

import time

from tests.support.fake_esp32.chip import EPOCH_UNIX_S, HARD_RESET, PWRON_RESET, Reset, chip
from tests.support.hardware import analog, i2c, meters, onewire

__all__ = ["PWRON_RESET"]

_tc = onewire.Ds18b20(chip, serial=0x0316A2794BFF)
_ts = onewire.Ds18b20(chip, serial=0x0316A2794C00)
_meter = meters.Pzem004t()
_recordings, _levels = {}, {}


def _light():
    if chip.test_led:
        return analog.pwm(*chip.test_led, light_mv=1000)
    if "light_mv" in chip.world:
        return analog.lamp(chip.world.get("pulsation_pct", 5), light_mv=chip.world["light_mv"])
    path = chip.world.get("recording")
    if path and path not in _recordings:
        _recordings[path] = analog.recorded(path)
    return _recordings[path] if path else analog.lamp(chip.world.get("pulsation_pct", 5))


def _follow_world():
    _tc.celsius, _ts.celsius = chip.world.get("tc_c", 55.5), chip.world.get("ts_c", 70.25)
    _meter.pf = chip.world.get("pf", 0.95)
    _photodiode.signal = _light()
    if chip.world.get("captured_frames"):
        _tc.frame, _meter.frame = onewire.CAPTURED_23_C, meters.CAPTURED_PZEM_24_W


_photodiode = analog.Adc(chip, None)
chip.on_world = _follow_world
_follow_world()


def reset():
    raise Reset(HARD_RESET)


def reset_cause():
    return chip.cause


class WDT:
    def __init__(self, id=0, timeout=5000):
        chip.arm_watchdog(timeout)

    def feed(self):
        chip.feed_watchdog()


class Timer:
    ONE_SHOT = 0

    def __init__(self, id):
        assert id in (0, 1), "an ESP32-C3 has two"

    def init(self, *, period, mode, callback):
        chip.timer = chip.now_us + 1000 * period, lambda: callback(self)


class RTC:
    def datetime(self, moment):
        year, month, day, _weekday, hour, minute, second, _microsecond = moment
        unix_s = int(time.mktime((year, month, day, hour, minute, second, 0, 0, 0)))
        chip.rtc_origin_s += unix_s - EPOCH_UNIX_S - chip.rtc_s()
        chip.log("clock set", unix_s)

    def memory(self, content=None):
        if content is None:
            return chip.rtc_memory
        if len(content) > 2048:
            raise ValueError("buffer too long")
        chip.rtc_memory = bytes(content)


class Pin:
    OUT = 3

    def __init__(self, number, mode=None, value=None):
        if not 0 <= number < 40:
            raise ValueError("invalid pin")
        self.number = number
        if value is not None:
            self.value(value)

    def value(self, level):
        _levels[self.number] = level


def PWM(pin, *, freq, duty_u16):
    """An LED on pin 15 shines on the photodiode."""
    chip.test_led = pin.number == 15 and (duty_u16 / 65_535, freq)
    _follow_world()


class OneWire(onewire.OneWire):
    def __init__(self, pin):
        super().__init__(*((_tc, _ts) if pin.number == 4 else ()))

    def reset(self, required=False):
        if chip.world.get("bus_hangs"):
            chip.hang()
        return super().reset(required)


def UART(unit, baudrate, *, parity, tx, rx, timeout):
    assert unit and not timeout, "the prompt's own port, or a read that waits"
    devices = [_meter] if (tx.number, rx.number) in ((18, 19), (6, 7)) else []
    return meters.Uart(*devices, baud=baudrate, parity={None: "none", 0: "even", 1: "odd"}[parity])


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin, *, atten):
        assert atten == ADC.ATTN_11DB
        wired = pin.number in (34, 3, 1)
        self.read_uv = (_photodiode if wired else analog.Adc(chip, analog.steady(0))).read_uv


def SoftI2C(*, scl, sda, freq):
    """A TMP117 is on pins 21 and 22."""
    return i2c.I2c(*[i2c.Tmp117(chip)] if (sda.number, scl.number) == (21, 22) else [])


class SPI:
    """An MCP3208 is selected by pin 5, with the photodiode on its channel 0."""

    def __init__(self, unit, baudrate, *, polarity, phase, sck, mosi, miso):
        self._wired = (unit, sck.number, mosi.number, miso.number) == (1, 14, 13, 27)
        self._chip = analog.Mcp3208(chip, _light())
        self._chip.baud, self._chip.mode = baudrate, 2 * polarity + phase

    def write_readinto(self, data, reply):
        if self._wired and _levels.get(5) == 0:
            self._chip.write_readinto(data, reply)
        else:
            reply[:] = b"\xff" * len(reply)
