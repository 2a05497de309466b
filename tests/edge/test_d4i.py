from tests.support.checks import equal, near
from tests.support.hardware.board import Bench
from tests.support.hardware.dali import Gear, LedWarrior14
from tests.support.hardware.i2c import I2c

HEALTHY = {"tc_c": 58, "pf": 0.95, "power_w": 40, "level_pct": 70, "if_ma": 980}


def wired(**keys):
    bench = Bench("d4i", tc_offset_c=-7, **keys)
    gear = Gear(bench.board)
    interface = LedWarrior14(bench.board, gear)
    return bench.plug(i2c=I2c(interface)), gear, interface


def check(readings, **changes):
    expected = dict(HEALTHY, **changes)
    equal(sorted(readings), sorted(expected))
    for name, value in expected.items():
        if isinstance(value, (str, list)):
            equal(readings[name], value)
        else:
            near(readings[name], value, rel=1e-6)


def after_setting(bank, location, text):
    bench, gear, _ = wired()
    gear.set(bank, location, text)
    return bench.sample()


def test_a_healthy_driver_is_read_and_left_as_it_was():
    bench, gear, interface = wired()
    check(bench.sample())
    equal((gear.latched, gear.commands_obeyed), ({}, []))
    assert bench.took_ms < 2000 and interface.frames < 60


def test_its_counters_and_ratings_are_told_to_the_installer():
    bench, gear, _ = wired()
    bench.sample()
    expected = {"internal_c": 65, "operating_h": 4000, "starts": 365, "energy_wh": 123456}
    equal(bench.notes(), dict(expected, load_w=36, rated_life_h=100_000, internal_at_25c_c=70))
    equal((gear.latched, gear.commands_obeyed), ({}, []))


def test_mask_and_tmask_are_never_scaled():
    for byte, reason in (("ff", "unavailable"), ("fe", "not_ready")):
        check(after_setting(205, 0x1B, byte), tc_c=reason)
        check(after_setting(206, 0x14, "ff" + byte), if_ma=reason)
        check(after_setting(202, 0x0C, "ffffff" + byte), power_w=reason, pf=reason)
    check(after_setting(205, 0x0E, "fe"), pf="not_ready")
    check(after_setting(206, 0x14, "00ff"), if_ma=255)


def test_the_supply_voltage_is_in_tenths_of_a_volt():
    check(after_setting(205, 0x0B, "08fc"), mains_v=230)
    check(after_setting(205, 0x0B, "0a78"), mains_v=268)


def test_gear_that_does_not_measure_its_supply_is_at_fault_only_if_asked_for_it():
    for text, reason in (("ffff", "unavailable"), ("fffe", "not_ready"), ("0000", "implausible")):
        check(after_setting(205, 0x0B, text))
        bench, gear, _ = wired(measures="mains_v")
        gear.set(205, 0x0B, text)
        equal(bench.only(), reason)


def test_gear_that_is_silent_about_its_supply_still_gives_its_power_factor():
    bench, gear, _ = wired()
    gear.banks[205] = [None if at in (0x0B, 0x0C) else x for at, x in enumerate(gear.banks[205])]
    check(bench.sample())


def test_scales_of_power():
    check(after_setting(202, 0x0B, "0100000004"))
    check(after_setting(202, 0x0B, "fd00009c40"))
    check(after_setting(202, 0x0B, "07"), power_w="bad_frame", pf="bad_frame")
    check(after_setting(202, 0x0B, "ff00000004"), power_w=0.4, pf="low_load")


def test_without_a_stated_power_factor_it_comes_from_apparent_power():
    bench, gear, _ = wired()
    gear.set(205, 0x0E, "ff")
    check(bench.sample(), pf=0.8)
    del gear.banks[203]
    check(bench.sample(), pf="unavailable")


def test_ts_is_read_on_request():
    bench, gear, _ = wired(measures=["ts_c"])
    equal(bench.only(), "unavailable")
    gear.set(206, 0x20, "96")
    equal(bench.only(), 90)


def test_a_value_that_changes_between_its_bytes_is_not_torn():
    bench, gear, _ = wired()
    values = ["ff000001ff", "ff00000200"]
    gear.set(202, 0x0B, values[0])
    gear.on_read = lambda: values.reverse() or gear.set(202, 0x0B, values[0])
    for _ in range(4):
        near(bench.sample()["power_w"], 51.15, tolerance=0.051)


def test_another_controller_moving_the_pointers_gives_no_false_reading():
    for pointer, value in (("dtr0", 0x03), ("dtr1", 206)):
        bench, gear, _ = wired()
        gear.on_read = lambda gear=gear, move=(pointer, value): setattr(gear, *move)
        equal((bench.only(), gear.latched), ("not_ready", {}))


def test_an_overheard_answer_is_not_taken_for_ours():
    bench, _, interface = wired()
    interface.overhear(0x09, 0xC8)
    check(bench.sample())


def test_a_failed_lamp_does_not_pass_for_one_that_is_switched_off():
    bench, gear, _ = wired()
    bench.sample()
    gear.set(205, 0x1C, "00")
    gear.set(206, 0x14, "000000")
    check(bench.sample(), level_pct=0, if_ma=0)
    gear.set(206, 0x16, "01")
    check(bench.sample(), if_ma=0, flicker_flags=["lamp_failure"])


def test_two_drivers_need_a_short_address():
    for short_address, expected in ((None, "ambiguous"), (0, 58), (5, 33), (6, "no_reply")):
        bench, _, interface = wired(short_address=short_address)
        interface.gear.append(Gear(bench.board, 5))
        interface.gear[1].set(205, 0x1B, "64")
        equal(bench.sample()["tc_c"], expected)


def test_each_trouble_on_the_bus_is_named_and_ends_in_time():
    bench, gear, interface = wired()
    for interface.forced_status, interface.gear, reason, note in (
        (0x80, [gear], "line_low", "bus_down"),
        (0x40, [gear], "not_ready", "busy"),
        (0x00, [], "no_reply", "no_gear"),
    ):
        equal((bench.only(), bench.notes()["dali"]), (reason, note))
        assert bench.took_ms < 1000
    interface.gear = [gear]
    check(bench.sample())
