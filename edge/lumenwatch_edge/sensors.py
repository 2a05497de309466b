"""A node's sensors, read together. One that fails costs only its own readings."""

from lumenwatch_edge import drivers, transient
from lumenwatch_edge.compat import ticks_diff
from lumenwatch_edge.readings import RANGES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Board, Entry
    from lumenwatch_edge.drivers import Values

# Why a reading is missing. Journals store a reason by its position: only ever append.
REASONS = (
    "no_reply",
    "checksum",
    "bad_frame",
    "power_on",
    "line_low",
    "open_circuit",
    "short_circuit",
    "out_of_range",
    "stuck",
    "wrong_device",
    "ambiguous",
    "not_ready",
    "low_load",
    "implausible",
    "saturated",
    "dark",
    "too_dim",
    "bad_capture",
    "unavailable",
    "no_input",
    "no_bus",
    "driver_error",
    "out_of_memory",
)

_FLICKER_DETAILS = ("percent_flicker", "flicker_index", "frequency_hz")


class Sensors:
    def __init__(self, entries: "list[Entry]", board: "Board", profile: "Values") -> None:
        self._board = board
        slots = [_Slot(entry, board, profile) for entry in entries]
        self._slots = list(slots)
        self._as_configured = slots

    def sample(self) -> "tuple[Values, dict[str, str]]":
        """The readings, and a reason for each that is missing. Never raises for a sensor."""
        readings: Values = {}
        faults: dict[str, str] = {}
        for slot in self._slots:
            slot.start()
        # Slow conversions run while the quick sensors are read.
        self._slots.sort(key=lambda slot: (slot.kind.STAGE, slot.wait_ms))
        for slot in self._slots:
            transient.unload()
            _merge(slot.read(readings), slot.measures, readings, faults)
            if "mains_v" in slot.measures and not slot.is_picked:
                faults.pop("mains_v", None)  # not all gear has it: a fault only if it was asked for
        return readings, faults

    @transient.at_start
    def notes(self) -> "list[Values]":
        """What each sensor last had to tell an installer, in the order of the configuration."""
        return [slot.notes() for slot in self._as_configured]


class _Slot:
    """One configured sensor. If its driver cannot be opened, each sample tries again."""

    def __init__(self, entry: "Entry", board: "Board", profile: "Values") -> None:
        self.kind = drivers.load(entry["driver"])
        self.measures = self.kind.measured_by(entry)
        self.is_picked = "measures" in entry
        self.wait_ms = 0
        self._entry, self._board, self._profile = entry, board, profile
        self._driver: drivers.Driver | None = None
        self._reason: str | None = None
        self._error: str | None = None
        self._started_ms = 0
        self._open()  # at boot, while the heap is in one piece
        transient.unload()

    def _open(self) -> None:
        try:
            self._driver = self.kind(self._entry, self._board, self._profile)
        except Exception as error:  # noqa: BLE001
            self._fail(error, "no_bus")

    def start(self) -> None:
        self.wait_ms, self._reason, self._error = 0, None, None
        if self._driver is None:
            self._open()
        if self._driver is not None:
            try:
                self.wait_ms = self._driver.start()
            except Exception as error:  # noqa: BLE001
                self._fail(error, "no_reply")
        self._started_ms = self._board.ticks_ms()

    def read(self, known: "Values") -> "Values":
        if self._reason is None and not all(name in known for name in self.kind.NEEDS):
            self._reason = "no_input"
        if self._driver is not None and self._reason is None:
            left_ms = self.wait_ms - ticks_diff(self._board.ticks_ms(), self._started_ms)
            if self.wait_ms and left_ms > 0:
                self._board.sleep_ms(min(left_ms, self.wait_ms))
            try:
                return self._driver.read(known)
            except Exception as error:  # noqa: BLE001
                self._fail(error, "no_reply")
        return dict.fromkeys(self.measures, self._reason)

    def _fail(self, error: Exception, os_reason: str) -> None:
        if isinstance(error, drivers.Fault):
            self._reason = error.args[0]
        elif isinstance(error, OSError):
            self._reason, self._error = os_reason, str(error)
        elif isinstance(error, MemoryError):
            self._reason = "out_of_memory"
        else:
            self._reason, self._error = "driver_error", repr(error)

    @transient.at_start
    def notes(self) -> "Values":
        notes = dict(self._driver.notes) if self._driver else {}
        if self._driver and self._reason is None:
            try:
                notes.update(self._driver.describe())
            except Exception as error:  # noqa: BLE001
                self._fail(error, "no_reply")
        if self._error:
            notes["error"] = self._error
        return notes


def _merge(
    values: "Values", measures: tuple[str, ...], readings: "Values", faults: dict[str, str]
) -> None:
    for name in measures:
        value = values.get(name)
        low, high = RANGES[name]
        if value is None or isinstance(value, str):
            faults[name] = value or "unavailable"
        elif low <= value <= high:  # false for NaN too
            readings[name] = float(value)
        else:
            faults[name] = "out_of_range"
    if "pulsation_pct" in measures:
        for name in _FLICKER_DETAILS:
            if values.get(name) is not None:
                readings[name] = values[name]
    for flag in values.get("flicker_flags", ()):
        if flag not in readings.setdefault("flicker_flags", []):
            readings["flicker_flags"].append(flag)
