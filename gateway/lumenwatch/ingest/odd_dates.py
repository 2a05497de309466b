"""Which of a ledger's dates cannot be believed, and when those reports were made instead. Pure."""

from collections.abc import Iterator
from itertools import groupby, pairwise, takewhile
from operator import attrgetter
from statistics import median_low

from lumenwatch.ingest import monotonic
from lumenwatch.ingest.monotonic import FEW, Scale
from lumenwatch.rules import DAY_S
from lumenwatch.store.stamps import Extent, Stamp

SLACK_S = 3 * 3600  # a smaller error is left as it is
LEAP_S = 2 * DAY_S
YEAR_S = 366 * DAY_S

_NEVER = 2**62


def follows_plainly(step_s: int, new_boot: bool, ahead_s: float) -> bool:
    """`ahead_s` is by how much the date is later than the report's arrival."""
    return -SLACK_S <= step_s <= (YEAR_S if new_boot and ahead_s <= LEAP_S else LEAP_S)


def times(
    stamps: list[Stamp], fixed: Stamp | None, at_the_end: bool, following: Extent | None
) -> dict[Stamp, int]:
    """The time of each. `following` is the next ledger, if there is one."""
    trusted = [each for each in stamps if each.dated or each is fixed]
    trusted = _without(trusted, list(_against_their_boots(trusted)), fixed)
    trusted = monotonic.in_line(trusted, _DATES, fixed)
    if fixed is None:
        trusted = _without(trusted, _lone_beginning(trusted), fixed)
    latest = _NEVER
    if at_the_end:
        trusted = _without(trusted, _unconfirmed(trusted, fixed), fixed)
    if at_the_end and following and (overhang := _overhang(stamps, following)):
        trusted, latest = _without(trusted, overhang, fixed), following.first_time
    return _placed(stamps, trusted, latest)


def _without(stamps: list[Stamp], doubted: list[Stamp], fixed: Stamp | None) -> list[Stamp]:
    gone = set(doubted) - {fixed}
    return [each for each in stamps if each not in gone]


def _started(stamp: Stamp) -> int:
    return stamp.date - stamp.uptime_s


def _ahead_s(stamp: Stamp) -> int:
    return stamp.date - stamp.received


def _came_live(stamp: Stamp) -> bool:
    return abs(_ahead_s(stamp)) <= SLACK_S


def _leap_s(before: Stamp, after: Stamp) -> int:
    """What neither the uptime nor a day without power explains."""
    if after.boot == before.boot:
        return max(0, abs(_started(after) - _started(before)) - SLACK_S)
    return max(0, _started(after) - before.date - DAY_S)


_DATES = Scale(
    attrgetter("date"),
    _leap_s,
    SLACK_S,
    proves_high=lambda high, low: _came_live(low) and _ahead_s(high) > SLACK_S,
)


def _against_their_boots(stamps: list[Stamp]) -> Iterator[Stamp]:
    """A few that disagree with all the others on when their boot began."""
    for _, group in groupby(stamps, attrgetter("boot")):
        boot = list(group)
        started = median_low(map(_started, boot))
        others = [each for each in boot if abs(_started(each) - started) > SLACK_S]
        if len(others) <= FEW and 2 * len(others) < len(boot):
            yield from (
                x for x in others if abs(_started(x) - started) > LEAP_S and not _came_live(x)
            )


def _lone_beginning(stamps: list[Stamp]) -> list[Stamp]:
    """A ledger's first few, if they are years before all that follows."""
    steps = [after.date - before.date for before, after in pairwise(stamps)]
    for n, step in reversed(list(enumerate(steps[:FEW], 1))):
        if len(steps) >= n + FEW and step > max(YEAR_S, 4 * max(steps[n:])):
            return [each for each in stamps[:n] if not _came_live(each)]
    return []


def _unconfirmed(stamps: list[Stamp], fixed: Stamp | None) -> list[Stamp]:
    """The last few, if they leap into the future."""
    if fixed is None and 0 < len(stamps) <= FEW and _ahead_s(stamps[0]) > LEAP_S:
        return [each for each in stamps if _ahead_s(each) > LEAP_S]
    return monotonic.unconfirmed(stamps, _leap_ahead_s, first_step_counts=True)


def _leap_ahead_s(before: Stamp, after: Stamp) -> int:
    return min(after.date - before.date, _ahead_s(after) - max(0, _ahead_s(before))) - LEAP_S


def _overhang(stamps: list[Stamp], following: Extent) -> list[Stamp]:
    """The last ones, if they would put the next ledger's days in the past."""
    late = list(takewhile(lambda x: x.date > following.first_time + SLACK_S, reversed(stamps)))
    outnumbered = following.reports > max(len(late), FEW)
    return late if outnumbered and (len(late) <= FEW or late[-1].date > following.last_time) else []


def _placed(stamps: list[Stamp], trusted: list[Stamp], latest: int) -> dict[Stamp, int]:
    placed, believed = {each: each.date for each in trusted}, set(trusted)
    ahead, before = iter(trusted), None
    after = next(ahead, None)
    for (known, _), group in groupby(stamps, lambda each: (each in believed, each.boot)):
        run = list(group)
        if known:
            before = run[-1]
            for _ in run:
                after = next(ahead, None)
        else:
            placed |= _between(run, before, after, latest)
    return placed


def _between(
    run: list[Stamp], before: Stamp | None, after: Stamp | None, latest: int
) -> dict[Stamp, int]:
    """Times for reports of one boot that lie between two whose dates are believed."""
    earliest, latest = before.date if before else 0, after.date if after else latest
    origin = next((each for each in (before, after) if each and each.boot == run[0].boot), None)
    if origin:
        origin_time = origin.date
    elif any(each.dated or not earliest <= each.time <= latest for each in run):
        origin, origin_time = run[0], _by_arrival(run, before, after)
    else:
        return {each: each.time for each in run}
    placed = {x: max(earliest, min(latest, origin_time + _elapsed_s(origin, x))) for x in run}
    return {x: x.date if abs(time - x.date) <= SLACK_S else time for x, time in placed.items()}


def _by_arrival(run: list[Stamp], before: Stamp | None, after: Stamp | None) -> int:
    """The first one's time, supposing that they took as long to come as the report before."""
    first, ahead_s = run[0], _ahead_s(before) if before else 0
    time = min(each.received + ahead_s - _elapsed_s(first, each) for each in run)
    if after:
        time = min(time, after.date - max(0, after.powered_s - first.powered_s))
    return max(time, before.date + _elapsed_s(before, first)) if before else time


def _elapsed_s(origin: Stamp, stamp: Stamp) -> int:
    """The powered time between them. Either of the two counts of it may be wrong."""
    uptime_s = stamp.uptime_s - (origin.uptime_s if stamp.boot == origin.boot else 0)
    return min(uptime_s, stamp.powered_s - origin.powered_s, key=abs)
