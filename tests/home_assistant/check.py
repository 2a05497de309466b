"""The real Home Assistant against a real gateway: make test-home-assistant."""

import json
import os
import time

import pytest

from tests.support.gateways import Gateway, info, message, mqtt_client, publish
from tests.support.reports import Lamp
from tests.support.servers import ROOT, Server, free_port, wait_for

PYTHON = ROOT / "build/home-assistant/bin/python"
DISCOVERY = os.environ | {"LUMENWATCH_HOME_ASSISTANT_DISCOVERY": "true"}


class HomeAssistant(Server):
    def __init__(self, folder, broker_url, *protocols):
        folder.mkdir()
        (folder / "configuration.yaml").touch()
        port, self._seen = free_port(), folder / "seen.json"
        command = [PYTHON, "-I", ROOT / "tests/home_assistant/run_core.py", folder, port]
        command += [broker_url.rpartition(":")[2], *protocols]
        super().__init__(command, port, folder / "core.log")

    def start(self):
        self._seen.unlink(missing_ok=True)
        return super().start()

    def _ready(self):
        assert self.process.poll() is None, self.log.read_text()
        return self._seen.exists()

    def seen(self, what):
        return json.loads(self._seen.read_text())[what]

    def wait_for_state(self, node, key, state):
        unique_id = f"lumenwatch_5_depot_{node}_{key}"
        wait_for(lambda: self.seen("states").get(unique_id) == state, f"{unique_id}: {state}", 30)

    def wait_for_devices(self, *nodes):
        names = [f"depot/{node}" for node in nodes]
        wait_for(lambda: self.seen("devices") == names, f"only {names}", 30)


@pytest.fixture(params=["Mosquitto", "embedded"])
def running(request, tmp_path, mosquitto):
    embedded = request.param == "embedded"
    protocols = ["5", "3.1.1"] if embedded else ["5"]
    with (
        Gateway(tmp_path, None if embedded else mosquitto.url, env=DISCOVERY) as gateway,
        HomeAssistant(tmp_path / "home", gateway.broker_url, *protocols) as home,
    ):
        refusal = {"5": {"base": "cannot_connect"}, "3.1.1": None}
        assert home.seen("errors") == (refusal if embedded else {"5": None})
        assert gateway.log.read_text().count("refused an MQTT 5 client") == embedded
        yield gateway, home
    assert "ERROR:homeassistant.components.mqtt.discovery" not in home.log.read_text()


def test_readings_and_removals(running):
    gateway, home = running
    lamps = {node: Lamp(time=int(time.time()) - 1200, step_s=60) for node in "abcd"}

    def send(node, *reports):
        publish(gateway.broker_url, [message("report", each, node) for each in reports])

    for node, lamp in lamps.items():
        publish(gateway.broker_url, [message("info", info(), node)])
        send(node, lamp.report())
    home.wait_for_devices(*"abcd")
    with mqtt_client(gateway.broker_url) as client:
        for node in "ab":
            client.publish(*message("status", b"online", node), 1, True).wait_for_publish(60)
    home.wait_for_state("a", "tc_c", "50.0")
    home.wait_for_state("a", "condition", "ok")

    old, new = lamps["a"].report(tc_c=11), lamps["a"].report(tc_c=70)
    send("a", new, old, lamps["a"].report(tc_c=9999))
    send("b", lamps["b"].report(tc_c=41) | {"time": 86_400})  # its clock is wrong
    home.wait_for_state("b", "tc_c", "41.0")
    home.wait_for_state("a", "tc_c", "70.0")

    home.stop()
    retire = {"action": "retire"}
    gateway.http.post("/api/v1/luminaires/depot/c/service", json=retire).raise_for_status()
    gateway.http.delete("/api/v1/luminaires/depot/d").raise_for_status()
    home.start()
    home.wait_for_devices(*"ab")
    gateway.http.post("/api/v1/luminaires/depot/b/service", json=retire).raise_for_status()
    home.wait_for_devices("a")
    assert all("_depot_a_" in unique_id for unique_id in home.seen("states"))
