"""A node on the bench, with a clock, sensors and a broker that the test controls. Both runtimes."""

import json

from lumenwatch_edge.agent import Agent
from lumenwatch_edge.compat import ticks_add
from tests.support.profiles import street_profile

PREFIX = "lumenwatch/v1/depot/pole-17/"
HEALTHY = {"tc_c": 75.0, "ts_c": 90.0, "ta_c": 25.0, "pulsation_pct": 5.1, "pf": 0.95}
EVERY_READING = dict(
    HEALTHY,
    power_w=60.2,
    level_pct=100.0,
    lux=123456.78,
    if_ma=1400.5,
    rh_pct=45.25,
    uv=0.8125,
    u_prime=0.22512,
    v_prime=0.50137,
    mains_v=231.4,
    percent_flicker=5.05,
    flicker_index=0.0162,
    frequency_hz=100.1,
    flicker_flags=["noisy"],
)


class Broker:
    """Stands where the MQTT client would, and keeps what was published."""

    def __init__(self, window=8):
        self.on_message = None
        self.connected, self.connections, self.in_flight = True, 1, 0
        self.acknowledging = True
        self.published, self.inbox = [], []
        self._window = window

    def publish(self, topic, payload, retain=False):
        if not self.connected or self.in_flight >= self._window:
            return False
        assert topic.startswith(PREFIX)
        self.in_flight += 1
        self.published.append((topic[len(PREFIX) :], payload, retain))
        return True

    def poll(self, now_ms):
        if self.acknowledging:
            self.in_flight = 0
        while self.inbox:
            self.on_message(*self.inbox.pop(0))

    def disconnect(self):
        self.connected = False

    def reconnect(self):
        self.connected, self.in_flight = True, 0
        self.connections += 1


class Rig:
    agent_class = Agent

    def __init__(self, folder, report_s=300, **options):
        self.folder = folder
        self.settings = {
            "site": "depot",
            "node": "pole-17",
            "profile": street_profile(),
            "report_s": report_s,
        }
        self.readings, self.faults = dict(HEALTHY), {}
        self.next_samples = []  # changes to `readings`, one for each coming sample
        self.samples = self.powered_ms = 0
        self.clock_offset_s = None
        self.broker = Broker()
        self.boot(**dict({"ledger_id": "9f3c1a7e"}, **options))

    def boot(self, **options):
        """Whatever ran before is gone without warning."""
        self._ticks_ms = 2**30 - 3000  # about to wrap
        self.broker.reconnect()
        self.agent = self.agent_class(
            self.settings, self.make_sensors, self.folder, self.broker, self, **options
        )

    def make_sensors(self, profile):
        return self

    def sample(self):
        self.samples += 1
        if self.next_samples:
            return dict(self.readings, **self.next_samples.pop(0)), self.faults
        return self.readings, self.faults

    def ticks_ms(self):
        return self._ticks_ms

    def unix_s(self):
        return self.clock_offset_s and self.clock_offset_s + self.powered_ms // 1000

    def pass_ms(self, duration_ms):
        self._ticks_ms = ticks_add(self._ticks_ms, duration_ms)
        self.powered_ms += duration_ms

    def run(self, duration_s):
        end_ms = self.powered_ms + int(duration_s * 1000)
        while self.powered_ms < end_ms:
            self.pass_ms(min(self.agent.step(), end_ms - self.powered_ms))
        self.agent.step()

    def next_report(self):
        self.settle()
        self.take("report")
        while True:
            wait_ms = self.agent.step()
            if reports := self.take("report"):
                return reports[-1]
            self.pass_ms(wait_ms)

    def settle(self, steps=4):
        for _ in range(steps):
            self.agent.step()

    def deliver(self, payload, retained=False, steps=4):
        self.broker.inbox.append((PREFIX + "cmd", payload, retained))
        self.settle(steps)

    def command(self, steps=4, **command):
        """The node's answer."""
        self.deliver(json.dumps(command).encode(), steps=steps)
        (ack,) = self.take("ack")
        return ack

    def take(self, leaf):
        """What has been published on one topic since the last look."""
        return [json.loads(payload) for payload in self.take_payloads(leaf)]

    def take_payloads(self, leaf):
        published = self.broker.published
        self.broker.published = [each for each in published if each[0] != leaf]
        return [payload for name, payload, _ in published if name == leaf]

    def info(self):
        self.broker.reconnect()
        self.settle()
        return self.take("info")[-1]
