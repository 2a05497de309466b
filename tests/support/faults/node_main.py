"""The agent under MicroPython, on a lamp that misbehaves now and then.

Usage: FOLDER. `node.json` there has its settings, and `world.json` is read at every step.
"""

import json
import sys
import time

from lumenwatch_edge import compat
from lumenwatch_edge.agent import Agent
from lumenwatch_edge.mqtt import Client
from lumenwatch_edge.mqtt.uplink import topic

HEALTHY = {
    "tc_c": 58.0,
    "ts_c": 90.0,
    "ta_c": 25.0,
    "pulsation_pct": 5.1,
    "pf": 0.95,
    "power_w": 60.0,
    "level_pct": 100.0,
    "lux": 2000.0,
}
# The lamp is well again after each spell, so only the reports of the spell can tell of it.
WELL_SAMPLES, SPELL_SAMPLES = 45, 30


def load(path):
    with open(path) as file:
        return json.load(file)


class LiveClient(Client):
    """Goes on while the agent's time stands still."""

    def poll(self, now_ms):
        super().poll(compat.ticks_ms())


class Pole:
    """The agent's sensors and clock."""

    def __init__(self, folder):
        self._folder, self.settings = folder, load(folder + "/node.json")
        self._ticks_ms, self._world = compat.ticks_ms(), {}
        self._samples = self.settings["samples_so_far"]

    def look_around(self):
        paused, self._world = self._world.get("paused"), load(self._folder + "/world.json")
        if not self._world["paused"]:
            self._ticks_ms = compat.ticks_ms()
        elif not paused:
            print("paused")

    def sample(self):
        self._samples += 1
        in_spell = self._samples % (WELL_SAMPLES + SPELL_SAMPLES) >= WELL_SAMPLES
        return dict(HEALTHY, **(self.settings["spell"] if in_spell else {})), {}

    def ticks_ms(self):
        return self._ticks_ms

    def unix_s(self):
        error_s = self._world["clock_error_s"]
        return None if error_s is None else int(time.time()) + error_s


def main(folder):
    pole = Pole(folder)
    site, node = pole.settings["site"], pole.settings["node"]
    client = LiveClient(
        pole.settings["broker"],
        f"lumenwatch:{site}:{node}",
        will=(topic(site, node, "status"), b"offline"),
        subscriptions=[topic(site, node, "cmd")],
        keepalive_s=4,
        timeout_ms=5000,
    )
    agent = Agent(pole.settings, lambda _: pole, folder + "/journal", client, pole)
    while True:
        pole.look_around()
        agent.step()
        time.sleep(0.02)


if __name__ == "__main__":
    main(sys.argv[1])
