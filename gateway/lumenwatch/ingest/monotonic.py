"""Finding the reports that are out of line in a quantity that only ever rises. Pure.

A rise proves nothing, since reports get lost and lamps are switched off. A fall proves that
either the reports before it are too high or those after it too low. The side that was reached by
a leap is wrong; failing that, the side with fewer reports.
"""

from collections.abc import Callable, Iterable
from itertools import islice, pairwise, takewhile
from typing import Literal, NamedTuple

from lumenwatch.store.stamps import Stamp

FEW = 3  # so many reports cannot outweigh those around them
LONGEST_RUN = 500  # of odd reports, that is still seen as one

_UNUSUAL = 4  # times the largest earlier leap

Step = Callable[[Stamp, Stamp], float]


class Scale(NamedTuple):
    value: Callable[[Stamp], int]
    leap: Step  # how far it is from one report to a later one
    slack: int = 0  # a smaller fall is none
    restarts_after: int = 2**32  # so many low reports in a row have begun the count again
    proves_high: Callable[[Stamp, Stamp], bool] = lambda _high, _low: False

    def falls(self, earlier: Stamp, later: Stamp) -> bool:
        return self.value(later) < self.value(earlier) - self.slack


class _Fall(NamedTuple):
    before: list[Stamp]  # up to two
    high: list[Stamp]
    low: list[Stamp]
    after: list[Stamp]


def in_line(stamps: list[Stamp], scale: Scale, fixed: Stamp | None) -> list[Stamp]:
    """All but the outliers. `fixed` is the first, if that is beyond doubt."""
    kept: list[Stamp] = []
    place = 0
    while place < len(stamps):
        if kept and scale.falls(kept[-1], stamps[place]):
            fall = _fall(kept, stamps[place : place + LONGEST_RUN], scale)
            wrong = _wrong_side(fall, scale)
            if wrong == "high" and fall.high[0] is not fixed:
                del kept[-len(fall.high) :]
                continue
            if wrong and (wrong == "low" or len(fall.low) <= scale.restarts_after):
                place += len(fall.low)
                continue
        kept.append(stamps[place])
        place += 1
    return kept if len(kept) == len(stamps) else _with_those_that_fit(stamps, kept, scale)


def _fall(kept: list[Stamp], coming: list[Stamp], scale: Scale) -> _Fall:
    earlier = islice(reversed(kept), LONGEST_RUN)
    high = list(takewhile(lambda each: scale.falls(each, coming[0]), earlier))[::-1]
    typical = high[(len(high) - 1) // 2]  # the last may itself be a spike
    low = list(takewhile(lambda each: scale.falls(typical, each), coming))
    return _Fall(kept[-len(high) - 2 : -len(high)], high, low, coming[len(low) :])


def _wrong_side(fall: _Fall, scale: Scale) -> Literal["high", "low"] | None:
    before, high, low, after = fall
    pace = scale.leap(before[0], before[-1]) if before else 0
    up = scale.leap(before[-1], high[0]) if before else 0
    back = scale.leap(low[-1], after[0]) if after else 0
    leapt_up = up > max(scale.leap(high[0], high[-1]), 2 * pace)
    leapt_back = back > max(scale.leap(low[0], low[-1]), 2 * pace)
    if len(low) > FEW and scale.proves_high(high[-1], low[0]):
        return "high"
    doubtful = leapt_up or len(high) <= FEW
    if leapt_back and not (leapt_up and up > back) and not (doubtful and _outvoted(fall, scale)):
        return "low"
    if leapt_up and (len(high) <= FEW or len(low) > FEW):
        return "high"
    if len(high) <= FEW and len(high) < len(low):
        return "high"
    return "low" if len(low) <= scale.restarts_after else None


def _outvoted(fall: _Fall, scale: Scale) -> bool:
    """Good reports between two spikes look like a run that has fallen, but are the majority."""
    low_again = sum(scale.falls(fall.high[-1], each) for each in fall.after)
    high_again = len(fall.after) - low_again
    return len(fall.high) + high_again < len(fall.before) + len(fall.low) + low_again


def _with_those_that_fit(stamps: list[Stamp], kept: list[Stamp], scale: Scale) -> list[Stamp]:
    """A good report between two odd ones may have been taken for the odd one."""
    fitting: list[Stamp] = []
    ahead = iter(kept)
    following = next(ahead, None)
    for stamp in stamps:
        if stamp is following:
            fitting.append(stamp)
            following = next(ahead, None)
        elif fitting and following and _rise([fitting[-1], stamp, following], scale):
            fitting.append(stamp)
    return fitting


def _rise(stamps: Iterable[Stamp], scale: Scale) -> bool:
    return not any(scale.falls(*pair) for pair in pairwise(stamps))


def unconfirmed(stamps: list[Stamp], unexplained: Step, first_step_counts: bool) -> list[Stamp]:
    """The last few, if they begin with a leap such as this ledger has not made before."""
    steps = [unexplained(*pair) for pair in pairwise(stamps)]
    for n in range(max(len(steps) - FEW, 0 if first_step_counts else 1), len(steps)):
        if steps[n] > _UNUSUAL * max([0, *steps[:n]]):
            return stamps[n + 1 :]
    return []
