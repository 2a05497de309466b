"""Whether the readings after 0 h are in the unit of the one at 0 h.

Many reports give lumens at 0 h and percentages after it. An LED of about 100 lm makes the two
look alike, but lumens follow each unit's own initial flux and percentages do not.
"""

import numpy as np
from numpy.typing import NDArray

from lumenwatch.errors import InputError
from lumenwatch.life.choices import Readings

Floats = NDArray[np.float64]

_WHOLE = {Readings.PERCENT: 100.0, Readings.FRACTION: 1.0}
_FIRST_READING = (0.8, 1.06)  # of the initial flux, where a table's form has to be inferred
_SAME_UNIT = (0.5, 1.5)
_MAX_SLOPE_ERROR = 0.25


def rescaled(readings: Floats, stated: Readings | None) -> tuple[Floats, str | None]:
    """The readings in one unit throughout, and a note of what was assumed. Column 0 is 0 h."""
    form, note = (stated, None) if stated else _infer(readings)
    if form in _WHOLE:
        readings = np.column_stack([np.full(len(readings), _WHOLE[form]), readings[:, 1:]])
    return readings, note


def _infer(readings: Floats) -> tuple[Readings, str | None]:
    later = readings[:, 1:][:, ~np.isnan(readings[:, 1:]).all(axis=0)]
    if not later.size:
        return Readings.ABSOLUTE, None
    initial, first = readings[:, 0], later[:, 0]
    relative = _relative_form(float(np.nanmedian(first)))
    both = ~np.isnan(initial + first)
    if not both.any():
        if relative is None:
            raise InputError("there is no reading at 0 h; give one, or --readings percent")
        return (
            relative,
            f"with no reading at 0 h, each was taken as a {relative} of the initial flux",
        )
    return _compare(np.log(initial[both]), np.log(first[both]), relative)


def _relative_form(first: float) -> Readings | None:
    low, high = _FIRST_READING
    return next((form for form, whole in _WHOLE.items() if low <= first / whole <= high), None)


def _compare(
    log_initial: Floats, log_first: Floats, relative: Readings | None
) -> tuple[Readings, str | None]:
    low, high = np.log(_SAME_UNIT)
    may_be_absolute = low <= np.median(log_first - log_initial) <= high
    if relative is None:
        if not may_be_absolute:
            advice = "give --readings absolute, percent or fraction"
            raise InputError(f"the readings after 0 h are far from those at 0 h; {advice}")
        return Readings.ABSOLUTE, None
    if np.allclose(log_initial, np.log(_WHOLE[relative])):
        return Readings.ABSOLUTE, None
    follows = may_be_absolute and _follows(log_initial, log_first)
    if follows is None:
        advice = f"if each is a {relative} of it, give --readings {relative}"
        return (
            Readings.ABSOLUTE,
            f"readings were taken to be in the unit of the one at 0 h; {advice}",
        )
    if follows:
        return Readings.ABSOLUTE, None
    return relative, f"each reading after 0 h was taken as a {relative} of the initial flux"


def _follows(log_initial: Floats, log_first: Floats) -> bool | None:
    """Whether the slope of one on the other is 1 rather than 0; None if the units cannot tell."""
    x, y = log_initial - log_initial.mean(), log_first - log_first.mean()
    if len(x) < 3 or x @ x < 1e-12:
        return None
    slope = x @ y / (x @ x)
    error = np.sqrt(((y - slope * x) ** 2).sum() / (len(x) - 2) / (x @ x))
    return bool(slope > 0.5) if error < _MAX_SLOPE_ERROR else None
