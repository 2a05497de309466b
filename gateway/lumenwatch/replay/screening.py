"""Which of a log's values are readings: possible, and of the quantity that they are taken for."""

import math
from collections import Counter
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lumenwatch.files import Block, Table
from lumenwatch.replay.columns import ANY_VOLTAGE, MAINS, READINGS
from lumenwatch.replay.spool import Spool
from lumenwatch.replay.timing import MISSING
from lumenwatch_edge.readings import RANGES

_LOWEST_MAINS_V = 80
_LED_SHARE_OF_POWER = (0.6, 1.05)  # a driver's efficiency, with room for the meters' errors
# A meter's noise or offset about zero, or about full scale, is not a fault.
_SLACK = {"power_w": 5, "lux": 0.9, "if_ma": 0.9, "level_pct": 0.9, "rh_pct": 0.9, "pf": 0.01}
_DALI_ADVICE = (
    "these look like DALI arc levels: give --level-scale dali for the standard logarithmic curve,"
    " or 254 or 255 for a linear one"
)

LevelScale = Literal["100", "254", "255", "dali"]


class Screening:
    """`missing` stands in for a value that is no reading."""

    def __init__(self, table: Table, missing: float, level_scale: LevelScale) -> None:
        self.names = [column.name for column in READINGS if column.name in table.found]
        self._table, self._missing, self._level_scale = table, missing, level_scale
        self._impossible: dict[str, tuple[int, float]] = {}  # the first line and value of each
        if not set(self.names) - {MAINS.name}:
            advice = f"name them as in {table.option_for('tc_c')}"
            raise table.error(f"no readings {table.among_headers()}; {advice}")

    def usable(self, name: str, block: Block) -> NDArray[np.float64]:
        read, (low, high) = block.values[name], RANGES[name]
        values = np.array(read, float)
        if name == "level_pct" and self._level_scale != "100":
            values = _level_pct(values, self._level_scale)
        for at in np.flatnonzero(~((low <= values) & (values <= high))).tolist():
            if read[at] is not None:
                values[at] = self._salvaged(name, float(values[at]), block.lines[at])
        return values

    def _salvaged(self, name: str, value: float, line: int) -> float:
        (low, high), slack = RANGES[name], _SLACK.get(name, 0)
        header = self._table.found[name]
        if name == "pf" and -1 < value < 0:
            self._table.note(f"{header}: the sign, for leading or lagging, was dropped", line)
            return -value
        if low - slack <= value <= high + slack:
            return min(max(value, low), high)
        if math.isnan(value):
            self._table.note(f"{header}: an instrument's error was taken as missing", line)
        else:
            self._impossible.setdefault(name, (line, value))
            self._table.note(f"{header}: outside {low:g} to {high:g}, so taken as missing", line)
            if _is_arc_level(name, value):
                self._table.note(f"{header}: {_DALI_ADVICE}")
        return self._missing

    def leave_out_other_voltage(self, spool: Spool) -> None:
        if MAINS.name in self.names and not self._is_mains(spool):
            self.names.remove(MAINS.name)
            self._impossible.pop(MAINS.name, None)
            self._table.others = sorted([*self._table.others, self._table.found.pop(MAINS.name)])

    def _is_mains(self, spool: Spool) -> bool:
        """A battery never reaches the mains, but a string of LEDs may."""
        if not any(np.any(rows[MAINS.name] >= _LOWEST_MAINS_V) for rows in spool):
            return False
        if ANY_VOLTAGE.rank(self._table.found[MAINS.name].text) is None:
            return True
        if "if_ma" not in self.names:
            return "pf" in self.names or "power_w" in self.names  # a power meter's log
        return "power_w" in self.names and not self._is_forward_voltage(spool)

    def _is_forward_voltage(self, spool: Spool) -> bool:
        led_w = power_w = 0.0
        for rows in spool:
            lit = rows[(rows["mains_v"] > 0) & (rows["if_ma"] > 0) & (rows["power_w"] > 0)]
            led_w += np.sum(lit["mains_v"] * lit["if_ma"]) / 1000
            power_w += np.sum(lit["power_w"])
        return _LED_SHARE_OF_POWER[0] * power_w <= led_w <= _LED_SHARE_OF_POWER[1] * power_w

    def count(self, spool: Spool) -> Counter[str]:
        """How many there are of each reading that has any."""
        counts: Counter[str] = Counter()
        for rows in spool:
            counts += Counter({n: int(np.count_nonzero(rows[n] > MISSING)) for n in self.names})
        for name in self._impossible.keys() - counts.keys():
            (low, high), (line, value) = RANGES[name], self._impossible[name]
            advice = f"state its unit in the header, or leave it out with --column {name}=-"
            raise self._table.error(
                f"{self._table.found[name]} is never within {low:g} to {high:g}: line {line} was "
                f"read as {value:g}; {_DALI_ADVICE if _is_arc_level(name, value) else advice}"
            )
        return counts


def _is_arc_level(name: str, value: float) -> bool:
    return name == "level_pct" and value in range(101, 256)


def _level_pct(levels: NDArray[np.float64], scale: LevelScale) -> NDArray[np.float64]:
    """On DALI's curve (IEC 62386-102), 1 is 0.1 %, 254 is 100 %, and 255 means unknown."""
    if scale != "dali":
        return np.round(levels * 100 / int(scale), 6)
    lit_pct = np.round(10 ** (3 * (levels.clip(1, 254) - 1) / 253 - 1), 6)
    return np.where(levels > 254, np.nan, np.where(levels > 0, lit_pct, levels))
