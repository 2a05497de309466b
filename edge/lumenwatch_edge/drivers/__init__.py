"""Sensor drivers. Each module here without a leading underscore is one, named as users name it.

A driver module holds a class `Sensor(Driver)`. The host reads the same declarations to check a
configuration, so nothing else needs to know of a new driver.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.buses import Board, Entry

    Values = dict[str, Any]

REQUIRED = ...  # in place of a key's default
TEMPERATURES = ("tc_c", "ts_c", "ta_c")


class Fault(Exception):
    """The sensor gave nothing usable. The argument is one of `sensors.REASONS`."""


class Driver:
    BUS: str | None = None  # onewire, uart, i2c, spi or analog
    MEASURES: tuple[str, ...] = ()  # all it can measure; `measures` in the table picks among them
    PICK_ONE = False  # a probe measures whichever one it is fixed to
    # key: (default, lowest, highest), (default, choices) or (default, pattern, example)
    KEYS: "dict[str, tuple[Any, ...]]" = {}
    STAGE = 0  # drivers of a later stage are given the readings of the earlier ones

    def __init__(self, entry: "Entry", board: "Board", profile: "Values") -> None:
        self.entry = {key: rule[0] for key, rule in self.KEYS.items()}
        self.entry.update(entry)
        self.board = board
        self.profile = profile
        self.measures = self.measured_by(entry)
        self.notes: Values = {}
        self.open()

    @classmethod
    def measured_by(cls, entry: "Entry") -> tuple[str, ...]:
        chosen = entry.get("measures", cls.MEASURES)
        return (chosen,) if isinstance(chosen, str) else tuple(chosen)

    def open(self) -> None:
        """Takes the bus and allocates buffers."""

    def start(self) -> int:
        """Begins a conversion, and returns the milliseconds until `read` may be called."""
        return 0

    def read(self, known: "Values") -> "Values":
        """Reading → number, or → reason where only that one is missing. May raise `Fault`."""
        raise NotImplementedError


def load(name: str) -> type[Driver]:
    """Imports one driver, so that the others take no memory."""
    sensor: type[Driver] = __import__(__name__ + "." + name, None, None, ("Sensor",)).Sensor
    return sensor
