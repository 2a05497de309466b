"""Home Assistant's core without its web pages, run by its own Python.

Arguments: its folder, its HTTP port, the broker's port, and the MQTT versions to try in the setup
form. It writes what a user would see to `seen.json` in the folder, until it is terminated.
"""

import asyncio
import json
import logging
import signal
import sys
from pathlib import Path

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component


async def start(folder, http_port):
    Path(folder, ".storage/http").unlink(missing_ok=True)  # or it may listen beyond loopback
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    config = {"http": {"server_host": ["127.0.0.1"], "server_port": int(http_port)}}
    hass.config_entries = config_entries.ConfigEntries(hass, config)
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    for domain in ("homeassistant", "http", "mqtt"):
        assert await async_setup_component(hass, domain, config), domain
    await hass.async_start()
    return hass


async def fill_in_form(hass, port, protocol):
    """Returns the form's errors."""
    flows = hass.config_entries.flow
    form = await flows.async_init("mqtt", context={"source": "user"})
    fields = {"broker": "127.0.0.1", "port": int(port), "protocol": protocol}
    fields["other_settings"] = {"set_client_cert": False, "set_ca_cert": "off"}
    if errors := (await flows.async_configure(form["flow_id"], fields)).get("errors"):
        flows.async_abort(form["flow_id"])
    return errors


def seen(hass):
    entities = entity_registry.async_get(hass).entities.values()
    states = {each.unique_id: hass.states.get(each.entity_id) for each in entities}
    return {
        "devices": sorted(each.name for each in device_registry.async_get(hass).devices),
        "states": {key: state and state.state for key, state in states.items()},
    }


async def main(folder, http_port, broker_port, *protocols):
    logging.basicConfig(level=logging.WARNING)
    hass, stopping = await start(folder, http_port), asyncio.Event()
    hass.loop.add_signal_handler(signal.SIGTERM, stopping.set)
    errors = {}
    for protocol in [] if hass.config_entries.async_entries("mqtt") else protocols:
        errors[protocol] = await fill_in_form(hass, broker_port, protocol)
    while not stopping.is_set():
        await asyncio.to_thread(write, Path(folder), seen(hass) | {"errors": errors})
        await asyncio.sleep(0.1)
    await hass.async_stop()


def write(folder, facts):
    (folder / "seen.new").write_text(json.dumps(facts))
    (folder / "seen.new").replace(folder / "seen.json")


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
