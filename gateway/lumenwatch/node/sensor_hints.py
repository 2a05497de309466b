"""What an installer should look at when a sensor gives a reason in place of a reading."""

from typing import Any, TypeGuard

from lumenwatch.node.sensor_config import driver_names
from lumenwatch.node.sensor_wiring import Entry, bus_of
from lumenwatch_edge import drivers

Notes = dict[str, Any]

_WEAK_MV = 500  # above dark
_DARK_WITHIN_MV = 10
_LOWEST_DARK_MV = 200  # an amplifier that gives less has no supply, or no divider

_BY_REASON = {
    "no_reply": "Nothing answers: check its supply and wiring.",
    "checksum": "Its data arrives damaged: shorten the cable and keep it away from the mains.",
    "bad_frame": "Its data makes no sense: check that it is the device that the driver is for.",
    "power_on": "It resets during each conversion: give it a supply wire of its own.",
    "line_low": "The data line is held low: look for a short to ground or a missing pull-up.",
    "open_circuit": "The input is open or unpowered: look for a loose wire.",
    "short_circuit": "The input is shorted: look for crossed or pinched wires.",
    "out_of_range": "The value is outside what it can measure: check its supply and its keys.",
    "stuck": "Its data has stopped changing: switch it off and on, or replace it.",
    "wrong_device": "Another kind of device answers there: check the driver and the address.",
    "ambiguous": "The node cannot tell which device is meant: give each an address of its own, "
    "or assign DS18B20 probes with `lumenwatch node check --assign`.",
    "not_ready": "It has no result yet. If that lasts, its supply is dropping out.",
    "low_load": "The load is too small to have a power factor: check with the lamp on.",
    "implausible": "Its figures contradict each other or are only noise: look for a loose wire.",
    "saturated": "The signal is past the top of its range: shade the sensor or lower its gain.",
    "dark": "It sees no light: switch the lamp on and point the sensor at the LEDs.",
    "too_dim": "It sees too little light: move it nearer to the LEDs or raise its gain.",
    "bad_capture": "Sampling was too slow or was interrupted, or the light changes faster or more "
    "slowly than it can follow: stop other work on this board, and check the amplifier's filter.",
    "unavailable": "The device does not provide this reading: leave it out of `measures`.",
    "no_input": "It works from another sensor's reading, which is missing: mend that one first.",
    "no_bus": "Its bus cannot be opened: check the pins, or that the interface is enabled.",
    "driver_error": "The driver failed, which is a fault in lumenwatch: please report it.",
    "out_of_memory": "The node has too little memory to read it: build without --source, use "
    "fewer sensors, or use a board with PSRAM.",
}

_SILENCE_BY_BUS = {
    "onewire": "No probe answers: check its supply and the 4.7 kΩ pull-up on the data line.",
    "uart": "Nothing answers: the node's tx goes to the meter's RX and rx to its TX, and the "
    "meter answers only with mains on it. Then check address and baud.",
    "i2c": "Nothing answers at its address: check its supply, the pull-ups, and that sda and scl "
    "are not swapped.",
    "spi": "Nothing answers: check its supply, cs, and that mosi and miso are not swapped.",
}


def hint(entry: Entry, reason: str, notes: Notes) -> str:
    """A node's firmware may be newer than this program, so any reason and driver will do."""
    general = _BY_REASON.get(reason, f"This version does not know the reason {reason}.")
    if reason == "no_reply":
        general = _SILENCE_BY_BUS.get(_bus(entry) or "", general)
    advice = _from_notes(entry, reason, notes) or general
    return " ".join(filter(None, [advice, _on_a_pi(entry, reason), _evidence(notes)]))


def signal_hints(entry: Entry, reason: str | None, notes: Notes) -> list[str]:
    """Of a photodiode: what makes its Kp doubtful, even where it gives one."""
    dark_mv, input_mv, ceiling_mv = (
        entry.get("dark_mv"),
        *map(notes.get, ("input_mv", "ceiling_mv")),
    )
    if not (_is_number(dark_mv) and _is_number(input_mv) and _is_number(ceiling_mv)):
        return []
    light_mv, most_mv = input_mv - dark_mv, (ceiling_mv - dark_mv) / 2  # at a Kp of 100 %
    aim = f"until the input reads about {round(dark_mv + 0.85 * most_mv, -2):.0f} mV"
    if reason in ("dark", "too_dim", "open_circuit") and abs(light_mv) > _DARK_WITHIN_MV:
        off = f"If it is in the dark, dark_mv is {abs(light_mv):.0f} mV off"
        return [f"{off}: run this with --dark CONFIG."] * (input_mv > _LOWEST_DARK_MV)
    if reason is None and light_mv < _WEAK_MV:
        return [
            f"The signal is weak: {light_mv:.0f} mV above dark, so a dark level that is 50 mV off"
            f" moves Kp by {5000 / light_mv:.0f} % of itself. At full output, raise Rf {aim}."
        ]
    if reason is None and light_mv > most_mv:
        return [
            f"The signal is strong: the peaks of a failing driver would clip at {ceiling_mv:.0f}"
            f" mV. Lower Rf or shade the diode {aim}."
        ]
    return []


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float)


def _on_a_pi(entry: Entry, reason: str) -> str | None:
    device = str(entry.get("device"))
    if reason == "no_bus" and device.startswith("/dev/i2c-"):
        return "Outside the service, first run `sudo modprobe i2c-dev`."
    if reason == "no_reply" and device == "/dev/serial0":
        return (
            "On a Pi 5, /dev/serial0 may be the debug connector: for pins 8 and 10, set"
            ' dtparam=uart0=on in config.txt and device = "/dev/ttyAMA0".'
        )
    return None


def _bus(entry: Entry) -> str | None:
    name = entry.get("driver")
    return bus_of(drivers.load(name), entry) if name in driver_names() else None


def _from_notes(entry: Entry, reason: str, notes: Notes) -> str | None:
    found = notes.get("found")
    probes = ", ".join(map(str, found)) if isinstance(found, list) else ""
    if probes and reason == "ambiguous":
        return f"Run this again with --assign CONFIG, or set rom to one of {probes}."
    if probes and reason == "no_reply" and entry.get("rom") not in (None, *probes.split(", ")):
        return f"{entry['rom']} is not on this bus, which has {probes}."
    if notes.get("echo") and reason == "no_reply":
        return "The node hears only its own request: tx is joined to rx, or the meter is silent."
    return _BY_DALI_TROUBLE.get(str(notes.get("dali")))


_BY_DALI_TROUBLE = {
    "bus_down": "The DALI bus has no power or is shorted: switch on the gear's bus supply.",
    "no_gear": "The interface works but no gear answers: check the DA wires and short_address.",
    "busy": "The DALI bus is never quiet: another controller is using all of it.",
}


def _evidence(notes: Notes) -> str | None:
    if error := notes.get("error"):
        return f"({error})"
    input_mv = notes.get("input_mv")
    return f"The input reads {input_mv:.0f} mV." if _is_number(input_mv) else None
