import re
import tomllib

import pytest

from lumenwatch.errors import InputError
from lumenwatch.node.sensor_config import check_sensors, driver_names
from lumenwatch.node.sensor_hints import hint
from lumenwatch_edge import drivers
from lumenwatch_edge.sensors import REASONS
from tests.support.hardware.everything import DEVICES
from tests.support.servers import ROOT

PROBE = {"driver": "ds18b20", "measures": "tc_c", "pin": 4}
METER = {"driver": "pzem004t", "tx": 18, "rx": 19}
LIGHT = {"driver": "photodiode", "pin": 34, "dark_mv": 300}
AIR = {"driver": "sht4x", "sda": 21, "scl": 22}
SPI = {"sck": 14, "mosi": 13, "miso": 27, "cs": 5}
RTD = {"driver": "max31865", "measures": "ts_c"} | SPI
NTC = {"driver": "ntc", "measures": "tc_c", "channel": 0} | SPI
ROM_1, ROM_2 = {"rom": "28-000000000001"}, {"rom": "28-000000000002", "measures": "ts_c"}


def refusal(entries, board="esp32"):
    with pytest.raises(InputError) as caught:
        check_sensors(entries, board, "pole.toml")
    assert "\n" not in str(caught.value)
    return str(caught.value).removeprefix("pole.toml: ")


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        (LIGHT | {"pin": 25}, ".pin = 25: GPIO 25 is on ADC2, which fails while Wi-Fi is on"),
        (LIGHT | {"pin": 21}, ".pin = 21: GPIO 21 has no ADC; use GPIO 32 to 39"),
        (PROBE | {"pin": 7}, ".pin = 7: GPIO 7 is wired to the flash"),
        (PROBE | {"pin": 34}, ".pin = 34: GPIO 34 is an input only"),
        (PROBE | {"pin": 12}, ".pin = 12: this line idles high"),
        (PROBE | {"pin": 0}, ".pin = 0: a sensor can hold GPIO 0 low at power-on"),
        (METER | {"rx": 0}, ".rx = 0: a sensor can hold GPIO 0 low at power-on"),
        (PROBE | {"pin": 2}, ".pin = 2: this line idles high, and GPIO 2 held high blocks"),
        (METER | {"driver": "bl0942", "baud": 19200}, ".baud = 19200: should be one of 4800, 9600"),
        (PROBE | {"pin": 24}, ".pin = 24: the ESP32 has no GPIO 24"),
        (METER | {"tx": 1}, ".tx = 1: GPIO 1 carries the console"),
        (METER | {"rx": 18}, ".rx = 18: GPIO 18 has another use"),
        (METER | {"uart": 0}, ".uart = 0: should be one of 1, 2"),
        (METER | {"device": "/dev/serial0"}, ".device is not a key of pzem004t here"),
        (METER | {"adress": 2}, ".adress is not a key of pzem004t (did you mean address?)"),
        (METER | {"address": True}, ".address = True: should be a whole number from 1 to 248"),
        (METER | {"measures": "lux"}, ".measures = 'lux': pzem004t can measure pf, power_w"),
        (METER | {"driver": "PZEM-004T"}, ".driver = 'PZEM-004T': no such driver (did you mean"),
        (METER | {"driver": "_crc"}, ".driver = '_crc': no such driver"),
        (METER | {"driver": ["a"]}, ".driver = ['a']: no such driver"),
        (PROBE | {"rom": "0316a2794bff"}, ".rom = '0316a2794bff': should be text such as '28-"),
        (PROBE | {"measures": ["tc_c", "ts_c"]}, ".measures = ['tc_c', 'ts_c']: one probe"),
        (LIGHT | {"dark_mv": float("nan")}, ".dark_mv = nan: should be a number from 220 to"),
        (LIGHT | {"dark_mv": "300"}, ".dark_mv = '300': should be a number"),
        (AIR | {"address": 44}, ".address = 44: should be a whole number from 68 to 70"),
        (RTD | {"r0_ohm": 1000, "reference_ohm": 430}, ": reference_ohm should be 2.5 to 10"),
        (AIR | {"driver": "d4i"}, ": the driver reports its inside, not Tc: set tc_offset_c"),
        ({"driver": "ds18b20", "pin": 4}, ".measures is missing"),
        ({"driver": "photodiode", "pin": 34}, ".dark_mv is missing"),
        ({"driver": "sht4x", "sda": 21}, ".scl is missing"),
        ({"pin": 4}, ".driver is missing"),
        ({"driver": "level_from_power"}, ": level_from_power needs a sensor that measures power_w"),
        ({"driver": "level_from_power", "idle_w": 9, "full_w": 8}, ": idle_w should be below"),
        ({"driver": "level_0_10v", "pin": 35, "divider": 5, "off_v": 2}, ": off_v, min_v and"),
        ({"driver": "uv_analog", "pin": 35, "zero_mv": 990, "reference_mv": 999}, ": reference"),
    ],
)
def test_a_bad_table_is_refused_with_its_key_and_cause(entry, expected):
    assert refusal([entry]).startswith("sensor[1]" + expected)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (PROBE, METER | {"rx": 4}, ".rx = 4: GPIO 4 has another use in sensor[1]"),
        (PROBE, PROBE | {"pin": 5}, ": sensor[1] already measures tc_c"),
        (PROBE | ROM_1, PROBE | ROM_2 | ROM_1, ".rom = '28-000000000001': sensor[1] has the same"),
        (AIR, AIR | {"driver": "opt4048"}, ".address = 68: sensor[1] has the same on this bus"),
        (AIR, {"driver": "veml7700", "sda": 22, "scl": 21}, ".sda = 22: GPIO 22 has another use"),
        (METER, METER | {"driver": "sdm120"}, ": needs a serial port of its own"),
        (METER, METER | {"tx": 16, "rx": 17}, ".uart = 1: sensor[1] has it on other pins"),
        (RTD, NTC, ": has the same chip select as sensor[1]"),
        (NTC, NTC | {"measures": "ts_c"}, ".channel = 0: sensor[1] has the same"),
        (LIGHT, {"driver": "ntc", "measures": "ts_c", "pin": 34}, ".pin = 34: GPIO 34 has"),
    ],
)
def test_sensors_that_clash(first, second, expected):
    assert refusal([first, second]).startswith("sensor[2]" + expected)


def test_each_board_has_its_own_rules():
    assert "ADC2" in refusal([LIGHT | {"pin": 5}], "esp32c3")
    assert "flash" in refusal([PROBE | {"pin": 14}], "esp32c3")
    assert "at power-on" in refusal([PROBE | {"pin": 9}], "esp32c3")
    assert check_sensors([AIR | {"sda": 8, "scl": 9}], "esp32c3", "")  # as most boards label them
    assert "use GPIO 1 to 10" in refusal([LIGHT | {"pin": 11}], "esp32s3")
    assert "blocks installing" in refusal([PROBE | {"pin": 46}], "esp32s3")
    assert "dtoverlay=w1-gpio" in refusal([PROBE], "pi")
    assert "MCP3208" in refusal([LIGHT], "pi")


def test_buses_may_be_shared_and_defaults_are_filled_in():
    probes = [PROBE | {"rom": " 28-0316A2794BFF"}, PROBE | ROM_2]
    checked = check_sensors([*probes, METER, AIR, AIR | {"driver": "veml7700"}], "esp32", "")
    assert (checked[0]["rom"], checked[2]["uart"]) == ("28-0316a2794bff", 1)
    uv = {"driver": "uv_analog", "reference_mv": 900, "channel": 1} | SPI
    assert len(check_sensors([NTC, uv, RTD | {"cs": 15}], "esp32", "")) == 3
    assert check_sensors([{"driver": "sdm120"}], "pi", "")[0]["device"] == "/dev/serial0"


def test_every_driver_with_a_device_has_a_fake():
    assert {name for name in driver_names() if drivers.load(name).BUS} == set(DEVICES)


def test_the_manual_has_every_driver_key_and_reason():
    manual = (ROOT / "docs/sensors.md").read_text()
    keys = [key for name in driver_names() for key in drivers.load(name).KEYS]
    assert [word for word in (*driver_names(), *keys, *REASONS) if f"`{word}`" not in manual] == []


def test_the_builds_in_the_manual_are_accepted():
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/hardware.md").read_text(), re.DOTALL)
    for board, block in zip(("esp32s3", "pi", "esp32s3"), blocks, strict=True):
        assert check_sensors(tomllib.loads(block)["sensor"], board, "hardware.md")


def test_every_reason_has_advice_of_its_own():
    advice = {hint({"driver": "simulated"}, reason, {}) for reason in REASONS}
    assert len(advice) == len(REASONS) and not any("does not know" in each for each in advice)
    assert "does not know the reason new" in hint({"driver": "newer"}, "new", {"found": 3})


def test_advice_uses_what_the_sensor_saw():
    found = {"found": ["28-00000000000a", "28-00000000000b"]}
    assert "one of 28-00000000000a, 28-00000000000b" in hint(PROBE, "ambiguous", found)
    assert "28-000000000001 is not on this bus" in hint(PROBE | ROM_1, "no_reply", found)
    assert "pull-up" in hint(PROBE, "no_reply", {"found": []})
    assert "its own request" in hint(METER, "no_reply", {"echo": True})
    assert "reads 142 mV" in hint(LIGHT, "open_circuit", {"input_mv": 142})
    assert "modprobe i2c-dev" in hint({"driver": "sht4x", "device": "/dev/i2c-1"}, "no_bus", {})
    assert "ttyAMA0" in hint({"driver": "sdm120", "device": "/dev/serial0"}, "no_reply", {})
    assert "bus supply" in hint({"driver": "d4i"}, "line_low", {"dali": "bus_down"})
