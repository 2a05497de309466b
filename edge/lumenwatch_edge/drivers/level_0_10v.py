"""The dimming level from a 0-10 V or 1-10 V control line, through a voltage divider."""

from lumenwatch_edge.drivers import REQUIRED, Driver, Fault
from lumenwatch_edge.drivers._analog import Input

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Entry
    from lumenwatch_edge.drivers import Values


class Sensor(Driver):
    BUS = "analog"
    MEASURES = ("level_pct",)
    KEYS = {
        "divider": (REQUIRED, 1.0, 100.0),  # volts on the line for each volt at the input
        "off_v": (0, 0.0, 5.0),
        "min_v": (1, 0.0, 10.0),
        "max_v": (10, 1.0, 12.0),
        "min_level_pct": (10, 0.0, 100.0),
    }

    @classmethod
    def conflict(cls, entry: "Entry") -> str | None:
        in_order = entry["off_v"] <= entry["min_v"] < entry["max_v"]
        return None if in_order else "off_v, min_v and max_v should rise in that order"

    def open(self) -> None:
        self._input = Input(self)

    def read(self, known: "Values") -> "Values":
        entry, input_mv = self.entry, self._input.steady_mv()
        line_v = input_mv * entry["divider"] / 1000
        if input_mv <= self._input.floor_mv:  # an ESP32 reads above zero for a grounded pin
            line_v = 0
        elif input_mv >= self._input.ceiling_mv and line_v < entry["max_v"]:
            raise Fault("saturated")
        if line_v < entry["off_v"]:
            return {"level_pct": 0}
        share = max(0, min(1, (line_v - entry["min_v"]) / (entry["max_v"] - entry["min_v"])))
        return {"level_pct": 100 - (1 - share) * (100 - entry["min_level_pct"])}
