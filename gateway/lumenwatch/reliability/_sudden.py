"""Sudden failures at a constant rate: parts-stress prediction and TM-26."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import celsius, positive, within
from lumenwatch_edge.life.ageing import ZERO_C_IN_K

JUNCTION_ACTIVATION_K = 3091


@dataclass(frozen=True)
class Part:
    """`count` equal parts, each failing at λ = base_rate_per_h · factor.

    `factor` is the product of the handbook's stress factors. A `junction` part, a diode or an
    LED, also takes `junction_factor`.
    """

    count: int
    base_rate_per_h: float
    factor: float = 1
    junction: bool = False

    def __post_init__(self) -> None:
        within("count", self.count, 0, 1e9)
        within("base_rate_per_h", self.base_rate_per_h, 0, 1)
        within("factor", self.factor, 0, 1e9)

    def rate_per_h(self, tj_c: float) -> float:
        """The failure rate of all `count` parts. A series circuit's is the sum over its parts."""
        heat = junction_factor(tj_c) if self.junction else 1
        return self.count * self.base_rate_per_h * self.factor * heat


def junction_factor(tj_c: float) -> float:
    """Kt = exp(3091 (1/298 − 1/(273 + Tj))), with the handbook's rounded kelvins: 1 at 25 °C."""
    return math.exp(JUNCTION_ACTIVATION_K * (1 / 298 - 1 / (273 + celsius("tj_c", tj_c))))


class FailureRate(NamedTuple):
    """A rate in FIT, failures per 10⁹ device hours, and what puts it outside its table."""

    fit: float
    warnings: tuple[str, ...] = ()


def tm26_rate(
    table: Sequence[tuple[float, float, float]], tj_c: float, current_ma: float
) -> FailureRate:
    """Look a rate up in an LED maker's TM-26 table of (tj_c, current_ma, FIT).

    The rows at the nearest current at or above `current_ma` are used. Between temperatures
    ln λ is linear in 1/T, and below the table the coolest row holds: both our own rules.
    """
    _check_table(table)
    currents = sorted({current for _, current, _ in table})
    positive("current_ma", current_ma)
    chosen_ma = next((each for each in currents if each >= current_ma), currents[-1])
    rows = sorted((temp_c, fit) for temp_c, current, fit in table if current == chosen_ma)
    warnings = []
    if current_ma > chosen_ma:
        warnings.append(f"{current_ma:g} mA is above the table's {chosen_ma:g} mA: rate too low")
    if celsius("tj_c", tj_c) > rows[-1][0]:
        warnings.append(f"Tj {tj_c:g} °C is above the table's {rows[-1][0]:g} °C: extrapolated")
    return FailureRate(_along_arrhenius_line(rows, tj_c), tuple(warnings))


def _check_table(table: Sequence[tuple[float, float, float]]) -> None:
    if len(table) == 0:
        raise InputError("the table has no rows")
    seen = set()
    for tj_c, current_ma, fit in table:
        condition = celsius("tj_c", tj_c), positive("current_ma", current_ma)
        positive("FIT", fit)
        if condition in seen:
            raise InputError(f"two rows are for {tj_c:g} °C and {current_ma:g} mA")
        seen.add(condition)


def _along_arrhenius_line(rows: list[tuple[float, float]], tj_c: float) -> float:
    temps_c, fits = np.array(rows).T
    x, at, logs = -1 / (temps_c + ZERO_C_IN_K), -1 / (tj_c + ZERO_C_IN_K), np.log(fits)
    log_fit = np.interp(at, x, logs)
    if at > x[-1] and len(rows) > 1:
        log_fit += max((logs[-1] - logs[-2]) / (x[-1] - x[-2]), 0) * (at - x[-1])
    return math.exp(min(log_fit, 700))
