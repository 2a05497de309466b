"""ESPHome: one topic for each entity, whose name is all that tells what it measures."""

import re
from collections.abc import Sequence
from typing import Any

from lumenwatch.messages import SAMPLE_RANGES
from lumenwatch.sources.kind import OFFLINE, Parsed, up_to_device
from lumenwatch.sources.sample import parse_object, scaled

ON_CHANGE = True

# By the end of a sensor's name. `energy` may be in Wh or kWh, so it needs a path.
_SENSORS = {
    **{name: name for name in SAMPLE_RANGES},
    "power_factor": "pf",
    "power": "power_w",
    "wattage": "power_w",
    "voltage": "mains_v",
    "current": "current_a",
    "amperage": "current_a",
    "illuminance": "lux",
    "driver_temperature": "tc_c",
    "led_temperature": "ts_c",
    "ambient_temperature": "ta_c",
}
_SENSOR = re.compile(rf"(?:^|[_-])({'|'.join(_SENSORS)})$")
_OTHER_QUANTITY = re.compile(r"apparent|reactive|battery|wifi|vcc|adc|(^|_)(dc|led_current)(_|$)")
_RELAY = re.compile(r"relay|lamp|light|output|outlet|plug|switch")
_NO_LAMP = re.compile(
    r"(^|[_-])(status|indicator|restart|reboot|reset|mode|lock|wifi|(red|green|blue)_led)($|[_-])"
)
_FULL_BRIGHTNESS = 255
_LONGEST_STATE = 100


def topics(given: str | None) -> list[str]:
    tails = "sensor/+/state", "switch/+/state", "light/+/state", "status"
    return [f"{up_to_device(given)}/{tail}" for tail in tails]


def parse(device: str, rest: Sequence[str], payload: bytes) -> Parsed | None:
    if rest[0] == "status":
        return OFFLINE if payload == b"offline" else None
    component, name, _ = rest
    state: Any = payload[:_LONGEST_STATE].decode(errors="replace")
    if component == "sensor":
        found = None if _OTHER_QUANTITY.search(name) else _SENSOR.search(name)
        values = {_SENSORS[found[1]]: state} if found else {}
    elif component == "switch":
        values = {"on": state} if _RELAY.search(name) else {}
    else:
        state = parse_object(payload)
        values = _light(state)
    return Parsed({name: state}, {1: {} if _NO_LAMP.search(name) else values})


def _light(state: dict[str, Any]) -> dict[str, Any]:
    if "state" not in state:  # some releases send only the brightness, whether on or off
        return {}
    brightness = state.get("brightness", _FULL_BRIGHTNESS)
    return {"on": state["state"], "level_pct": scaled(brightness, 100 / _FULL_BRIGHTNESS)}
