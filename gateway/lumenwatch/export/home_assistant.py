"""One luminaire as a Home Assistant device, whose entities read what the gateway publishes."""

from typing import Any, NamedTuple

import msgspec

from lumenwatch import __version__
from lumenwatch.messages import Report, topic
from lumenwatch.store import Row

Config = dict[str, Any]
Facts = Row | dict[str, Any]  # as in a row of `fleet`

STARTED = "homeassistant/status", b"online"  # its birth message


class _Reading(NamedTuple):
    name: str
    unit: str | None = None
    device_class: str | None = None
    usual: bool = False  # the rest start disabled, since most nodes have no such sensor


_READINGS = {
    "tc_c": _Reading("Driver case temperature", "°C", "temperature", usual=True),
    "ts_c": _Reading("LED temperature", "°C", "temperature", usual=True),
    "ta_c": _Reading("Ambient temperature", "°C", "temperature"),
    "pulsation_pct": _Reading("Pulsation", "%", usual=True),
    "pf": _Reading("Power factor", None, "power_factor", usual=True),
    "power_w": _Reading("Power", "W", "power", usual=True),
    "mains_v": _Reading("Supply voltage", "V", "voltage"),
    "level_pct": _Reading("Dimming level", "%"),
    "lux": _Reading("Illuminance", "lx", "illuminance"),
    "if_ma": _Reading("LED current", "mA", "current"),
    "rh_pct": _Reading("Humidity", "%", "humidity"),
}
_PERCENT = {"unit_of_measurement": "%", "state_class": "measurement"}
_HOURS = {"unit_of_measurement": "h", "device_class": "duration"}
_MEDIAN_LIFE = (  # one beyond the horizon is not to be quoted
    "{% set life = value_json.forecast.system %}"
    "{{ life.p50_h if life and not life.beyond_horizon else None }}"
)
_FROM_STATE: dict[str, Config] = {
    "condition": {"name": "Condition"},
    "at_limit": {
        "name": "Limit state",
        "platform": "binary_sensor",
        "device_class": "problem",
        "value_template": "{{ 'ON' if value_json.limit_states else 'OFF' }}",
    },
    "operating_h": {"name": "Operating time", "state_class": "total_increasing", **_HOURS},
    "capacitor_life_used_pct": {"name": "Capacitor life used", **_PERCENT},
    "lumen_maintenance_pct": {"name": "Lumen maintenance", **_PERCENT},
    "energy_kwh": {
        "name": "Energy",
        "unit_of_measurement": "kWh",
        "device_class": "energy",
        "state_class": "total_increasing",
    },
    "remaining_p50_h": {"name": "Remaining life", "value_template": _MEDIAN_LIFE, **_HOURS},
}


def config_topic(site: str, node: str) -> str:
    return f"homeassistant/device/{_device_id(site, node)}/config"


def readings(site: str, node: str, report: Report | None) -> tuple[str, bytes]:
    values = {key: getattr(report, key, None) for key in ("time", *_READINGS)}
    return topic(site, node, "readings"), msgspec.json.encode(values)


def removal(site: str, node: str) -> list[tuple[str, bytes]]:
    return [(config_topic(site, node), b""), (topic(site, node, "readings"), b"")]


def late_removal(site: str, node: str) -> list[tuple[str, bytes]]:
    """Home Assistant removes only a device that it has discovered since it started."""
    facts = dict.fromkeys(("name", "profile", "firmware", "zone")) | {"site": site, "node": node}
    last_config = config(facts, topic(site, node, "status"), None)
    return [(config_topic(site, node), payload) for payload in (last_config, b"")]


def config(luminaire: Facts, gateway_topic: str, public_url: str | None) -> bytes:
    """Only live readings depend on the node's being on."""
    site, node = luminaire["site"], luminaire["node"]
    gateway, lamp = {"topic": gateway_topic}, {"topic": topic(site, node, "status")}
    from_state: Config = {"state_topic": topic(site, node, "state"), "availability": [gateway]}
    both_online: Config = {"availability": [gateway, lamp], "availability_mode": "all"}
    live = {"state_topic": topic(site, node, "readings"), **both_online}
    entities = {key: from_state | each for key, each in _FROM_STATE.items()}
    entities |= {key: live | _entity(each) for key, each in _READINGS.items()}
    for key, entity in entities.items():
        entity.setdefault("platform", "sensor")
        entity.setdefault("value_template", f"{{{{ value_json.{key} }}}}")
        entity["unique_id"] = f"{_device_id(site, node)}_{key}"
    device = _device(luminaire, public_url)
    origin = {"name": "lumenwatch", "sw_version": __version__}
    return msgspec.json.encode({"device": device, "origin": origin, "components": entities})


def _device_id(site: str, node: str) -> str:
    """Names may hold `_`, so the length of the site's name keeps a_b/c apart from a/b_c."""
    return f"lumenwatch_{len(site)}_{site}_{node}"


def _device(luminaire: Facts, public_url: str | None) -> Config:
    site, node = luminaire["site"], luminaire["node"]
    page = public_url and f"{public_url.rstrip('/')}/luminaires/{site}/{node}"
    return _without_nulls(
        identifiers=[_device_id(site, node)],
        name=luminaire["name"] or f"{site}/{node}",
        model=luminaire["profile"],
        sw_version=luminaire["firmware"] or None,
        suggested_area=luminaire["zone"] or None,
        configuration_url=page,
    )


def _entity(reading: _Reading) -> Config:
    return _without_nulls(
        name=reading.name,
        unit_of_measurement=reading.unit,
        device_class=reading.device_class,
        state_class="measurement",
        enabled_by_default=reading.usual,
    )


def _without_nulls(**values: Any) -> Config:
    """A null where a unit or a class may stand makes Home Assistant refuse the device."""
    return {key: value for key, value in values.items() if value is not None}
