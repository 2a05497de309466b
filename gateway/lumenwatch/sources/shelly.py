"""Shelly, from its second generation on: whole components in `status`, changes in `events/rpc`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from lumenwatch.sources.kind import OFFLINE, Channels, Parsed, up_to_device
from lumenwatch.sources.sample import parse_object, scaled, table

ON_CHANGE = True

_LOAD = re.compile(r"(?:switch|light|pm1|em1|em1data):(\d)")
_COMPONENT = re.compile(r"\w+:\d+")
# `temperature` is the Shelly's own.
_FIELDS = {
    "output": "on",
    "brightness": "level_pct",
    "apower": "power_w",
    "act_power": "power_w",
    "voltage": "mains_v",
    "current": "current_a",
    "pf": "pf",
}


def topics(given: str | None) -> list[str]:
    return [f"{up_to_device(given)}/{x}" for x in ("status/+", "events/rpc", "online")]


def parse(device: str, rest: Sequence[str], payload: bytes) -> Parsed | None:
    if rest[0] == "online":
        return OFFLINE if payload == b"false" else None
    if rest[0] == "status" and not _COMPONENT.fullmatch(rest[1]):
        return None  # sys, wifi, cloud and so on
    body = parse_object(payload)
    components = {rest[1]: body} if rest[0] == "status" else table(body.get("params"))
    channels: Channels = defaultdict(dict)
    for name, component in components.items():
        if load := _LOAD.fullmatch(name):
            channels[int(load[1]) + 1] |= _read(table(component))
    # With both, one path finds a component in either form of message.
    return Parsed(body | components, channels, time=components.get("ts"))


def _read(component: dict[str, Any]) -> dict[str, Any]:
    found = {_FIELDS[key]: value for key, value in component.items() if key in _FIELDS}
    total_wh = table(component.get("aenergy")).get("total", component.get("total_act_energy"))
    return found if total_wh is None else found | {"energy_kwh": scaled(total_wh, 0.001)}
