"""Reading a DALI line, and what the gateway makes of its drivers."""

import pytest
from dali.gear import general

from lumenwatch.addresses import DaliInterface
from lumenwatch.sources import dali_interfaces
from lumenwatch.sources.dali import ADDRESSES, Line
from tests.support.dali_line import Bus, Driver, atx_led_hat, daliserver
from tests.support.sources import HOUR, START, open_criteria, source

D4I = {
    "tc_c": 60,  # 65 °C inside
    "ts_c": 58,
    "pf": 0.95,
    "mains_v": 230,
    "if_ma": 700,
    "power_w": 60,
    "energy_kwh": 123.456,
    "operating_h": 5000,
    "level_pct": 100,
    "lamp_failure": False,
    "serial": "1234567654321/1",
}
HALL = source("dali", interface="hasseb:/dev/hidraw0", line="hall", tc_offset_c=-5)
LAMP = "luminaires/town/hall-3"


def line_on(bus):
    return Line(bus.send, -5, lambda: bus.time_s, bus.rest)


def test_a_d4i_driver_gives_its_banks_and_older_gear_its_level_and_failure():
    old = Driver(9, d4i=False)
    old.has_failed = True
    line = line_on(Bus(Driver(3), old))
    found = {address: values for address in ADDRESSES if (values := line.read(address))}
    assert found == {3: D4I, 9: {"level_pct": 100, "lamp_failure": True}}


# IEC 62386-102 tabulates the logarithmic curve.
@pytest.mark.parametrize(
    ("arc", "is_linear", "level_pct"),
    [(0, False, 0), (1, False, 0.1), (170, False, 10.09), (229, False, 50.53), (127, True, 50)],
)
def test_the_level_follows_the_drivers_own_curve(arc, is_linear, level_pct):
    driver = Driver(0)
    driver.level, driver.is_linear = arc, is_linear
    assert line_on(Bus(driver)).read(0)["level_pct"] == level_pct


@pytest.mark.parametrize("mask", ["ff", "fe"])
def test_a_masked_value_is_missing_and_not_195_degrees(mask):
    driver = Driver(0)
    driver.set(205, 0x1B, mask)
    driver.set(205, 0x0E, mask)
    assert D4I.keys() - line_on(Bus(driver)).read(0).keys() == {"tc_c", "pf"}


def test_a_full_line_is_only_asked_and_is_left_free_most_of_the_time():
    bus = Bus(*map(Driver, ADDRESSES))
    line = line_on(bus)
    assert [line.read(address) for address in ADDRESSES] == [D4I] * 64
    assert {type(x) for x in bus.commands if not x.is_query} == {general.DTR0, general.DTR1}
    assert bus.busy_share <= 0.2501


@pytest.mark.parametrize("meddling", [general.DTR0(0x10), general.DTR1(206)])
def test_another_controller_on_the_bus_can_cost_a_value_but_never_falsify_one(meddling):
    for nth in range(120):
        driver = Driver(0)
        bus = Bus(driver)
        bus.before_each = lambda _, b=bus, d=driver, n=nth: (
            len(b.commands) == n and d.send(meddling)
        )
        found = line_on(bus).read(0)
        assert found.items() <= D4I.items()
        assert len(found) >= len(D4I) - 1


def test_a_driver_that_is_switched_while_it_is_read_gives_nothing_in_that_round():
    driver = Driver(0)
    bus = Bus(driver)
    bus.before_each = lambda _: len(bus.commands) == 20 and driver.send(general.Off(0))
    assert line_on(bus).read(0) is None


def test_two_drivers_at_one_address_are_not_read_as_one():
    assert line_on(Bus(Driver(5), Driver(5))).read(5) is None


@pytest.mark.parametrize("interface", [daliserver, atx_led_hat])
def test_it_reads_the_same_through_an_interface(interface):
    driver = Driver(3)
    driver.level, driver.is_linear = 127, True
    with (
        interface(Bus(driver)) as named,
        dali_interfaces.connected(DaliInterface.parse(named)) as send,
    ):
        line = Line(send, -5, sleep=lambda _: None)
        assert (line.read(3), line.read(4)) == (D4I | {"level_pct": 50}, None)


@pytest.mark.parametrize("kind", ["tridonic", "hasseb", "luba232", "scirs232", "atxled"])
def test_an_interface_that_is_not_plugged_in_is_an_error_of_the_system(tmp_path, kind):
    interface = DaliInterface.parse(f"{kind}:{tmp_path}/absent")
    with pytest.raises(OSError, match=r"opened|No such file"), dali_interfaces.connected(interface):
        pass


def hear_hourly(town, hours, **changes):
    for hour in hours:
        counters = {"operating_h": 5000 + hour, "energy_kwh": 123.456 + 0.06 * hour}
        values = D4I | counters | changes | {"time": START + hour * HOUR}
        town.hear("lumenwatch/dali/town/hall/hall-3", values, START + hour * HOUR)


def test_a_drivers_own_hour_counter_gives_its_age(estate):
    town = estate(HALL)
    hear_hourly(town, range(73))
    assert town.lamp("hall-3")["operating_h"] == 72
    before_h = town.get(f"{LAMP}/forecast")["wear"]["before_node_h"]
    assert before_h == pytest.approx({"driver": 5000, "module": 5000}, rel=0.01)


def test_older_gear_is_judged_by_its_lamp_failure(estate):
    town = estate(HALL)
    for hour in range(30):
        values = {"level_pct": 100 if hour < 24 else None, "lamp_failure": hour >= 24}
        town.hear("lumenwatch/dali/town/hall/hall-3", values, START + hour * HOUR)
    assert open_criteria(town.lamp("hall-3")) == ["lamp_out"]


def test_a_new_serial_number_offers_driver_replaced_and_records_nothing_by_itself(estate):
    town = estate(HALL)
    hear_hourly(town, range(50))
    assert town.lamp("hall-3")["new_driver"] is None
    for hour in range(50, 61):
        hear_hourly(town, [hour], serial="1234567654321/2", operating_h=hour - 50, energy_kwh=0)
    offer = town.lamp("hall-3")["new_driver"]
    assert (offer["old_serial"], offer["serial"]) == (D4I["serial"], "1234567654321/2")
    assert town.get(f"{LAMP}/service") == []

    town.post(f"{LAMP}/service", action="replace_driver", time=offer["replaced"])
    lamp = town.lamp("hall-3")
    assert (lamp["new_driver"], lamp["operating_h"]) == (None, 60)
    # Ten or eleven hours of the 141,421 that it has at 60 °C.
    assert lamp["capacitor_life_used_pct"] == pytest.approx(0.0074, abs=0.0005)


def test_the_offer_can_be_dismissed(estate):
    town = estate(HALL)
    hear_hourly(town, [0])
    hear_hourly(town, [1], serial="other")
    assert town.http.delete(f"/api/v1/{LAMP}/new-driver").json()["new_driver"] is None
    hear_hourly(town, [2], serial="other")
    assert town.lamp("hall-3")["new_driver"] is None
