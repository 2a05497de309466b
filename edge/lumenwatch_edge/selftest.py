"""The node's half of `lumenwatch node check`: it reads the sensors, and the host explains."""

import json

from lumenwatch_edge import drivers
from lumenwatch_edge.compat import const, ticks_diff
from lumenwatch_edge.sensors import Sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Board, Entry
    from lumenwatch_edge.drivers import Values
    from lumenwatch_edge.settings import Settings

MARK = "lumenwatch-check-1 "  # sets the line apart from whatever else the board prints
PROBES_MARK = "lumenwatch-probes-1 "
PROBES_MS = const(600_000)

_ATTEMPTS = const(3)  # some sensors have nothing to give just after they are opened
_PAUSE_MS = const(1000)


def print_readings(settings: "Settings", board: "Board") -> None:
    entries = settings["sensor"]
    sensors = Sensors(entries, board, settings["profile"])
    readings, faults = sensors.sample()
    for _ in range(_ATTEMPTS - 1):
        if faults:
            board.sleep_ms(_PAUSE_MS)
            readings, faults = sensors.sample()
    found = [_result(*each, readings, faults) for each in zip(entries, sensors.notes())]
    print(MARK + json.dumps({"site": settings["site"], "node": settings["node"], "sensors": found}))


def print_probes(settings: "Settings", board: "Board") -> None:
    """A line with the temperature of every DS18B20 on its wires, again and again."""
    entries = [entry for entry in settings["sensor"] if entry["driver"] == "ds18b20"]
    pins = _pins_by_rom(entries, board)
    places = {entry["measures"][0]: entry.get("pin") for entry in entries}
    line = {"name": settings["site"] + "/" + settings["node"], "places": places, "pins": pins}
    any_probe = {"driver": "ds18b20", "measures": ["tc_c"]}
    probes = {rom: Sensors([dict(any_probe, rom=rom, pin=pins[rom])], board, {}) for rom in pins}
    began_ms, elapsed_ms = board.ticks_ms(), 0
    while elapsed_ms < PROBES_MS:
        celsius = {rom: c for rom in probes for c in probes[rom].sample()[0].values()}
        elapsed_ms = ticks_diff(board.ticks_ms(), began_ms)
        print(PROBES_MARK + json.dumps(dict(line, ms=elapsed_ms, celsius=celsius)))
        board.sleep_ms(_PAUSE_MS // 4)


def _pins_by_rom(entries: "list[Entry]", board: "Board") -> "Values":
    sensors = Sensors(entries, board, {})
    sensors.sample()
    wires = zip(entries, sensors.notes())
    return {rom: entry.get("pin") for entry, notes in wires for rom in notes.get("found", ())}


def _result(entry: "Entry", notes: "Values", readings: "Values", faults: "Values") -> "Values":
    names = drivers.load(entry["driver"]).measured_by(entry)
    return {
        "entry": entry,
        "readings": {name: readings[name] for name in names if name in readings},
        "faults": {name: faults[name] for name in names if name in faults},
        "waveform": notes.pop("waveform", ""),
        "notes": notes,
    }
