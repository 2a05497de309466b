"""The node's half of `lumenwatch node check`: it reads the sensors, and the host explains."""

import json

from lumenwatch_edge import drivers
from lumenwatch_edge.compat import const
from lumenwatch_edge.sensors import Sensors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Board, Entry
    from lumenwatch_edge.drivers import Values
    from lumenwatch_edge.settings import Settings

MARK = "lumenwatch-check-1 "  # sets the line apart from whatever else the board prints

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


def _result(entry: "Entry", notes: "Values", readings: "Values", faults: "Values") -> "Values":
    names = drivers.load(entry["driver"]).measured_by(entry)
    return {
        "entry": entry,
        "readings": {name: readings[name] for name in names if name in readings},
        "faults": {name: faults[name] for name in names if name in faults},
        "notes": notes,
    }
