"""A gateway with sources, and messages as other makers' servers build them."""

import json
from datetime import UTC, datetime

from chirpstack_api import integration
from google.protobuf import json_format

from lumenwatch.broker.connection import Retained
from lumenwatch.maintenance import types
from lumenwatch.profile import Profile
from tests.support.gateways import Desk

START = 1_767_225_600  # 2026-01-01T00:00Z
HOUR = 3600
DAY = 24 * HOUR

# All that a buyer knows. At 75 °C its capacitor uses 0.002 % of its life in an hour.
ROAD = {
    "name": "road",
    "driver": {
        "rated_life_h": 50_000,
        "rated_temp_c": 75,
        "tc_max_c": 85,
        "power_w": 60,
        "power_factor": 0.95,
    },
}


def source(kind, **more):
    return {"kind": kind, "site": "town", "profile": "road"} | more


def as_bytes(payload):
    if isinstance(payload, str):
        return payload.encode()
    return payload if isinstance(payload, bytes) else json.dumps(payload).encode()


class Estate(Desk):
    """It knows the type `road`, and has one site."""

    def __init__(self, folder, *sources, profile=ROAD):
        super().__init__(folder, source=list(sources))
        self.now = START
        if profile:
            types.add(self.db, Profile.model_validate(profile))

    def hear(self, topic, payload, at=None, retained=False):
        """Whatever has fallen due is done first, as in a running gateway."""
        if at is not None:
            self.run_due_work(at - self.now)
        body = (Retained if retained else bytes)(as_bytes(payload))
        self.pipeline.store_batch([(topic, body)], self.now)

    def sample(self, at=None, node="lamp", **readings):
        self.hear(f"lumenwatch/v1/town/{node}/sample", readings, at)

    def lamp(self, node="lamp"):
        self.run_due_work(301)
        return self.get(f"luminaires/town/{node}")

    def reports(self, node="lamp"):
        """The oldest first."""
        self.run_due_work(301)
        found = self.get(f"luminaires/town/{node}/reports", limit=1000)["items"]
        return sorted(found, key=lambda report: report["seq"])

    def devices(self):
        return {each["device"]: each for each in self.get("devices", limit=200)["items"]}

    def nodes(self):
        return sorted(each["node"] for each in self.get("luminaires", limit=200)["items"])

    def set_aside(self):
        return [row[0] for row in self.db.execute("SELECT reason FROM set_aside ORDER BY id")]


def open_criteria(luminaire):
    return sorted(state["criterion"] for state in luminaire["limit_states"])


def chirpstack_event(dev_eui, time, decoded, f_cnt=1, f_port=23):
    """Its topic and its payload, as ChirpStack 4 publishes an uplink."""
    event = integration.UplinkEvent(dev_addr="01a2b3c4", f_cnt=f_cnt, f_port=f_port, data=b"\x01")
    event.device_info.application_id = "5f0b7c1e-9d44-4b6a-8a52-1c3e7d9f2a60"
    event.device_info.dev_eui = dev_eui
    event.time.FromDatetime(datetime.fromtimestamp(time, UTC))
    event.rx_info.add(gateway_id="0016c001f153a14c", rssi=-97, snr=6.5)
    event.tx_info.frequency = 868_100_000
    if decoded is not None:
        event.object.update(decoded)
    topic = f"application/{event.device_info.application_id}/device/{dev_eui}/event/up"
    return topic, json_format.MessageToJson(event, indent=None).encode()
