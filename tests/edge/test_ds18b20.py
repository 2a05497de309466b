import os

from lumenwatch_edge.drivers._crc import modbus_crc, onewire_crc, sensirion_crc
from tests.support.checks import equal
from tests.support.hardware.board import Bench
from tests.support.hardware.onewire import (
    CAPTURED_23_C,
    CAPTURED_POWER_ON,
    Ds18b20,
    OneWire,
    with_crc,
)


def wired(celsius=70.5, rom=None, **traits):
    bench = Bench("ds18b20", measures="tc_c", rom=rom)
    probe = Ds18b20(bench.board, celsius, **traits)
    return bench.plug(onewire=OneWire(probe)), probe


def reading_of(frame):
    bench, probe = wired()
    probe.frame = frame
    return bench.only()


def test_checksums_match_their_published_vectors():
    equal(onewire_crc(bytes.fromhex("50054b467fff0c10")), 0x1C)
    equal(sensirion_crc(b"\xbe\xef"), 0x92)
    equal(modbus_crc(bytes.fromhex("010400000002")), 0xCB71)


def test_published_scratchpads():
    equal(reading_of(CAPTURED_23_C), 23)
    equal(reading_of(bytes.fromhex("5eff4b467fff0210b6")), -10.125)


def test_the_power_on_value_is_refused_and_a_true_85_is_not():
    equal(reading_of(CAPTURED_POWER_ON), "power_on")
    equal(reading_of(bytes.fromhex("50054b467fff1010bd")), 85)


def test_one_brown_out_costs_only_a_second_conversion():
    for traits in ({}, {"clone": True}, {"clone": True, "power_on_c": 25}):
        bench, probe = wired(**traits)
        probe.resets = 1
        equal(bench.only(), 70.5)


def test_a_clone_is_believed_at_85_only_when_it_was_nearly_there():
    for before_c, expected in ((84.5, 85), (60, "power_on")):
        bench, probe = wired(before_c, clone=True)
        equal(bench.only(), before_c)
        probe.celsius = 85
        equal(bench.only(), expected)


def test_a_genuine_probe_that_resets_near_85_is_not_believed():
    bench, probe = wired(84.5)
    bench.only()
    probe.resets = 2
    equal(bench.only(), "power_on")


def test_a_broken_wire_never_looks_like_a_cold_probe():
    equal(reading_of(bytes(9)), "line_low")
    equal(reading_of(b"\xff" * 9), "no_reply")
    equal(reading_of(CAPTURED_23_C[:8] + b"\0"), "checksum")
    equal(reading_of(with_crc(bytes.fromhex("ff074b467fff0110"))), "out_of_range")
    bench, _ = wired()
    bench.board.buses["onewire"].held_low = True
    equal(bench.only(), "line_low")


def test_the_undefined_bits_of_a_coarse_conversion_are_dropped():
    equal(reading_of(with_crc(bytes.fromhex("77014b461fff0910"))), 23)


def test_a_probe_that_is_unplugged_is_found_again():
    bench, probe = wired()
    wire = bench.board.buses["onewire"]
    for probes, expected in (([probe], 70.5), ([], "no_reply"), ([probe], 70.5)):
        wire.probes = probes
        equal(bench.only(), expected)


def test_probes_on_one_wire_are_told_apart_by_rom():
    for rom, expected in (
        ("28-000000000002", 40),
        ("28-0316a2794bff", 70.5),
        ("28-000000000003", "no_reply"),
        (None, "ambiguous"),
    ):
        bench, _ = wired(rom=rom)
        bench.board.buses["onewire"].probes.append(Ds18b20(bench.board, 40, serial=2))
        equal(bench.only(), expected)
        equal(bench.notes()["found"], ["28-000000000002", "28-0316a2794bff"])


def test_the_kernels_file_is_read_from_its_first_line(folder):
    bench = Bench("ds18b20", measures="ts_c")
    bench.board.w1_folder = folder
    os.mkdir(folder + "/28-0316a2794bff")
    last_good = "70 01 4b 46 7f ff 10 10 e1 t=23000\n"
    for text, expected in (
        ("70 01 4b 46 7f ff 10 10 e1 : crc=e1 YES\n" + last_good, 23),
        ("71 01 4b 46 7f ff 10 10 e1 : crc=a2 NO\n" + last_good, "checksum"),
        ("ff ff ff ff ff ff ff ff ff : crc=c9 NO\n" + last_good, "no_reply"),
        ("50 05 4b 46 7f ff 0c 10 1c : crc=1c YES\n", "power_on"),
        ("no such thing", "bad_frame"),
        ("", "no_reply"),
    ):
        with open(folder + "/28-0316a2794bff/w1_slave", "w") as file:
            file.write(text)
        equal(bench.only(), expected)
