"""The worker's jobs, in a real gateway on a real broker."""

import json
from queue import Empty, Queue

from lumenwatch.messages import topic
from tests.support.gateways import POLE, Gateway, info, message, mqtt_client, publish
from tests.support.reports import Lamp
from tests.support.servers import wait_for


def retained(broker):
    """What a dashboard is given when it subscribes."""
    heard = Queue()
    with mqtt_client(broker.url, heard.put, topic("depot", "pole-17", "state")):
        try:
            first = heard.get(timeout=0.5)
        except Empty:
            return {}
    return json.loads(first.payload) if first.retain else {}


def state_once(broker, holds):
    return wait_for(lambda: (state := retained(broker)) and holds(state) and state, "the state")


def test_the_state_follows_the_luminaire_and_outlives_the_brokers_memory(tmp_path, mosquitto):
    lamp = Lamp(step_s=900)
    reports = [*lamp.night(), *lamp.night(pulsation_pct=26)]
    with Gateway(tmp_path, mosquitto.url) as gateway:
        publish(mosquitto.url, [message("info", info()), *(message("report", r) for r in reports)])
        failed = state_once(mosquitto, lambda state: state["limit_states"])
        assert failed["condition"] == "limit_state"
        assert [each["criterion"] for each in failed["limit_states"]] == ["pulsation"]
        state_once(mosquitto, lambda state: state["forecast"] == gateway.get(POLE)["forecast"])
        assert gateway.get("plan")["failed"] == 1

        entry = {"action": "replace_driver"}
        gateway.http.post(f"/api/v1/{POLE}/service", json=entry).raise_for_status()
        mended = state_once(mosquitto, lambda state: state["forecast"]["system"]["p50_h"])
        assert (mended["limit_states"], mended["capacitor_life_used_pct"]) == ([], 0)
        assert gateway.get("plan")["total"] == 0

        mosquitto.kill()
        mosquitto.start()
        state_once(mosquitto, lambda state: state["forecast"] == mended["forecast"])
