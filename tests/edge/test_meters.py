import struct

from tests.support.checks import equal, near
from tests.support.hardware import meters
from tests.support.hardware.board import Bench
from tests.support.hardware.meters import Bl0942, Pzem004t, Sdm120, Uart, with_crc

KINDS = {"pzem004t": Pzem004t, "bl0942": Bl0942, "sdm120": Sdm120}


def wired(driver, *load, **keys):
    meter = KINDS[driver](*load)
    uart = Uart(meter)
    return Bench(driver, **keys).plug(uart=uart), meter, uart


def from_frame(driver, frame):
    bench, meter, _ = wired(driver)
    meter.frame = frame
    return bench.sample()


def pzem(volts, amps, power_w, pf):
    milliamps, deciwatts = round(1000 * amps), round(10 * power_w)
    words = (round(10 * volts), milliamps & 0xFFFF, milliamps >> 16, deciwatts, 0, 38, 0, 500)
    frame = b"\x01\x04\x14" + struct.pack(">8H", *words) + struct.pack(">HH", round(100 * pf), 0)
    return from_frame("pzem004t", with_crc(frame))


def check(readings, power_w, pf):
    near(readings["power_w"], power_w, tolerance=0.005)
    near(readings["pf"], pf, tolerance=0.0006)


def test_captured_pzem_frames():
    check(from_frame("pzem004t", meters.CAPTURED_PZEM_24_W), 24.4, 1)
    check(from_frame("pzem004t", meters.CAPTURED_PZEM_3989_W), 3988.9, 0.35)


def test_captured_bl0942_frames():
    check(from_frame("bl0942", meters.CAPTURED_BL0942_44_W), 44.26, 0.998)
    second = bytes.fromhex("5591b900334c36fb4300fc98ff9900001e4e002101005b")
    check(from_frame("bl0942", second), 26372 / 596, 0.9985)


def test_values_captured_from_an_sdm230():
    bench, meter, _ = wired("sdm120")
    captured = {0: "436c7e6e", 6: "3dffa634", 0x0C: "41a718c3", 0x12: "41b635ea", 0x1E: "3f6ac3f9"}
    meter.floats = {register: bytes.fromhex(text) for register, text in captured.items()}
    check(bench.sample(), 20.887, 0.917)
    near(bench.sample()["mains_v"], 236.49, tolerance=0.01)
    meter.floats[0x1E] = bytes.fromhex("bf6ac3f9")  # a leading current
    check(bench.sample(), 20.887, 0.917)


def test_the_requests_are_the_published_ones():
    for driver, keys, request in (
        ("pzem004t", {}, "01040000000a700d"),
        ("pzem004t", {"address": 0xF8}, "f8040000000a6464"),
        ("bl0942", {}, "58aa"),
    ):
        bench, _, uart = wired(driver, **keys)
        heard, write = [], uart.write
        uart.write = lambda data, heard=heard, write=write: heard.append(data) or write(data)
        check(bench.sample(), 60, 0.95)
        equal(heard, [bytes.fromhex(request)])


def test_power_factor_is_withheld_at_low_load():
    readings = pzem(231.9, 0.212, 0.7, 0.01)  # as one meter read
    equal(readings, {"power_w": 0.7, "pf": "low_load", "mains_v": 231.9})
    for driver in KINDS:
        readings = wired(driver, 0, 0)[0].sample()
        equal((readings["power_w"], readings["pf"]), (0, "low_load"))


def test_the_voltage_in_captured_frames():
    near(from_frame("pzem004t", meters.CAPTURED_PZEM_24_W)["mains_v"], 225.7, tolerance=0.01)
    near(from_frame("bl0942", meters.CAPTURED_BL0942_44_W)["mains_v"], 234.3, tolerance=0.05)


def test_a_bad_supply_is_reported_as_its_voltage():
    for driver in KINDS:
        for volts in (48, 120, 170, 268, 347, 400):  # 400 V is a lost neutral
            readings = wired(driver, 60, 0.95, volts)[0].sample()
            near(readings["mains_v"], volts, tolerance=0.2)
            check(readings, 60, 0.95)


def test_the_voltage_is_left_out_where_measures_does_not_name_it():
    for driver in KINDS:
        equal(sorted(wired(driver, measures=["pf", "power_w"])[0].sample()), ["pf", "power_w"])


def test_a_missing_voltage_is_a_fault_of_its_own_where_measures_names_it():
    bench, meter, _ = wired("pzem004t", measures=["pf", "mains_v"])
    meter.mains = False
    equal(bench.sample(), {"pf": "no_reply", "mains_v": "no_reply"})


def test_figures_that_contradict_each_other_are_refused():
    for figures in (
        (230, 906166, 60, 0.95),
        (0, 0, 0, 0),
        (230, 0.27, 600, 1),
        (230, 0.27, 60, 0.5),
    ):
        equal(pzem(*figures), {"power_w": "implausible", "pf": "implausible"})


def test_no_reply_is_never_zero_and_the_wait_ends():
    for driver in KINDS:
        bench, meter, _ = wired(driver)
        meter.mains = False
        equal(bench.only(), "no_reply")
        assert bench.took_ms < 1500
        meter.mains = True
        check(bench.sample(), 60, 0.95)


def test_an_echo_stray_bytes_and_a_stale_reply_are_skipped():
    for driver in KINDS:
        bench, meter, uart = wired(driver, 20, 0.5)
        uart.spoil = lambda reply: reply + reply
        bench.sample()
        meter.power_w, meter.pf = 60, 0.95
        uart.echo, uart.spoil = True, lambda reply: b"\x00\x55\x01\x04" + reply
        check(bench.sample(), 60, 0.95)


def test_every_flipped_bit_is_caught():
    for driver, frame in (
        ("pzem004t", meters.CAPTURED_PZEM_24_W),
        ("bl0942", meters.CAPTURED_BL0942_44_W),
    ):
        for bit in range(8 * len(frame)):
            spoiled = bytearray(frame)
            spoiled[bit // 8] ^= 1 << bit % 8
            equal(from_frame(driver, bytes(spoiled)), {"power_w": "checksum", "pf": "checksum"})


def test_a_refusal_is_another_kind_of_device():
    equal(from_frame("sdm120", with_crc(b"\x01\x84\x02"))["pf"], "wrong_device")


def test_a_line_that_never_falls_silent_does_not_hold_the_node():
    bench, _, uart = wired("pzem004t")

    def babble(count):
        bench.board.sleep_ms(count)
        return b"\x01" * count

    uart.read = babble
    equal(bench.only(), "checksum")
    assert bench.took_ms < 10_000


def test_floats_that_are_not_numbers_are_refused():
    for register in (0, 6, 0x0C, 0x12, 0x1E):
        for text in ("7fc00000", "7f800000", "ff800000", "7f7fffff"):
            bench, meter, _ = wired("sdm120")
            meter.floats[register] = bytes.fromhex(text)
            equal(bench.only(), "implausible")
