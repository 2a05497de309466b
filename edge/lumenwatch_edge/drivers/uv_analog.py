"""Relative UV load from a sensor with a linear analogue output."""

from lumenwatch_edge.drivers import REQUIRED, Driver, Fault
from lumenwatch_edge.drivers._analog import Input

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.buses import Entry
    from lumenwatch_edge.drivers import Values

_DRIFT_MV = 50  # further below `zero_mv` than this, the sensor has lost its supply
_MIN_SPAN_MV = 50


class Sensor(Driver):
    BUS = "analog"
    MEASURES = ("uv",)
    KEYS = {"zero_mv": (0, 0.0, 5000.0), "reference_mv": (REQUIRED, 50.0, 5500.0)}
    STUCK_S = 3 * 3600

    @classmethod
    def conflict(cls, entry: "Entry") -> str | None:
        if entry["reference_mv"] - entry["zero_mv"] >= _MIN_SPAN_MV:
            return None
        return f"reference_mv should be at least {_MIN_SPAN_MV} above zero_mv"

    def open(self) -> None:
        self._input = Input(self)

    def read(self, known: "Values") -> "Values":
        zero_mv, input_mv = self.entry["zero_mv"], self._input.steady_mv()
        if input_mv < zero_mv - _DRIFT_MV:
            raise Fault("open_circuit")
        if input_mv >= self._input.ceiling_mv:
            raise Fault("saturated")
        if input_mv < self._input.floor_mv:
            raise Fault("too_dim")
        self.refuse_if_stuck(input_mv if input_mv > zero_mv + _DRIFT_MV else None)
        return {"uv": max(0, input_mv - zero_mv) / (self.entry["reference_mv"] - zero_mv)}
