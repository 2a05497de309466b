from tests.support.checks import equal, near
from tests.support.hardware.analog import Adc, steady
from tests.support.hardware.board import Bench, FakeBoard
from tests.support.hardware.i2c import I2c, Ina226
from tests.support.hardware.meters import Pzem004t, Uart


def level_at(line_v, divider=5, **keys):
    bench = Bench("level_0_10v", divider=divider, **keys)
    return bench.plug(adc=Adc(bench.board, steady(1000 * line_v / divider), noise_mv=0)).only()


def shunt(**keys):
    bench = Bench("ina226", shunt_ohm=0.01, **keys)
    chip = Ina226(bench.board)
    return bench.plug(i2c=I2c(chip)), chip


def from_power(meter, **keys):
    """Listed before what they need, which must not matter."""
    entries = [{"driver": name} for name in ("current_from_level", "level_from_power", "pzem004t")]
    entries[1].update(keys)
    return FakeBoard().plug(uart=Uart(meter)).sensors(*entries).sample()


def test_a_fixed_level():
    equal(Bench("level_fixed").only(), 100)
    equal(Bench("level_fixed", level_pct=70).only(), 70)


def test_a_control_line_of_1_to_10_v():
    for line_v, level_pct in ((0, 10), (1, 10), (5.5, 55), (10, 100), (14, 100)):
        near(level_at(line_v), level_pct, tolerance=0.01)


def test_a_grounded_line_is_off_although_the_converter_reads_above_zero():
    equal(level_at(0, off_v=0.5), 0)


def test_too_small_a_divider_is_not_a_lower_level():
    equal(level_at(10, divider=3), "saturated")


def test_level_and_current_follow_the_power():
    for power_w, keys, level_pct in (
        (30, {}, 50),
        (1, {}, 0),
        (34, {"idle_w": 4, "full_w": 44}, 75),
    ):
        readings, _ = from_power(Pzem004t(power_w), **keys)
        equal((readings["level_pct"], readings["if_ma"]), (level_pct, 14 * level_pct))


def test_without_the_meter_there_is_no_level():
    meter = Pzem004t()
    meter.mains = False
    readings, faults = from_power(meter)
    equal((readings, faults["level_pct"], faults["if_ma"]), ({}, "no_input", "no_input"))


def test_a_shunt_either_way_round():
    bench, chip = shunt()
    for chip.words in ({1: 0x0FA0, 2: 0x4B00}, {1: 0xF060}):
        near(bench.only(), 1000, rel=1e-6)
    equal(bench.notes(), {"bus_v": 24})
    near(shunt(strings=4)[0].only(), 250, rel=1e-6)


def test_an_ina226_that_was_reset_is_set_up_again():
    bench, chip = shunt()
    for _ in range(2):
        near(bench.only(), 1000, rel=1e-6)
        chip.reset()


def test_an_ina226_past_its_range():
    bench, chip = shunt()
    for chip.shunt_mv, chip.bus_v in ((90, 24), (-90, 24), (10, 40)):
        equal(bench.only(), "out_of_range")
