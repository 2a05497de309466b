from tests.support.checks import equal, near
from tests.support.hardware.analog import Adc, steady
from tests.support.hardware.board import Bench
from tests.support.hardware.i2c import I2c, Opt4048, Sht4x, Veml7700

# The codes for which the data sheet's matrix gives CIE illuminant A: X, Y, Z = 109.85, 100, 35.585.
ILLUMINANT_A = (350370, 541073, 59267, 0)


def on_i2c(driver, kind):
    bench = Bench(driver)
    chip = kind(bench.board)
    return bench.plug(i2c=I2c(chip)), chip


def uv(input_mv, **keys):
    bench = Bench("uv_analog", **keys)
    return bench.plug(adc=Adc(bench.board, steady(input_mv), noise_mv=0)).only()


def test_veml7700_lux_is_corrected_and_the_same_at_either_exposure():
    bench, chip = on_i2c("veml7700", Veml7700)
    for chip.raw_lux, lux in ((100, 101.04), (1000, 1075.0), (10_000, 14792.9), (0, 0)):
        for _ in range(2):
            near(bench.only(), lux, rel=0.001)


def test_a_lamp_that_comes_on_does_not_saturate_the_long_exposure():
    bench, chip = on_i2c("veml7700", Veml7700)
    chip.raw_lux = 0.27
    bench.only()
    near(bench.only(), 0.27, rel=0.01)
    chip.raw_lux = 10_000
    near(bench.only(), 14792.9, rel=0.001)
    chip.raw_lux = 30_000
    equal(bench.only(), "saturated")


def test_a_light_sensor_that_resets_is_not_a_dead_lamp():
    for driver, kind in (("veml7700", Veml7700), ("opt4048", Opt4048)):
        bench, chip = on_i2c(driver, kind)
        chip.codes = ILLUMINANT_A
        board, sleep_ms = bench.board, bench.board.sleep_ms
        board.sleep_ms = lambda ms, chip=chip, sleep_ms=sleep_ms: chip.reset() or sleep_ms(ms)
        equal(bench.only(), "not_ready")
        board.sleep_ms = sleep_ms
        assert bench.sample()["lux"] > 400


def test_opt4048_gives_the_chromaticity_of_illuminant_a_at_any_range():
    bench, chip = on_i2c("opt4048", Opt4048)
    for scale in (0.1, 1, 7, 100):
        chip.codes, chip.counter = [int(scale * code) for code in ILLUMINANT_A], int(scale) % 16
        readings = bench.sample()
        near(readings["u_prime"], 0.25597, tolerance=2e-5)
        near(readings["v_prime"], 0.52429, tolerance=2e-5)
        near(readings["lux"], 2.15e-3 * scale * ILLUMINANT_A[1], rel=1e-4)


def test_darkness_has_no_colour_and_overload_has_nothing():
    bench, chip = on_i2c("opt4048", Opt4048)
    equal(bench.sample(), {"lux": 0, "u_prime": "too_dim", "v_prime": "too_dim"})
    chip.codes = (1 << 26, 1 << 26, 1000, 0)
    equal(bench.only(), "saturated")


def test_every_flipped_bit_of_a_colour_channel_is_caught():
    bench, chip = on_i2c("opt4048", Opt4048)
    chip.codes = ILLUMINANT_A
    for bit in range(96):

        def flip(data, bit=bit):
            spoiled = bytearray(data)
            if len(data) == 16:
                spoiled[bit // 8] ^= 1 << bit % 8
            return bytes(spoiled)

        bench.board.buses["i2c"].spoil = flip
        equal(bench.only(), "checksum")


def test_a_humidity_sensor_at_the_same_address_gives_no_colour():
    equal(on_i2c("opt4048", Sht4x)[0].only(), "no_reply")


def test_uv_is_relative_to_its_reference():
    for input_mv, expected in ((1600, 1), (1900, 1.5), (980, 0), (0, "open_circuit")):
        equal(uv(input_mv, zero_mv=1000, reference_mv=1600), expected)
    equal(uv(3000, reference_mv=1000), "saturated")
    equal(uv(0, reference_mv=1000), "too_dim")  # the converter reads 142 mV
