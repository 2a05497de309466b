"""Like with like: the band of dimming level that a reading is in, and how long it has stayed."""

from msgspec import Struct

from lumenwatch.messages import Report
from lumenwatch.rules.baseline import Band
from lumenwatch.rules.debounce import Debounce
from lumenwatch.rules.doubts import Doubt
from lumenwatch.rules.surroundings import Surroundings
from lumenwatch.rules.thresholds import Thresholds

FULL_BAND = 100
_FULL_FROM_PCT = 90

ROUNDING = 1e-9  # so that 5.1 % → 25.1 % is a rise of 20 points
LONGEST_DIMMING_H = 8


def band_of(level_pct: float) -> int:
    """Bands narrow towards the bottom, where power factor and pulsation change fastest."""
    if level_pct >= _FULL_FROM_PCT:
        return FULL_BAND
    width = 10 if level_pct >= 55 else 5 if level_pct >= 19 else 2
    return width * (round(level_pct / width) or 1)


def _alike(level_pct: float, other_pct: float | None) -> bool:
    return other_pct is not None and abs(level_pct - other_pct) <= 1 + 0.05 * other_pct


class Settling(Struct, array_like=True):
    level_pct: float | None = None
    steady_s: int = 0
    stray_pct: float | None = None  # one reading at another level: a glitch, or a change

    def steady_for_s(self, level_pct: float, elapsed_s: int) -> int:
        """How long this level is known to have held; negative for a stray reading."""
        if _alike(level_pct, self.level_pct):
            self.steady_s += elapsed_s
        elif self.level_pct is None:
            self.level_pct = level_pct
        elif _alike(level_pct, self.stray_pct):
            self.level_pct, self.steady_s = level_pct, elapsed_s
        else:
            if self.stray_pct is not None:
                self.level_pct, self.steady_s = level_pct, 0
            self.stray_pct = level_pct
            return -1
        self.stray_pct = None
        return self.steady_s


class Point(Struct, gc=False):
    report: Report
    thresholds: Thresholds
    time: int
    elapsed_s: int
    is_settled: bool
    level_pct: float  # by the meter
    band_pct: int
    band: Band
    lux: float | None  # at full output and the reference Ts
    surroundings: Surroundings
    debounces: dict[str, Debounce]
    declared: dict[str, float]  # the initial values that need no learning
    is_light_level: bool = False  # as at the last reading
    light_pct: float = 100  # of the initial light
    daylit: bool = False  # known once the flux has been compared
    is_dusk: bool = False  # likewise; dusk takes a real loss slowly through all values
    doubt: Doubt | None = None  # about whatever is read here

    def initial(self, quantity: str, value: float) -> float | None:
        """Learns from this value while there is none."""
        initial = (self.declared if quantity in self.declared else self.band.initial).get(quantity)
        if initial is None and not self.daylit:
            self.band.learn(quantity, value, self.lux, self.elapsed_s, self.thresholds)
        return initial

    def debounce(self, criterion: str) -> Debounce | None:
        return self.debounces.get(f"{criterion} {self.band_pct}") if self.debounces else None

    @property
    def is_light_in_doubt(self) -> bool:
        """Whether the initial light, and so what is daylight, has yet to be confirmed."""
        in_doubt = self.band.survey is not None and self.surroundings.changeable
        return in_doubt and not self.thresholds.is_bench_test

    @property
    def foreign_light_share(self) -> float:
        """At most, now or when the initial values were learned."""
        return 1 - min(self.light_pct, 100) / max(self.light_pct, 100)

    @property
    def may_be_dimmed_unseen(self) -> bool:
        around = self.surroundings
        has_cooled = around.has_cooled(self.time, LONGEST_DIMMING_H)
        return self.report.power_w is None and (around.changeable or has_cooled)
