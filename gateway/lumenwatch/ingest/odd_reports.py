"""Which of a ledger's reports cannot be believed. Pure.

There is one rule, for counters and for dates: a report that contradicts the last accepted one is
held until three more agree with it. Then they are accepted, in place of any reports that stand in
their way. A report whose counters are not accepted is left out, and one whose date is not is given
another.
"""

from collections.abc import Callable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from lumenwatch.messages import Report
from lumenwatch.rules import DAY_S
from lumenwatch.store.stamps import DATE_SLACK_S, Stamp

AGREEING = 3
_YEAR_S = 366 * DAY_S
FALLEN = "is lower than in the reports before it"

_COUNTERS = {
    "powered_s": "the count of powered hours",
    "lit_s": "the count of lit hours",
    "cap_used_ppb": "the capacitor life used",
    "reduced_s": "the LEDs' age",
}
_COUNTER_SLACK_S = 3600  # for the time credited after a power cut, and for clocks being set
_MOST_PPB_PER_S = 2800  # a capacitor that lasts 100 h
_MOST_ACCELERATION = 100  # of an LED's ageing
_LEAP_S = 2 * DAY_S
_SAME_PACE = 4  # times the leap before it: an accelerated history leaps at every report
_MOST_OUTVOTED = 12  # more give way only if they began with a leap
_LAST_LEAPS = 3


class _Scale(NamedTuple):
    """A quantity that only ever rises."""

    value: Callable[[Stamp], int]
    falls: Callable[[Stamp, Stamp], bool]
    leap_s: Callable[[Stamp, Stamp], float]  # how much of a rise nothing explains
    may_restart: bool
    # A date needs no others to agree if its own arrival does, and is doubtful if that came first.
    is_sure: Callable[[Stamp], bool] = lambda _: False
    is_doubtful: Callable[[Stamp], bool] = lambda _: False

    def follows(self, line: Sequence[Stamp], new: Stamp) -> bool:
        if not line:
            return not self.is_doubtful(new)
        pace_s = self.leap_s(line[-2], line[-1]) if len(line) > 1 else 0
        is_near = self.leap_s(line[-1], new) <= _SAME_PACE * max(0, pace_s)
        return is_near and not self.falls(line[-1], new)


def stamp_of(report: Report, received: int, is_dated: bool) -> Stamp:
    part_s = max(report.estimated_s, report.out_of_range_s, report.over_tc_s)
    counters = report.powered_s, report.lit_s, report.cap_used_ppb, report.reduced_s, part_s
    time = report.time or 0
    place = report.seq, report.boot, report.uptime_s
    return Stamp(*place, *counters, received, is_dated, time, time, None)


def _counters_fall(before: Stamp, after: Stamp) -> bool:
    return (
        after.powered_s < before.powered_s
        or after.lit_s < before.lit_s
        or after.cap_used_ppb < before.cap_used_ppb
        or after.reduced_s < before.reduced_s
    )


def _counters_leap_s(before: Stamp, after: Stamp) -> float:
    """Time has passed by the calendar or by the uptime, whichever allows more."""
    uptime_s = after.uptime_s - (before.uptime_s if after.boot == before.boot else 0)
    powered_s = after.powered_s - before.powered_s
    most_s = max(
        powered_s - max(0, after.date - before.date, uptime_s),
        after.lit_s - before.lit_s - powered_s,
        (after.cap_used_ppb - before.cap_used_ppb) / _MOST_PPB_PER_S - powered_s,
        (after.reduced_s - before.reduced_s) / _MOST_ACCELERATION - powered_s,
    )
    return most_s - _COUNTER_SLACK_S


def _date_falls(before: Stamp, after: Stamp) -> bool:
    return after.date < before.date - DATE_SLACK_S


def _date_leap_s(before: Stamp, after: Stamp) -> float:
    """A lamp may be off for months, but not until after its report has arrived."""
    step_s = after.date - before.date
    if after.boot == before.boot:
        return step_s - max(0, after.uptime_s - before.uptime_s) - _LEAP_S
    return step_s - (_LEAP_S if _is_ahead(after) else _YEAR_S)


def _is_ahead(stamp: Stamp) -> bool:
    return stamp.date - stamp.received > _LEAP_S


def _came_live(stamp: Stamp) -> bool:
    return abs(stamp.date - stamp.received) <= DATE_SLACK_S


_BY_COUNTERS = _Scale(attrgetter("powered_s"), _counters_fall, _counters_leap_s, may_restart=True)
_BY_DATE = _Scale(attrgetter("date"), _date_falls, _date_leap_s, False, _came_live, _is_ahead)


def follows_plainly(before: Stamp, after: Stamp) -> bool:
    """Whether a report needs no more than a look at the one before it."""
    return (
        after.part_s <= after.powered_s + _COUNTER_SLACK_S
        and not (_counters_fall(before, after) or _date_falls(before, after))
        and _counters_leap_s(before, after) <= 0
        and _date_leap_s(before, after) <= 0
    )


def _accepted(stamps: Sequence[Stamp], scale: _Scale, is_beginning: bool) -> list[Stamp]:
    """Unless these begin their ledger, the first is beyond doubt."""
    line, held, leaps = list(stamps[: not is_beginning]), list[Stamp](), list[int]()
    for stamp in stamps[len(line) :]:
        # Counters have no pace before their first step.
        is_first_step = is_beginning and len(line) == 1 and scale.may_restart
        if scale.follows(line, stamp) or (is_first_step and not scale.falls(line[0], stamp)):
            news, held = [stamp], []
        else:
            agrees = held and scale.follows([*line[-1:], *held[-2:]], stamp)
            held = [*held[-AGREEING:], stamp] if agrees else [stamp]
            is_confirmed = len(held) > AGREEING or scale.is_sure(stamp)
            kept = _kept_by(held[0], line, leaps, scale, is_beginning) if is_confirmed else None
            if kept is None:
                continue
            del line[kept:]
            news, held, leaps = held, [], [at for at in leaps if at < kept]
        if line and (
            news[0].date - line[-1].date > _LEAP_S or not scale.follows(line[-1:], news[0])
        ):
            leaps = [*leaps[1 - _LAST_LEAPS :], len(line)]
        line += news
    return line


def _kept_by(
    first: Stamp, line: list[Stamp], leaps: list[int], scale: _Scale, is_beginning: bool
) -> int | None:
    """How many accepted reports stay, now that `first` is borne out. None if it is refused anyway.

    Those that stand in its way go: the last few, or all since a leap, but none whose date is sure.
    If that does not help, counters are taken to have restarted, while a date may not go back.
    """
    if line and not scale.falls(line[-1], first) and scale.is_sure(line[-1]):
        return len(line)
    undoubted = len(line)
    while undoubted > (not is_beginning) and scale.is_doubtful(line[undoubted - 1]):
        undoubted -= 1
    fewest = max(0, len(line) - _MOST_OUTVOTED)
    sure = max((at + 1 for at in range(fewest, len(line)) if scale.is_sure(line[at])), default=0)
    counts = {x for x in (*range(fewest, len(line)), undoubted, *leaps) if x >= sure}
    if resumed := [x for x in counts if x and scale.follows(line[x - 1 : x], first)]:
        return max(resumed, key=lambda count: (scale.value(line[count - 1]), count))
    falls = bool(line) and scale.falls(line[-1], first)
    if (
        is_beginning
        and 0 in counts
        and (falls or (len(line) <= AGREEING and not scale.may_restart))
    ):
        return 0
    return len(line) if scale.may_restart or not falls else None


def marked(stamps: Sequence[Stamp], is_beginning: bool) -> dict[Stamp, tuple[str | None, int]]:
    """For each, why it is left out, if it is, and its time."""
    whole = [x for x in stamps if x.part_s <= x.powered_s + _COUNTER_SLACK_S]
    used = _accepted(whole, _BY_COUNTERS, is_beginning)
    dated = [x for x in used if x.dated or (x is stamps[0] and not is_beginning)]
    times = _times(used, _accepted(dated, _BY_DATE, is_beginning))
    marks, before = dict[Stamp, tuple[str | None, int]](), None
    for stamp in stamps:
        before = stamp if stamp in times else before
        marks[stamp] = (None, times[stamp]) if stamp in times else (_why(before, stamp), stamp.date)
    return marks


def _why(before: Stamp | None, odd: Stamp) -> str:
    if odd.part_s > odd.powered_s + _COUNTER_SLACK_S:
        return "it counts more estimated, out-of-range or overheated hours than powered hours"
    for counter, in_words in _COUNTERS.items():
        if before and getattr(odd, counter) < getattr(before, counter):
            return f"{in_words} {FALLEN}"
    return "the counters have leapt, and the reports after it do not bear that out"


def _times(stamps: list[Stamp], trusted: list[Stamp]) -> dict[Stamp, int]:
    placed, believed = {each: each.date for each in trusted}, set(trusted)
    ahead, before = iter(trusted), None
    after = next(ahead, None)
    for (is_believed, _), group in groupby(stamps, lambda each: (each in believed, each.boot)):
        run = list(group)
        if is_believed:
            before = run[-1]
            for _ in run:
                after = next(ahead, None)
        else:
            placed |= _between(run, before, after)
    return placed


def _between(run: list[Stamp], before: Stamp | None, after: Stamp | None) -> dict[Stamp, int]:
    """Times for reports of one boot that lie between two whose dates are believed."""
    earliest, latest = before.date if before else 0, after.date if after else 2**62
    origin = next((each for each in (before, after) if each and each.boot == run[0].boot), None)
    if origin:
        origin_time = origin.date
    elif any(each.dated or not earliest <= each.time <= latest for each in run):
        origin, origin_time = run[0], _by_arrival(run, before, after)
    else:
        return {each: each.time for each in run}
    placed = {x: max(earliest, min(latest, origin_time + _elapsed_s(origin, x))) for x in run}
    return {x: x.date if abs(time - x.date) <= DATE_SLACK_S else time for x, time in placed.items()}


def _by_arrival(run: list[Stamp], before: Stamp | None, after: Stamp | None) -> int:
    """The first one's time, supposing that they took as long to come as the report before."""
    first, ahead_s = run[0], before.date - before.received if before else 0
    time = min(each.received + ahead_s - _elapsed_s(first, each) for each in run)
    if after:
        time = min(time, after.date - max(0, after.powered_s - first.powered_s))
    return max(time, before.date + _elapsed_s(before, first)) if before else time


def _elapsed_s(origin: Stamp, stamp: Stamp) -> int:
    """The powered time between them. Either of the two counts of it may be wrong."""
    uptime_s = stamp.uptime_s - (origin.uptime_s if stamp.boot == origin.boot else 0)
    return min(uptime_s, stamp.powered_s - origin.powered_s, key=abs)
