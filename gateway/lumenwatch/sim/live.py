"""Simulated luminaires in real time, each with the real agent and its real MQTT client."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lumenwatch.sim.history import History
from lumenwatch_edge import compat
from lumenwatch_edge.agent import Agent
from lumenwatch_edge.mqtt import Client
from lumenwatch_edge.mqtt.uplink import topic

_ROUND_S = 0.1
_BUSY_ROUND_S = 0.005


@dataclass(frozen=True)
class Network:
    """What the nodes of one site share."""

    site: str
    brokers: Sequence[str]
    report_s: float
    journals: Path
    username: str | None = None
    password: str | None = None
    ca: str | None = None  # PEM text

    def client(self, node: str) -> Client:
        return Client(
            list(self.brokers),
            f"lumenwatch:{self.site}:{node}",
            will=(topic(self.site, node, "status"), b"offline"),
            subscriptions=[topic(self.site, node, "cmd")],
            username=self.username,
            password=self.password,
            ca=self.ca,
        )


class LiveNode:
    """Takes over where a history ends. It is its agent's sensors, clock and mains supply."""

    def __init__(self, name: str, history: History, network: Network) -> None:
        self.name, self.luminaire = name, history.luminaire
        self.client = network.client(name)
        self._history, self._network = history, network
        self._spans = history.schedule.spans(self.luminaire.climate, int(self.luminaire.time))
        self._span = next(self._spans)
        self._agent: Agent | None = None

    @property
    def powered(self) -> bool:
        return self._agent is not None

    def step(self) -> None:
        now = time.time()
        while self._span.end <= now:
            self._burn_until(self._span.end)
            self._span = next(self._spans)
        if now < self._span.start:
            self._lose_power()
            return
        if self._agent is None or self._agent.reboot_wanted:
            self._boot()
        assert self._agent is not None
        self._agent.step()

    def sample(self) -> tuple[dict[str, Any], dict[str, str]]:
        self._burn_until(time.time())
        return self._history.sensors.sample()

    def ticks_ms(self) -> int:
        return compat.ticks_ms()

    def unix_s(self) -> int | None:
        return int(time.time())

    def _burn_until(self, until: float) -> None:
        self.luminaire.run(min(until, self._span.start), None)
        self.luminaire.run(until, self._span.level_pct)

    def _lose_power(self) -> None:
        if self._agent:
            self._agent = None
            self.client.close()

    def _boot(self) -> None:
        network, power_on = self._network, self._agent is None
        self._lose_power()
        settings = {
            "site": network.site,
            "node": self.name,
            "profile": self.luminaire.profile.for_node(),
            "report_s": network.report_s,
            "simulated": True,
        }
        folder = str(network.journals / self.name)
        self._agent = Agent(
            settings, lambda _: self, folder, self.client, self, power_on, **self._history.origin()
        )


def run(
    nodes: Sequence[LiveNode],
    going_on: Callable[[], bool],
    each_round: Callable[[], None] = lambda: None,
) -> None:
    """Steps every node in turn. `nodes` may grow meanwhile."""
    try:
        while going_on():
            each_round()
            for node in nodes:
                node.step()
            busy = any(node.client.in_flight > 1 for node in nodes)  # resending, as a rule
            time.sleep(_BUSY_ROUND_S if busy else _ROUND_S)
    finally:
        for node in nodes:
            node.client.close()
