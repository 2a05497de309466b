"""An NTC thermistor from an analogue input to ground, with `series_ohm` up to the supply."""

import math

from lumenwatch_edge.drivers import TEMPERATURES, Driver, Fault
from lumenwatch_edge.drivers._analog import Input

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values

_ZERO_C_K = 273.15
_SHORTED_SHARE, _OPEN_SHARE = 0.002, 0.995  # of the supply


class Sensor(Driver):
    BUS = "analog"
    MEASURES = TEMPERATURES
    PICK_ONE = True
    KEYS = {
        "r25_ohm": (10_000, 1000.0, 1e6),
        "beta_k": (3950, 2000.0, 6000.0),
        "series_ohm": (10_000, 1000.0, 1e6),
        "supply_mv": (3300, 1000.0, 5500.0),
    }
    STUCK_S = 3 * 3600

    def open(self) -> None:
        self._input = Input(self)

    def read(self, known: "Values") -> "Values":
        entry, input_mv = self.entry, self._input.steady_mv()
        share = input_mv / entry["supply_mv"]
        if not _SHORTED_SHARE < share < _OPEN_SHARE:
            raise Fault("short_circuit" if share < 0.5 else "open_circuit")
        if not self._input.floor_mv < input_mv < self._input.ceiling_mv:
            raise Fault("out_of_range")  # an ESP32 cannot tell cold from open, or hot from shorted
        self.refuse_if_stuck(input_mv)
        ohm = entry["series_ohm"] * share / (1 - share)
        per_k = 1 / (25 + _ZERO_C_K) + math.log(ohm / entry["r25_ohm"]) / entry["beta_k"]
        return {self.measures[0]: 1 / per_k - _ZERO_C_K if per_k > 0 else "out_of_range"}
