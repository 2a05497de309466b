"""Discovery, as Home Assistant would find it on a real broker. Its rules are from its manual."""

import json
import os
import re
import time

import pytest
from jinja2 import Environment, StrictUndefined

from lumenwatch.access import broker_logins
from lumenwatch.addresses import BrokerUrl
from lumenwatch.broker.connection import Brokers
from lumenwatch.export import home_assistant
from lumenwatch.jobs import state_topic
from lumenwatch.jobs.forecasts import catch_up
from lumenwatch.jobs.home_assistant import HomeAssistantJob
from lumenwatch.jobs.job import Context
from lumenwatch.store.database import select
from tests.support.gateways import POLE, Gateway, info, message, mqtt_client, publish
from tests.support.reports import Lamp
from tests.support.servers import wait_for

CONFIG = "homeassistant/device/lumenwatch_5_depot_pole-17/config"
ABSENT = object()
MEASURED, ANY = {"measurement"}, {ABSENT, "measurement", "total", "total_increasing"}
CLASSES = {  # the units and state classes that each allows
    "power_factor": ({ABSENT, "%"}, MEASURED),
    "temperature": ({"°C", "°F", "K"}, MEASURED),
    "power": ({"W", "kW"}, MEASURED),
    "current": ({"A", "mA"}, MEASURED),
    "voltage": ({"V", "mV"}, MEASURED),
    "illuminance": ({"lx"}, MEASURED),
    "humidity": ({"%"}, MEASURED),
    "duration": ({"d", "h", "min", "s", "ms"}, ANY),
    "energy": ({"Wh", "kWh", "MWh"}, {"total", "total_increasing"}),
    "problem": ({ABSENT}, {ABSENT}),
    ABSENT: ({ABSENT, "%"}, ANY),
}


def config_in(desk):
    (row,) = select(desk.db, "SELECT * FROM fleet")
    return json.loads(home_assistant.config(row, "gateway", "https://lamps.example/"))


@pytest.fixture
def config(desk):
    desk.take("info", info())
    return config_in(desk)


def shown(entity, payload):
    template = Environment(undefined=StrictUndefined).from_string(entity["value_template"])
    return template.render(value_json=payload)


def test_each_unit_and_state_class_suits_its_device_class(config):
    for key, entity in config["components"].items():
        units, state_classes = CLASSES[entity.get("device_class", ABSENT)]
        assert entity.get("unit_of_measurement", ABSENT) in units, key
        assert entity.get("state_class", ABSENT) in state_classes, key
    assert "unit_of_measurement" not in config["components"]["pf"]


def test_the_message_has_what_is_required_and_nothing_withdrawn(config, desk):
    entities = config["components"].values()
    assert config["origin"]["name"] and config["device"]["identifiers"]
    assert len({entity["unique_id"] for entity in entities}) == len(entities)
    for each in [config, config["device"], *entities]:
        assert not {"object_id", "availability_topic"} & each.keys()
        assert None not in each.values()
    assert {entity["platform"] for entity in entities} == {"sensor", "binary_sensor"}
    page = config["device"]["configuration_url"].removeprefix("https://lamps.example")
    assert desk.http.get(page).status_code == 200


def test_no_two_luminaires_share_an_id():
    names = [("a_b", "c"), ("a", "b_c"), ("a-b", "c"), ("a", "b-c"), ("1_a", "b")]
    topics = {home_assistant.config_topic(*name) for name in names}
    assert len(topics) == len(names)
    assert all(re.fullmatch(r"homeassistant/device/[\w-]+/config", each) for each in topics)


class Listener:
    """The job on a real broker, and all that it publishes."""

    def __init__(self, desk, mosquitto):
        brokers = Brokers([BrokerUrl.parse(mosquitto.url)])
        self.job, self.heard = HomeAssistantJob(Context(desk.settings, brokers, desk.db)), []

    def next_on(self, topic):
        def found():
            self.job.run(time.time())
            return next((each for each in self.heard if each.topic == topic), None)

        self.heard.remove(first := wait_for(found, topic))
        return json.loads(first.payload or "null")


@pytest.fixture
def listener(desk, mosquitto):
    listener = Listener(desk, mosquitto)
    with mqtt_client(mosquitto.url, listener.heard.append, "#") as listener.client:
        yield listener


def test_the_readings_are_the_newest_accepted_whatever_the_nodes_clock(desk, listener):
    lamp = Lamp()
    old, new = lamp.report(tc_c=11), lamp.report(tc_c=70)
    desk.take("report", new)
    entities = listener.next_on(CONFIG)["components"]

    def next_shown(key="tc_c"):
        return shown(entities[key], listener.next_on(entities[key]["state_topic"]))

    assert next_shown() == "70.0"
    for late in (old, lamp.report(tc_c=9999)):
        desk.take("report", late)
        listener.job.run(time.time())
    desk.take("report", lamp.report(tc_c=71) | {"time": 86_400})
    while (value := next_shown()) == "None":  # the impossible one, if the rest of it was of use
        pass
    assert value == "71.0"
    desk.take("report", lamp.report())
    assert next_shown("rh_pct") == "None"


def test_a_device_that_went_while_home_assistant_was_down_goes_when_it_starts(desk, listener):
    desk.take("report", Lamp().report())
    entities = listener.next_on(CONFIG)["components"]
    desk.post(f"{POLE}/service", action="retire")
    catch_up(desk.db)
    assert listener.next_on(CONFIG) is None
    listener.client.publish("homeassistant/status", "online")
    again = listener.next_on(CONFIG)["components"]
    assert [x["unique_id"] for x in again.values()] == [x["unique_id"] for x in entities.values()]
    assert listener.next_on(CONFIG) is None


def test_the_life_figures_are_read_from_the_state(config, desk):
    def figures():
        catch_up(desk.db)
        topic, payload = state_topic.message(desk.db, 1)
        entities = {k: x for k, x in config["components"].items() if x["state_topic"] == topic}
        return {key: shown(entity, json.loads(payload)) for key, entity in entities.items()}

    assert figures()["operating_h"] == "None"
    lamp = Lamp(step_s=900)
    desk.take("report", *lamp.night())
    assert figures()["at_limit"] == "OFF"
    desk.take("report", *lamp.night(pulsation_pct=26))
    assert figures() == {
        "condition": "limit_state",
        "at_limit": "ON",
        "operating_h": "24.0",
        "capacitor_life_used_pct": "0.00864",
        "lumen_maintenance_pct": "98.8",
        "energy_kwh": "1.44",
        "remaining_p50_h": "0.0",
    }


def test_a_device_comes_with_its_first_report_and_goes_when_retired(tmp_path, mosquitto):
    heard = {}

    def hear(each):
        heard[each.topic] = each.payload

    def available(key):
        topics = [each["topic"] for each in entities[key]["availability"]]
        return all(heard.get(topic) == b"online" for topic in topics)

    settings = {"DISCOVERY": "true", "SITES": "depot"}
    environment = os.environ | {f"LUMENWATCH_HOME_ASSISTANT_{k}": v for k, v in settings.items()}
    with Gateway(tmp_path, mosquitto.url, env=environment) as gateway:
        first = [message("report", Lamp().report(), site=site) for site in ("yard", "depot")]
        publish(mosquitto.url, [message("info", info()), *first])
        with mqtt_client(mosquitto.url, hear, "#"):
            wait_for(lambda: heard.get(CONFIG), "the device")
        mosquitto.kill()
        mosquitto.start()
        heard.clear()
        with mqtt_client(mosquitto.url, hear, "#") as client:
            entities = json.loads(wait_for(lambda: heard.get(CONFIG), "it again"))["components"]
            client.publish(*message("status", b"online"))
            wait_for(lambda: available("tc_c"), "live readings")
            client.publish(*message("status", b"offline"))
            wait_for(lambda: not available("tc_c"), "the lamp to be off")
            assert available("capacitor_life_used_pct") and available("operating_h")
            assert [t for t, body in heard.items() if t.endswith("/config") and body] == [CONFIG]

        with mqtt_client(mosquitto.url, hear, "#"):
            heard.pop(CONFIG, None)
            gateway.http.post(f"/api/v1/{POLE}/service", json={"action": "retire"})
            wait_for(lambda: heard.get(CONFIG) == b"", "the device to go")
            gateway.kill()
            wait_for(lambda: not available("operating_h"), "the gateway's last will")
    assert all(broker_logins.may("gateway", "gateway", "write", topic) for topic in heard)


def test_the_gateways_login_may_write_nothing_else():
    for topic in ("zigbee2mqtt/door/set", "lumenwatch2/x", "$SYS/broker", "homeassistant-x/y"):
        assert not broker_logins.may("gateway", "gateway", "write", topic)
