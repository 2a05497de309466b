"""Tasmota: the meter and probes in `SENSOR`, and the relay in `STATE` or as it is switched."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from lumenwatch.sources.kind import OFFLINE, Channels, Parsed
from lumenwatch.sources.sample import parse_object, table

ON_CHANGE = False

_METER = {
    "Power": "power_w",
    "Factor": "pf",
    "Voltage": "mains_v",
    "Current": "current_a",
    "Total": "energy_kwh",
}
_RELAYS = {"POWER": 1} | {f"POWER{n}": n for n in range(1, 9)}
_LIGHT_SENSORS = ("BH1750", "VEML7700", "TSL2561", "TSL2591", "MAX44009", "OPT3001")
_ASSUMED = {
    "tc_c": "its only DS18B20 is taken to be on the driver's Tc point",
    "lux": "its light sensor is taken to face the lamp",
}


def topics(given: str | None) -> list[str]:
    levels = (given or "tele/{device}").split("/")
    if levels[-1] in ("SENSOR", "STATE", "+", "#"):
        levels.pop()
    tele = "/".join(levels)
    stat = "/".join("stat" if level == "tele" else level for level in levels)
    return [f"{tele}/SENSOR", f"{tele}/STATE", f"{tele}/LWT", f"{stat}/RESULT"]


def parse(device: str, rest: Sequence[str], payload: bytes) -> Parsed | None:
    if rest[-1] == "LWT":
        return OFFLINE if payload == b"Offline" else None
    if rest[-1] == "RESULT" and b'"POWER' not in payload:
        return None  # the answer to some other command
    body = parse_object(payload)
    if body.get("TempUnit") == "F":
        _to_celsius(body)
    channels: Channels = defaultdict(dict)
    for key in _RELAYS.keys() & body.keys():
        channels[_RELAYS[key]]["on"] = body[key]
    if "Dimmer" in body:
        channels[1]["level_pct"] = body["Dimmer"]
    _read_meter(table(body.get("ENERGY")), channels)
    if probes := _probes(body):
        channels[1] |= probes
    # `Time` has a zone only after SetOption52 1.
    return Parsed(body, channels, {name: _ASSUMED[name] for name in probes}, body.get("Time"))


def _read_meter(meter: dict[str, Any], channels: Channels) -> None:
    """One with several channels gives lists, and single values for what they have in common."""
    count = len(meter["Power"]) if isinstance(meter.get("Power"), list) else 1
    for key in _METER.keys() & meter.keys():
        values = meter[key] if isinstance(meter[key], list) else [meter[key]] * count
        if count == 1 or isinstance(meter[key], list) or key == "Voltage":
            for channel, value in enumerate(values[: len(_RELAYS)], 1):
                channels[channel][_METER[key]] = value


def _probes(body: dict[str, Any]) -> dict[str, Any]:
    """`ANALOG` and `ESP32` are the plug's own temperature. Several probes need paths."""
    found = {}
    if light_sensors := [body[name] for name in _LIGHT_SENSORS if name in body]:
        found["lux"] = table(light_sensors[0]).get("Illuminance")
    if "DS18B20" in body:
        found["tc_c"] = table(body["DS18B20"]).get("Temperature")
    return found


def _to_celsius(body: dict[str, Any]) -> None:
    for sensor in map(table, body.values()):
        for key, value in sensor.items():
            if key.startswith("Temperature") and isinstance(value, int | float):
                sensor[key] = round((value - 32) / 1.8, 2)
