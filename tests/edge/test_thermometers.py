"""Expected values are from IEC 60751's table, or worked by hand from each chip's formula."""

from tests.support.checks import equal, near
from tests.support.hardware.analog import Adc, Mcp3208, steady
from tests.support.hardware.board import Bench
from tests.support.hardware.i2c import I2c, Ina226, Sht4x, Tmp117
from tests.support.hardware.rtd import Max31865


def ntc(input_mv, converter=Adc, **keys):
    bench = Bench("ntc", measures="ts_c", **keys)
    fake = converter(bench.board, steady(input_mv), noise_mv=0)
    return bench.plug(adc=fake, spi=fake).only()


def rtd(ohm, fitted_ohm=430, **keys):
    bench = Bench("max31865", measures="tc_c", **keys)
    chip = Max31865(bench.board, ohm, fitted_ohm)
    return bench.plug(spi=chip), chip


def on_i2c(driver, kind, **keys):
    bench = Bench(driver, **keys)
    chip = kind(bench.board)
    return bench.plug(i2c=I2c(chip)), chip


def test_an_ntc_follows_its_beta_curve():
    for celsius, with_10k_mv, with_4k7_mv in ((25, 1650, 2245), (60, 657, 1142), (105, 189, 377)):
        near(ntc(with_10k_mv), celsius, tolerance=0.15)
        near(ntc(with_4k7_mv, series_ohm=4700), celsius, tolerance=0.15)


def test_an_ntc_outside_the_esp32s_linear_window_is_refused():
    for input_mv in (0, 114, 3014, 3300):
        equal(ntc(input_mv), "out_of_range")


def test_an_mcp3208_reaches_further_and_tells_open_from_shorted():
    near(ntc(3014, Mcp3208, channel=0), -20, tolerance=0.15)
    near(ntc(114, Mcp3208, channel=0), 125, tolerance=0.4)  # a code is 0.3 °C here
    equal(ntc(3300, Mcp3208, channel=0), "open_circuit")
    equal(ntc(0, Mcp3208, channel=0), "short_circuit")


def test_radio_spikes_do_not_move_an_ntc():
    bench = Bench("ntc", measures="tc_c")
    bench.plug(adc=Adc(bench.board, steady(657), spike_every=10))
    for _ in range(20):
        near(bench.only(), 60, tolerance=0.3)


def test_platinum_elements():
    for ohm, celsius in ((84.27, -40), (100, 0), (132.80, 85), (175.86, 200)):
        near(rtd(ohm)[0].only(), celsius, tolerance=0.04)
        near(
            rtd(10 * ohm, 4020, r0_ohm=1000, reference_ohm=4020)[0].only(), celsius, tolerance=0.04
        )


def test_the_max31865_is_left_unbiased_and_set_for_its_wiring():
    bench, chip = rtd(100, wires=3, mains_hz=60)
    near(bench.only(), 0, tolerance=0.04)
    equal(chip.registers[0], 0x10)


def test_a_broken_element_is_a_fault_until_it_is_mended():
    bench, chip = rtd(0)  # which other programs show as -242 °C
    equal(bench.only(), "short_circuit")
    chip.ohm = 1e6
    equal(bench.only(), "open_circuit")
    chip.ohm, chip.wiring_fault = 100, 0x08
    equal(bench.only(), "open_circuit")
    chip.wiring_fault = 0
    near(bench.only(), 0, tolerance=0.04)


def test_an_absent_max31865_gives_no_temperature_whatever_the_line_does():
    for level in (b"\x00", b"\xff", b"\x4f"):
        bench, chip = rtd(100)
        chip.spoil = lambda reply, level=level: level * len(reply)
        equal(bench.only(), "no_reply")


def test_tmp117_words():
    bench, chip = on_i2c("tmp117", Tmp117, measures="tc_c")
    for word, expected in ((0x0C80, 25), (0xFF80, -1), (0x8000, "not_ready")):
        chip.words[0] = word
        equal(bench.only(), expected)
    chip.words = {0x0F: 0x2117}  # a TMP119
    equal(bench.only(), 25)


def test_another_chip_at_a_tmp117s_address_is_not_written_to():
    bench, chip = on_i2c("tmp117", Ina226, measures="tc_c")
    equal(bench.only(), "no_reply")
    chip.address = 0x48
    equal((bench.only(), chip.config), ("wrong_device", 0x4127))


def test_a_data_line_that_goes_high_in_mid_read_is_not_zero_degrees():
    bench, _ = on_i2c("tmp117", Tmp117, measures="tc_c")
    good = [b"\x01\x17"]
    bench.board.buses["i2c"].spoil = lambda data: good.pop() if good else b"\xff\xff"
    equal(bench.only(), "no_reply")


def test_sht4x_frames():
    bench, chip = on_i2c("sht4x", Sht4x)
    chip.frame = bytes.fromhex("666693666693")
    near(bench.sample()["ta_c"], 25, tolerance=0.001)
    near(bench.sample()["rh_pct"], 44, tolerance=0.001)
    for frame, reason in (("666693666793", "checksum"), ("000081000081", "out_of_range")):
        chip.frame = bytes.fromhex(frame)
        equal(bench.only(), reason)


def test_humidity_stops_at_its_ends():
    bench, chip = on_i2c("sht4x", Sht4x)
    for chip.rh_pct, expected in ((-3, 0), (108, 100)):
        equal(bench.sample()["rh_pct"], expected)
