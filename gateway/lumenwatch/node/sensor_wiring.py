"""The wiring keys of each bus on each board, and what sensors on one node may share."""

from typing import Any

from lumenwatch.node.pins import CHIPS
from lumenwatch_edge import drivers
from lumenwatch_edge.drivers import REQUIRED, Driver
from lumenwatch_edge.drivers._mcp3208 import MCP3208_KEYS

Entry = dict[str, Any]
Rule = tuple[Any, ...]  # as in Driver.KEYS

_GPIO: Rule = (REQUIRED, 0, 99)  # the chip refuses more precisely
_PINS = {
    "onewire": ("pin",),
    "analog": ("pin",),
    "uart": ("tx", "rx"),
    "i2c": ("sda", "scl"),
    "spi": ("sck", "mosi", "miso", "cs"),
}
_LINUX_DEVICES = {"uart": "/dev/serial0", "i2c": "/dev/i2c-1", "spi": "/dev/spidev0.0"}
_UNSET = object()


class SensorError(Exception):
    """Reads on from the name of its table: `.pin = 25: ...`."""

    def __init__(self, key: str | None, cause: str, value: object = _UNSET) -> None:
        place = "" if key is None else f".{key:.60}" if key.isprintable() else f".{key!r:.60}"
        if value is not _UNSET:
            place += f" = {value!r:.60}"
        super().__init__(place + (": " if key is None or value is not _UNSET else " ") + cause)


def bus_of(kind: type[Driver], entry: Entry) -> str | None:
    """An analogue input with a `channel` is on an MCP3208."""
    return "spi" if kind.BUS == "analog" and "channel" in entry else kind.BUS


def keys(kind: type[Driver], entry: Entry, board: str) -> dict[str, Rule]:
    if kind.BUS is None:
        return {}
    if board == "unix":
        either = keys(kind, entry, "esp32") | keys(kind, entry, "pi")
        return {key: (None, *rule[1:]) for key, rule in either.items()}
    if kind.BUS == "analog" and (board == "pi" or "channel" in entry):
        channel = {"channel": (REQUIRED, *MCP3208_KEYS["channel"][1:])}
        return MCP3208_KEYS | channel | _bus_keys("spi", board)
    return _bus_keys(kind.BUS, board)


def _bus_keys(bus: str, board: str) -> dict[str, Rule]:
    if board == "pi":
        device = _LINUX_DEVICES.get(bus)
        return {"device": (device, r"/[!-~]{1,200}", device)} if device else {}
    unit = {"uart": (1, CHIPS[board].uarts)} if bus == "uart" else {}
    return unit | dict.fromkeys(_PINS[bus], _GPIO)


def uses_pin(entry: Entry, pin: int) -> bool:
    return any(entry.get(key) == pin for names in _PINS.values() for key in names)


def unassigned_probes(entries: list[Entry]) -> list[Entry]:
    """Those that have no id, although they share a wire."""
    probes = [entry for entry in entries if entry.get("driver") == "ds18b20"]
    pins = [probe.get("pin") for probe in probes]
    return [probe for probe in probes if "rom" not in probe and pins.count(probe.get("pin")) > 1]


def misplaced(key: str, kind: type[Driver], board: str) -> str | None:
    """Advice for a key that would be right on another board."""
    if key not in keys(kind, {}, "unix") | keys(kind, {"channel": 0}, "unix"):
        return None
    if board != "pi":
        mcp3208 = "; an MCP3208 takes channel and its SPI pins" if kind.BUS == "analog" else ""
        return f"here (its wiring on {board}: {', '.join(_PINS[str(kind.BUS)])}{mcp3208})"
    if kind.BUS == "onewire":
        return "on a Pi (the kernel drives 1-Wire: set dtoverlay=w1-gpio in config.txt)"
    if kind.BUS == "analog":
        return "on a Pi (it has no ADC: give the channel and device of an MCP3208)"
    return "on a Pi (give the device)"


class Wiring:
    """Takes a node's sensors in turn, and refuses one that cannot work beside the earlier ones."""

    def __init__(self, board: str) -> None:
        self._chip = CHIPS.get(board)
        self._wired = board != "unix"
        self._claims: dict[tuple[object, ...], tuple[int, object]] = {}
        self._number = 0

    def add(self, number: int, entry: Entry) -> None:
        self._number = number
        kind = drivers.load(entry["driver"])
        bus = bus_of(kind, entry)
        if bus is None or not self._wired:
            return
        line = (bus, entry.get("device"), *(entry.get(key) for key in _PINS[bus]))
        self._claim_pins(bus, entry, line)
        self._claim_place(bus, kind.with_defaults(entry), line)

    def _claim_pins(self, bus: str, entry: Entry, line: tuple[object, ...]) -> None:
        for key in _PINS[bus] if self._chip else ():
            pin, job = entry[key], bus if key == "pin" else key
            if cause := self._chip and self._chip.refusal(pin, job):
                raise SensorError(key, cause, pin)
            # Chips on SPI share all but `cs`; an analogue pin is shared with nothing.
            use = self._number if job == "analog" else job if bus == "spi" else (job, line)
            if other := self._rival(("pin", pin), use):
                raise SensorError(key, f"GPIO {pin} has another use in sensor[{other}]", pin)
        if "uart" in entry and (other := self._rival(("uart", entry["uart"]), line)):
            raise SensorError("uart", f"sensor[{other}] has it on other pins", entry["uart"])

    def _claim_place(self, bus: str, entry: Entry, line: tuple[object, ...]) -> None:
        """Devices on one line must speak alike, and differ in address."""
        if bus == "onewire" and not entry["rom"]:
            return  # `node check --assign` will find it
        if bus == "uart":
            manner = [entry.get(key) for key in ("driver", "baud", "parity")]
            if other := self._rival(line, manner):
                raise SensorError(None, f"needs a serial port of its own: sensor[{other}] has this")
        elif bus == "spi":
            chip = "mcp3208" if "channel" in entry else entry["driver"]
            if other := self._rival(("select", entry.get("device"), entry.get("cs")), chip):
                raise SensorError(None, f"has the same chip select as sensor[{other}]")
        key = next((key for key in ("rom", "address", "channel") if key in entry), None)
        if other := self._rival((*line, entry.get(key or "")), self._number):
            if key is None:
                raise SensorError(None, f"is wired to the same place as sensor[{other}]")
            raise SensorError(key, f"sensor[{other}] has the same on this bus", entry[key])

    def _rival(self, thing: tuple[object, ...], use: object) -> int | None:
        """Claims a thing for a use. Returns the sensor that already has it for another."""
        number, earlier_use = self._claims.setdefault(thing, (self._number, use))
        return number if earlier_use != use else None
