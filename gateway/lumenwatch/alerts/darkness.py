"""How long a node may be without power before that is unusual for it."""

from collections.abc import Sequence
from itertools import pairwise

from lumenwatch.rules import DAY_S, Day

UNKNOWN_DARK_S = 4 * DAY_S  # a long weekend, until it has shown a whole week

_WEEK_DAYS = 8
_REGULAR_WITHIN_S = 5400


def usual_dark_s(days: Sequence[Day]) -> int:
    """From the latest days, oldest first. The first and the last may be only parts of a day."""
    if len(days) < 4 or days[-1].day - days[0].day < _WEEK_DAYS:
        return UNKNOWN_DARK_S
    off_s = [
        max(0, DAY_S - (day.powered_s - before.powered_s)) for before, day in pairwise(days[:-1])
    ]
    days_off = max(day.day - before.day - 1 for before, day in pairwise(days))
    if not days_off and max(off_s) - min(off_s) <= _REGULAR_WITHIN_S:
        return max(off_s)
    # One dark spell may take in the end of one day, whole days, and the start of another.
    return days_off * DAY_S + 2 * max(off_s)
