"""Each kind of source, with messages as real devices were recorded sending them.

A comment names the public report that a recording is from. The other messages have the same forms
with other values, since most recordings are of an idle plug.
"""

import json

import pytest

from tests.support.sources import START, chirpstack_event, source

# arendst/Tasmota 20459
TASMOTA_STATE = (
    '{"Time":"2024-01-14T18:03:15","Uptime":"0T00:03:14","UptimeSec":194,"Heap":183,'
    '"SleepMode":"Dynamic","Sleep":50,"LoadAvg":21,"MqttCount":1,"POWER":"ON"}'
)
TASMOTA_SENSOR = (
    '{"Time":"2024-01-14T18:03:15","ENERGY":{"TotalStartTime":"2024-01-14T18:02:42",'
    '"Total":1066.000,"Yesterday":0.000,"Today":0.000,"Period":0.00,"Power":0.00,'
    '"ApparentPower":0.00,"ReactivePower":0.00,"Factor":0.00,"Voltage":227.7,"Current":0.000}}'
)
# iobroker-community-adapters/ioBroker.shelly 1592
SHELLY = "shelly1pmminig3-5432044edbc0"
SHELLY_STATUS = (
    '{"id":0,"source":"MQTT","tag":null, "output":true, "apower":11.5, "voltage":240.3, '
    '"freq":50.0, "current":0.073, "aenergy":{"total":152669.987,"by_minute":[0.000,0.000,0.000],'
    '"minute_ts":1788945240}, "temperature":{"tC":55.0, "tF":131.0}}'
)
SHELLY_EVENT = (
    f'{{"src":"{SHELLY}","dst":"{SHELLY}/events","method":"NotifyStatus",'
    '"params":{"ts":1788945292.88,"switch:0":{"apower":11.5,"current":0.071}}}'
)
# Koenkk/zigbee2mqtt 32463
ZIGBEE_PLUG = (
    '{"child_lock":"UNLOCK","countdown":0,"current":0,"energy":12.05,"identify":null,'
    '"indicator_mode":"off/on","last_seen":"2026-07-27T09:41:41+02:00","linkquality":43,'
    '"power":0,"power_outage_memory":"off","state":"OFF","voltage":243}'
)
# The test vectors of NAS's UL20xx codec.
NAS_STATUS = {
    "packet_type": "status_packet",
    "mcu_temperature__C": 22,
    "dimming_source": [
        {
            "address": "dali_single_9",
            "dimming_level__percent": 25,
            "status": {"lamp_failure": False},
        },
        {
            "address": "dali_single_4",
            "dimming_level__percent": "n/a",
            "status": {"lamp_failure": True},
        },
    ],
}
NAS_USAGE = {
    "packet_type": "usage_packet",
    "consumption": [
        {
            "address": "dali_single_9",
            "active_energy__Wh": 234567,
            "active_power__W": 42,
            "power_factor": 0.93,
            "mains_voltage__V": 229,
            "driver_operating_time__h": 13279,
            "lamp_on_time__h": 5533,
        }
    ],
}
EUI = "70b3d5b020041a2c"


def known(luminaire):
    return {name: value for name, value in luminaire["readings"].items() if value is not None}


def tasmota(**parts):
    return {"Time": "1970-01-01T00:05:12"} | parts


def test_tasmota_gives_its_relay_and_its_meter_in_separate_messages(estate):
    town = estate(source("tasmota"))
    town.hear("tele/athomspv3a/STATE", TASMOTA_STATE)
    town.hear("tele/athomspv3a/SENSOR", TASMOTA_SENSOR)
    town.hear("stat/athomspv3a/RESULT", '{"TelePeriod":300}')
    # A factor of 0 is the meter's way to say that it has none.
    assert known(town.lamp("athomspv3a")) == {"level_pct": 100, "power_w": 0, "mains_v": 227.7}
    assert town.reports("athomspv3a")[0]["time"] == START  # its own has no zone
    assert town.set_aside() == []


def test_tasmota_probes_in_fahrenheit_are_converted_and_its_own_temperature_is_not_tc(estate):
    town = estate(source("tasmota"))
    meter = {"Power": 57, "Factor": 0.96, "Voltage": 230}
    probe = {"Id": "01144A0CB2AA", "Temperature": 167.0}
    town.hear("tele/a/SENSOR", tasmota(ENERGY=meter, DS18B20=probe, TempUnit="F"))
    town.hear("tele/b/SENSOR", tasmota(ENERGY=meter, ANALOG={"Temperature": 44.1}, TempUnit="C"))
    assert town.lamp("a")["readings"]["tc_c"] == 75
    assert town.devices()["a"]["notes"] == [
        "its only DS18B20 is taken to be on the driver's Tc point"
    ]
    assert known(town.lamp("b")) == {"power_w": 57, "pf": 0.96, "mains_v": 230}


def test_paths_say_which_of_several_tasmota_probes_is_which(estate):
    paths = {"tc_c": '"DS18B20-2".Temperature', "ta_c": '"DS18B20-1".Temperature'}
    town = estate(source("tasmota", readings=paths))
    probes = {"DS18B20-1": {"Temperature": 9.5}, "DS18B20-2": {"Temperature": 61.2}}
    town.hear("tele/a/SENSOR", tasmota(ENERGY={"Power": 57}, **probes))
    assert known(town.lamp("a")) == {"power_w": 57, "tc_c": 61.2, "ta_c": 9.5}


def test_a_tasmota_with_two_channels_is_two_luminaires(estate):
    town = estate(source("tasmota"))
    meter = {"Total": 3.2, "Power": [57, 0], "Factor": [0.96, 0], "Voltage": 231}
    town.hear("tele/dual/STATE", tasmota(POWER1="ON", POWER2="OFF"))
    town.hear("tele/dual/SENSOR", tasmota(ENERGY=meter))
    assert known(town.lamp("dual")) == {"level_pct": 100, "power_w": 57, "pf": 0.96, "mains_v": 231}
    assert known(town.lamp("dual-2")) == {"level_pct": 0, "power_w": 0, "mains_v": 231}


def test_a_shelly_without_a_pf_has_it_derived_and_events_change_only_what_they_name(estate):
    town = estate(source("shelly"))
    town.hear(f"{SHELLY}/status/switch:0", SHELLY_STATUS, at=1788945290)
    expected = {"level_pct": 100, "power_w": 11.5, "mains_v": 240.3}
    assert known(town.get(f"luminaires/town/{SHELLY}")) == expected | {"pf": 0.656}
    town.hear(f"{SHELLY}/events/rpc", SHELLY_EVENT, at=1788945293)
    town.hear(f"{SHELLY}/status/sys", '{"mac":"5432044EDBC0","restart_required":false}')
    lamp = town.lamp(SHELLY)
    assert known(lamp) == expected | {"pf": 0.674}
    assert lamp["capacitor_life_estimated"]
    assert town.devices()[SHELLY]["criteria_need"]["tc_overshoot"] == "tc_c"


def test_a_shelly_that_is_off_has_no_pf(estate):
    town = estate(source("shelly"))
    town.hear(
        "shellyplus2pm-Einfahrt/status/switch:0",  # ioBroker.shelly 813
        '{"id":0, "source":"init", "output":false, "apower":0.0, "voltage":230.8, "freq":50.0, '
        '"current":0.000, "pf":0.00, "aenergy":{"total":123.585,"by_minute":[0.000,0.000,0.000],'
        '"minute_ts":1698999959},"temperature":{"tC":44.9, "tF":112.9}}',
    )
    lamp = town.lamp("shellyplus2pm-Einfahrt")
    assert known(lamp) == {"level_pct": 0, "power_w": 0, "mains_v": 230.8}


def test_the_probe_of_a_shelly_add_on_is_named_by_a_path(estate):
    town = estate(source("shelly", readings={"tc_c": '"temperature:100".tC'}))
    town.hear("porch/status/switch:0", SHELLY_STATUS)
    town.hear("porch/status/temperature:100", '{"id": 100,"tC":61.5, "tF":142.7}')
    assert known(town.lamp("porch")).items() >= {"tc_c": 61.5, "power_w": 11.5}.items()


def test_zigbee2mqtt_has_its_own_time_and_may_publish_each_attribute_too(estate):
    town = estate(source("zigbee2mqtt"))
    town.hear("zigbee2mqtt/z1", ZIGBEE_PLUG, at=1785138105)
    town.hear("zigbee2mqtt/z1/power", "0")
    town.hear("zigbee2mqtt/z1/set", '{"state":"ON"}')
    town.hear("zigbee2mqtt/bridge/state", '{"state":"online"}')
    assert town.nodes() == ["z1"]
    assert known(town.lamp("z1")) == {"level_pct": 0, "power_w": 0, "mains_v": 243}
    assert town.reports("z1")[0]["time"] == 1785138101


@pytest.mark.parametrize(("state", "level_pct"), [("ON", 50), ("OFF", 0)])
def test_a_zigbee_brightness_counts_only_while_the_lamp_is_on(estate, state, level_pct):
    town = estate(source("zigbee2mqtt"))
    town.hear("zigbee2mqtt/hall/LTS-BA-3-office main", {"brightness": 127, "state": state})
    assert known(town.lamp("hall-LTS-BA-3-office-main")) == {"level_pct": level_pct}


def test_one_zigbee_meter_for_two_channels_tells_of_the_lamp_that_is_on_alone(estate):
    town = estate(source("zigbee2mqtt"))
    town.hear(
        "zigbee2mqtt/front_outdoor_lights",  # Koenkk/zigbee2mqtt 2657
        '{"state_l1":"ON","linkquality":54,"state_l2":"OFF","power":35.1,"consumption":2.89,'
        '"temperature":33}',
    )
    assert known(town.lamp("front_outdoor_lights")) == {"level_pct": 100, "power_w": 35.1}
    assert known(town.lamp("front_outdoor_lights-2")) == {"level_pct": 0, "power_w": 0}


@pytest.mark.parametrize(
    "payload",
    [
        # Koenkk/zigbee-herdsman-converters 4265
        '{"action":"single","battery":100,"linkquality":167,"power_outage_count":13,'
        '"temperature":33,"voltage":3245}',
        '{"contact":true,"linkquality":86,"voltage":2995}',
        '{"position":100,"state":"OPEN"}',
        '{"temperature":21.4,"humidity":48}',
    ],
)
def test_a_button_a_door_contact_or_a_blind_is_heard_and_is_no_luminaire(estate, payload):
    town = estate(source("zigbee2mqtt"))
    town.hear("zigbee2mqtt/0x00158d00067bd278", payload)
    assert (town.nodes(), town.set_aside()) == ([], [])
    assert town.devices()["0x00158d00067bd278"]["readings"] == {}


def test_esphome_has_a_topic_for_each_sensor(estate):
    town = estate(source("esphome"))
    states = {"plug_power": "55.2", "plug_voltage": "230.0", "plug_current": "0.250"}
    states |= {"driver_temperature": "nan", "wifi_signal": "-61", "apparent_power": "57.5"}
    for name, state in states.items():
        town.hear(f"yard/sensor/{name}/state", state)
    town.hear("yard/switch/relay/state", "ON")
    town.hear("yard/switch/yard_restart/state", "OFF")
    expected = {"level_pct": 100, "power_w": 55.2, "mains_v": 230, "pf": 0.96}
    assert known(town.lamp("yard")) == expected


def test_esphome_devices_that_are_no_lamps_are_left_alone(estate):
    town = estate(source("esphome"))
    # syssi/esphome-soyosource-gtn-virtual-meter 71, and esphome/issues 2404
    town.hear("attic-powerwall/sensor/inverter0_power_demand/state", "190")
    town.hear("attic-powerwall/switch/attic-powerwall_restart/state", "OFF")
    town.hear(
        "usbinlinepwmmer_rubbertree/light/rubber_tree_lights/state",
        '{"effect":"None","color_mode":"brightness","brightness":255,"color":{}}',
    )
    assert (town.nodes(), town.set_aside()) == ([], [])


def test_an_esphome_sensor_of_any_name_is_read_by_a_path(estate):
    paths = {"tc_c": "probe_1", "energy_kwh": {"path": "total", "scale": 0.001}}
    town = estate(source("esphome", readings=paths))
    town.hear("yard/sensor/probe_1/state", "64.25")
    town.hear("yard/sensor/total/state", "1500")
    assert town.devices()["yard"]["readings"] == {"tc_c": 64.25, "energy_kwh": 1.5}


D4I_PATHS = {"tc_c": "internal_temp", "pf": "power_factor", "level_pct": "dim_value"}
D4I = {"internal_temp": 58, "light_src_temp": 49, "power_factor": 0.97, "dim_value": 70}


def chirpstack_3():
    event = {"applicationID": "9", "devEUI": "cLPVsCAEGiw=", "fCnt": 12, "data": "AQ=="}
    event |= {"objectJSON": json.dumps(D4I), "publishedAt": "2025-12-31T23:00:00.123456789Z"}
    return "chirpstack", (f"application/9/device/{EUI}/event/up", event)


def the_things_stack():
    message = {
        "end_device_ids": {"device_id": EUI, "application_ids": {"application_id": "street"}},
        "received_at": "2025-12-31T23:00:00.358270423Z",
        "uplink_message": {"f_port": 1, "f_cnt": 9, "frm_payload": "AQ==", "decoded_payload": D4I},
    }
    return "ttn", (f"v3/street@ttn/devices/{EUI}/up", message)


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("chirpstack", chirpstack_event(EUI, START - 3600, D4I)),
        chirpstack_3(),
        the_things_stack(),
    ],
)
def test_an_uplink_is_read_by_the_users_paths_at_the_network_servers_time(estate, kind, message):
    town = estate(source(kind, readings=D4I_PATHS))
    town.hear(*message)
    assert known(town.lamp(EUI)) == {"tc_c": 58, "pf": 0.97, "level_pct": 70}
    assert town.reports(EUI)[0]["time"] == START - 3600


def test_one_controller_serves_a_luminaire_at_each_of_its_addresses(estate):
    paths = {
        "level_pct": "dimming_level__percent",
        "lamp_failure": "status.lamp_failure",
        "power_w": "active_power__W",
        "pf": "power_factor",
    }
    lists = {"each": "dimming_source || consumption", "channel": "address"}
    town = estate(source("chirpstack", readings=paths, **lists))
    town.hear(*chirpstack_event(EUI, START, NAS_STATUS))
    town.hear(*chirpstack_event(EUI, START + 5, NAS_USAGE), at=START + 5)
    assert known(town.lamp(f"{EUI}-dali_single_9")) == {"level_pct": 25, "power_w": 42, "pf": 0.93}
    assert town.reports(f"{EUI}-dali_single_4")[-1]["flicker_flags"] == ["lamp_failure"]


def test_any_json_is_read_on_the_topic_that_the_settings_give(estate):
    paths = {"power_w": {"path": "meter.power_dw", "scale": 0.1}, "on": "relay"}
    town = estate(source("json", topic="cms/{device}/data", readings=paths, time="ts"))
    town.hear("cms/p7/data", {"ts": (START - 60) * 1000, "meter": {"power_dw": "573"}, "relay": 1})
    assert known(town.lamp("p7")) == {"power_w": 57.3, "level_pct": 100}
    assert town.reports("p7")[0]["time"] == START - 60


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b'{"object": ', "is not JSON"),
        (b"\n$5f0b7c1e\x12\x06", "set ChirpStack to send JSON"),
        (b"[1, 2]", "not a JSON object"),
        (b"[" * 60_000, "nested too deeply"),
        (b" " * 70_000, "the limit is 65536"),
        (chirpstack_event(EUI, START, None)[1], "give its profile a codec"),
        (chirpstack_event(EUI, START, {"internal_temp": "hot"})[1], "tc_c is 'hot'"),
        (chirpstack_event(EUI, START, {"internal_temp": 6553.5})[1], "not a number from"),
    ],
    ids=range(8),
)
def test_a_message_that_cannot_be_read_is_set_aside_with_its_cause(estate, payload, cause):
    town = estate(source("chirpstack", readings=D4I_PATHS))
    bad = "application/9/device/bad/event/up", payload
    town.pipeline.store_batch([bad, chirpstack_event(EUI, START, D4I)], START)
    assert town.nodes() == [EUI]
    assert [cause in reason for reason in town.set_aside()] == [True]
    assert cause in town.devices()["bad"]["problem"]


def test_one_impossible_value_leaves_the_others_in_use(estate):
    town = estate(source("chirpstack", readings=D4I_PATHS))
    town.hear(*chirpstack_event(EUI, START, D4I | {"internal_temp": -127}))
    lamp = town.lamp(EUI)
    assert (known(lamp), lamp["faults"]) == (
        {"pf": 0.97, "level_pct": 70},
        {"tc_c": "out_of_range"},
    )


def test_a_path_leaves_the_fields_that_have_our_names_in_use(estate):
    town = estate(source("json", topic="lamps/{device}", readings={"tc_c": "temp", "lux": ""}))
    town.hear("lamps/a", {"temp": 70, "pf": 0.9, "lux": 3})
    town.hear("lamps/b", {"temperature": 70, "watts": 5})
    assert town.devices()["a"]["readings"] == {"tc_c": 70, "pf": 0.9}
    assert town.devices()["b"]["notes"] == ["nothing was read from the fields temperature, watts"]


def test_esphome_names_are_matched_by_whole_words(estate):
    town = estate(source("esphome"))
    town.hear("tower/switch/relay/state", "ON")
    town.hear("tower/light/wifi_led/state", {"state": "OFF"})
    town.hear("tower/sensor/clock_block_power/state", "60")
    assert town.devices()["tower"]["readings"] == {"on": 1, "level_pct": 100, "power_w": 60}


def test_neither_a_light_sensor_nor_a_contact_with_a_thermometer_adds_itself(estate):
    town = estate(source("esphome"), source("zigbee2mqtt", readings={"tc_c": "temperature"}))
    town.hear("yard/sensor/outdoor_illuminance/state", "500")
    town.hear("zigbee2mqtt/door", {"contact": True, "battery": 90, "temperature": 21})
    assert (town.nodes(), sorted(town.devices())) == ([], ["door", "yard"])
