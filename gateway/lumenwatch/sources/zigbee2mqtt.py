"""Zigbee2MQTT: each message is all that it knows of a device."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from lumenwatch.sources.kind import Channels, Parsed
from lumenwatch.sources.sample import number, parse_object, scaled

ON_CHANGE = True

# `temperature` and `device_temperature` are the device's own.
_FIELDS = {
    "state": "on",
    "brightness": "level_pct",
    "power": "power_w",
    "voltage": "mains_v",
    "current": "current_a",
    "power_factor": "pf",
    "energy": "energy_kwh",
    "consumption": "energy_kwh",
}
_FIELD = re.compile(rf"({'|'.join(_FIELDS)})(?:_l([1-9]))?")
_OF_A_SENSOR = {"contact", "occupancy", "action", "water_leak", "smoke", "vibration"}
_FULL_BRIGHTNESS = 254
_HIGHEST_MAINS_V = 1000  # more is a battery's millivolts


def topics(given: str | None) -> list[str]:
    """A friendly name may hold slashes."""
    topic = given or "zigbee2mqtt/{device}"
    return [f"{topic}/#" if topic.endswith("{device}") else topic]


def parse(device: str, rest: Sequence[str], payload: bytes) -> Parsed | None:
    if device == "bridge" or "set" in rest or "get" in rest:
        return None
    if rest and rest[-1] == "availability":
        name = "/".join([device, *rest[:-1]])
        return Parsed(offline=True, device=name) if b"offline" in payload else None
    if rest and not payload.startswith(b"{"):
        return None  # one attribute, which it can publish beside the whole
    body = parse_object(payload)
    is_on_battery = "battery" in body or (number(body.get("voltage")) or 0) > _HIGHEST_MAINS_V
    if is_on_battery and not _OF_A_SENSOR.isdisjoint(body):
        body = {}  # not even a path is to read its temperature
    channels = {} if is_on_battery else _channels(body)
    return Parsed(body, channels, time=body.get("last_seen"), device="/".join([device, *rest]))


def _channels(body: dict[str, Any]) -> Channels:
    channels: Channels = defaultdict(dict)
    for key, value in body.items():
        if (field := _FIELD.fullmatch(key)) is None or value is None:
            continue
        name = _FIELDS[field[1]]
        if name == "level_pct":
            value = scaled(value, 100 / max(_FULL_BRIGHTNESS, number(value) or 0))
        if name != "on" or value in ("ON", "OFF"):  # a lock or a blind has other states
            channels[int(field[2] or 0)][name] = value
    common = channels.pop(0, {})
    if len(channels) < 2:
        return {1: common | channels.get(1, {})} | {n: x for n, x in channels.items() if n > 1}
    lit = [n for n, values in channels.items() if values.get("on") == "ON"]
    return {n: _share(common, lit == [n], n in lit) | x for n, x in channels.items()}


def _share(meter: dict[str, Any], is_alone: bool, is_on: bool) -> dict[str, Any]:
    """Of one meter for several channels, which tells of a lamp only while that is on alone."""
    own = {name: meter[name] for name in ("power_w", "current_a", "pf") if name in meter}
    if not is_alone:
        own = dict.fromkeys(own, None if is_on else 0)
    return own | ({"mains_v": meter["mains_v"]} if "mains_v" in meter else {})
