"""Sensor drivers. Each module here without a leading underscore is one, named as users name it.

A driver module holds a class `Sensor(Driver)`. The host reads the same declarations to check a
configuration, so nothing else needs to know of a new driver.
"""

from lumenwatch_edge.compat import ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lumenwatch_edge.buses import Board, Entry

    Values = dict[str, Any]

REQUIRED = ...  # in place of a key's default
TEMPERATURES = ("tc_c", "ts_c", "ta_c")
MAINS = ("pf", "power_w", "mains_v")


class Fault(Exception):
    """The sensor gave nothing usable. The argument is one of `sensors.REASONS`."""


class Driver:
    BUS: str | None = None  # onewire, uart, i2c, spi or analog
    MEASURES: tuple[str, ...] = ()  # all it can measure; `measures` in the table picks among them
    PICK_ONE = False  # a probe measures whichever one it is fixed to
    # key: (default, lowest, highest), (default, choices) or (default, pattern, example).
    # Bounds that are integers admit only integers, and a default of None leaves a key optional.
    KEYS: "dict[str, tuple[Any, ...]]" = {}
    STAGE = 0  # drivers of a later stage are given the readings of the earlier ones
    NEEDS: tuple[str, ...] = ()  # the readings that it takes from them; `read` always gets them
    STUCK_S = 1800  # a working device's raw data never stays exactly the same for so long

    def __init__(self, entry: "Entry", board: "Board", profile: "Values") -> None:
        self.entry = self.with_defaults(entry)
        self.board = board
        self.profile = profile
        self.measures = self.measured_by(entry)
        self.notes: Values = {}
        self._raw: object = None
        self._raw_seen_ms = self._unchanged_ms = 0
        self.open()

    @classmethod
    def with_defaults(cls, entry: "Entry") -> "Entry":
        whole = {key: rule[0] for key, rule in cls.KEYS.items()}
        whole.update(entry)
        return whole

    @classmethod
    def conflict(cls, entry: "Entry") -> str | None:
        """What is wrong between keys that are each valid. The host asks, with the defaults in."""
        return None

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

    def describe(self) -> "Values":
        """More `notes`, which take time to fetch. Only `node check` asks for them."""
        return {}

    def refuse_if_stuck(self, raw: object) -> None:
        """`raw` is the device's data before any rounding; None where it may rightly stand still."""
        now_ms = self.board.ticks_ms()
        unchanged_ms = self._unchanged_ms + ticks_diff(now_ms, self._raw_seen_ms)
        if raw is None or raw != self._raw:
            unchanged_ms = 0
        self._raw, self._raw_seen_ms = raw, now_ms
        self._unchanged_ms = min(unchanged_ms, 1000 * self.STUCK_S)
        if unchanged_ms >= 1000 * self.STUCK_S:
            raise Fault("stuck")


def load(name: str) -> type[Driver]:
    """Imports one driver, so that the others take no memory."""
    sensor: type[Driver] = __import__(__name__ + "." + name, None, None, ("Sensor",)).Sensor
    return sensor
