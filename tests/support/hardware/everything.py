"""Every driver that has a device, wired to a healthy fake of it."""

from tests.support.hardware import analog, dali, i2c, meters, onewire, rtd
from tests.support.hardware.board import Bench


def _colour(board):
    chip = i2c.Opt4048(board)
    chip.codes = (350_000, 540_000, 60_000, 0)
    return i2c.I2c(chip)


def _level(millivolts):
    return lambda board: analog.Adc(board, analog.steady(millivolts))


_TC = {"measures": "tc_c"}
DEVICES = {  # driver: its keys, its bus, and what makes that bus
    "ds18b20": (_TC, "onewire", lambda board: onewire.OneWire(onewire.Ds18b20(board, 70.5))),
    "ntc": (_TC, "adc", _level(657)),
    "max31865": (_TC, "spi", rtd.Max31865),
    "tmp117": (_TC, "i2c", lambda board: i2c.I2c(i2c.Tmp117(board))),
    "sht4x": ({}, "i2c", lambda board: i2c.I2c(i2c.Sht4x(board))),
    "pzem004t": ({}, "uart", lambda board: meters.Uart(meters.Pzem004t())),
    "bl0942": ({}, "uart", lambda board: meters.Uart(meters.Bl0942())),
    "sdm120": ({}, "uart", lambda board: meters.Uart(meters.Sdm120())),
    "photodiode": ({"dark_mv": 300}, "adc", lambda board: analog.Adc(board, analog.lamp(5))),
    "veml7700": ({}, "i2c", lambda board: i2c.I2c(i2c.Veml7700(board))),
    "opt4048": ({}, "i2c", _colour),
    "ina226": ({"shunt_ohm": 0.01}, "i2c", lambda board: i2c.I2c(i2c.Ina226(board))),
    "level_0_10v": ({"divider": 5}, "adc", _level(1100)),
    "uv_analog": ({"reference_mv": 1000}, "adc", _level(800)),
    "d4i": (
        {"tc_offset_c": -7},
        "i2c",
        lambda board: i2c.I2c(dali.LedWarrior14(board, dali.Gear(board))),
    ),
}


def healthy(driver):
    """The bench, and its bus."""
    keys, kind, make = DEVICES[driver]
    bench = Bench(driver, **keys)
    bus = make(bench.board)
    return bench.plug(**{kind: bus}), bus
