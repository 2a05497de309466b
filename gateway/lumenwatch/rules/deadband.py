"""Judging by exception. A logger may write a row each second, but wear takes its time.

While a settled lamp is clear of all its limits, a report that repeats the last one judged is
counted with the next. No such report could have met a criterion.
"""

from collections.abc import Iterable
from operator import attrgetter

from msgspec import Struct

from lumenwatch.messages import Report
from lumenwatch.rules.doubts import Comparison
from lumenwatch.rules.thresholds import Thresholds

_JUDGED_IN_A_HOLD = 12  # at least; by default, that is every report of a node

# How far each reading may move: by an amount, and by a share of itself.
_DEADBANDS = {
    "lux": (0, 0.02),
    "power_w": (0, 0.02),
    "level_pct": (0, 0),
    "tc_c": (0.5, 0),
    "ta_c": (0.5, 0),
    "ts_c": (1, 0),
    "pulsation_pct": (1, 0),
    "pf": (0.011, 0),
    "u_prime": (0.0006, 0),
    "v_prime": (0.0006, 0),
    "rh_pct": (3, 0),
    "mains_v": (0, 0.01),
}
# More than those can move a criterion's value.
_MARGINS = {"pulsation": 2, "power_factor": 0.02, "tc_overshoot": 2, "flux": 10, "colour": 0.002}

_readings, _WIDTHS = attrgetter(*_DEADBANDS), tuple(_DEADBANDS.values())


class Deadband(Struct, array_like=True):
    readings: tuple[float | None, ...]  # of the last report judged
    unjudged_s: int = 0

    @classmethod
    def around(cls, report: Report) -> "Deadband":
        return cls(_readings(report))

    def absorbs(self, report: Report, elapsed_s: int, thresholds: Thresholds) -> bool:
        is_due = (self.unjudged_s + elapsed_s) * _JUDGED_IN_A_HOLD >= thresholds.hold_s
        if is_due or not elapsed_s or report.flicker_flags or report.dropouts:
            return False
        pairs = zip(_readings(report), self.readings, _WIDTHS)  # noqa: B905 - a keyword is slow
        for now, then, (amount, share) in pairs:
            if now == then:
                continue
            if now is None or then is None or abs(now - then) > amount + share * then:
                return False
        self.unjudged_s += elapsed_s
        return True


def is_frequent(elapsed_s: int, thresholds: Thresholds) -> bool:
    return 0 < 2 * elapsed_s * _JUDGED_IN_A_HOLD <= thresholds.hold_s


def is_clear(report: Report, found: Iterable[Comparison | None], thresholds: Thresholds) -> bool:
    tc_c, most_c = report.tc_c, thresholds.tc_max_c
    if tc_c is not None and most_c is not None and tc_c > most_c - _MARGINS["tc_overshoot"]:
        return False
    return all(abs(each.limit - each.value) > _MARGINS[each.criterion] for each in found if each)
