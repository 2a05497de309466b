"""Lives at a steady temperature, by the formulas that the nodes run (STO 6.1, 6.2)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise

from lumenwatch.errors import InputError
from lumenwatch.reliability._checks import celsius, positive, within
from lumenwatch.reliability._decay import Decay, projection_horizon_h
from lumenwatch.reliability._lumen_fit import MIN_DURATION_H, MIN_LEDS, TOLERANCE_H
from lumenwatch_edge.life import ageing


def capacitor_life_h(rated_life_h: float, rated_temp_c: float, tc_c: float) -> float:
    """Cx = C · 2^((T0 − Tc)/10), the driver's life at a steady case temperature (STO 6.2.3)."""
    return ageing.capacitor_life_h(
        positive("rated_life_h", rated_life_h),
        celsius("rated_temp_c", rated_temp_c),
        celsius("tc_c", tc_c),
    )


def curve_life_h(curve: Sequence[tuple[float, float]], tc_c: float) -> float:
    """The driver's life from its maker's (tc_c, hours) points (STO 6.2.4).

    Log life is interpolated. Beyond the curve, cooler earns nothing, and hotter follows the last
    slope or halves per 10 °C, whichever is shorter: our own rule.
    """
    points = sorted((celsius("tc_c", tc), positive("hours", life_h)) for tc, life_h in curve)
    if len(points) < 2 or any(a[0] == b[0] or a[1] < b[1] for a, b in pairwise(points)):
        raise InputError("a life curve needs two or more temperatures, and must not rise with Tc")
    return ageing.curve_life_h(points, celsius("tc_c", tc_c))


@dataclass(frozen=True)
class Lm80Set:
    """The TM-21 result of one test condition, as an LED maker publishes it."""

    ts_c: float
    current_ma: float
    alpha: float
    b: float
    duration_h: float
    units: int = 20

    def __post_init__(self) -> None:
        celsius("ts_c", self.ts_c)
        within("alpha", self.alpha, -1, 1)
        for name in ("current_ma", "b", "duration_h", "units"):
            positive(name, getattr(self, name))


def select_decay(sets: Sequence[Lm80Set], ts_c: float, current_ma: float) -> Decay:
    """The decay at a luminaire's own Ts and current (STO 6.1.6, 6.1.7).

    It takes the sets at the nearest tested current at or above `current_ma`, and interpolates by
    Arrhenius between tested temperatures. Above the tests, where TM-21 gives no answer, it
    extends that line and says so in `warnings`.
    """
    if not sets or len({(each.ts_c, each.current_ma) for each in sets}) < len(sets):
        raise InputError("give at least one LM-80 set, and each test condition once")
    tested = ageing.sets_for_current(list(map(asdict, sets)), positive("current_ma", current_ma))
    alpha, b = ageing.decay(tested, celsius("ts_c", ts_c))
    used = [Lm80Set(**each) for each in ageing.sets_for_temperature(tested, ts_c)]
    horizon_h = min(projection_horizon_h(each.duration_h, each.units) for each in used)
    warnings = _outside_tests(Lm80Set(**tested[-1]), ts_c, current_ma) + _weak_sets(used)
    return Decay(min(alpha, 1), b, horizon_h, tuple(warnings))


def _outside_tests(hottest: Lm80Set, ts_c: float, current_ma: float) -> list[str]:
    outside = []
    if ts_c > hottest.ts_c:
        outside.append(f"Ts {ts_c:g} °C is above the hottest LM-80 test, {hottest.ts_c:g} °C")
    if current_ma > hottest.current_ma:
        outside.append(f"{current_ma:g} mA is above the highest tested, {hottest.current_ma:g} mA")
    return outside


def _weak_sets(used: list[Lm80Set]) -> list[str]:
    return [
        f"the {each.ts_c:g} °C set has {each.units} units over {each.duration_h:,g} h; "
        f"TM-21 needs {MIN_LEDS} over {MIN_DURATION_H:,} h"
        for each in used
        if each.units < MIN_LEDS or each.duration_h < MIN_DURATION_H - TOLERANCE_H
    ]
