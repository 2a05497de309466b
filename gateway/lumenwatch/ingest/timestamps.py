"""Giving a time to reports from a node whose clock is unset or wrong.

Within a boot, time is the boot's start plus the uptime. One report with a good clock fixes the
start. Until there is one, it is the latest start that the arrivals and later boots allow.
"""

from itertools import pairwise

from lumenwatch.ingest.odd_reports import AGREEING
from lumenwatch.messages import RefusedError, Report
from lumenwatch.rules import DAY_S
from lumenwatch.store import Db, boots, stamps
from lumenwatch.store.boots import Start
from lumenwatch.store.reports import Clock
from lumenwatch.store.stamps import DATE_SLACK_S, Stamp

_EARLIEST = 1_262_304_000  # 2010. An unset clock says 1970 or 2000, a wrong epoch the 1990s.
_FUTURE_SLACK_S = 31 * DAY_S  # a bad time server says 2036; the gateway's clock may lag too
_WORTH_MOVING_S = 60


def clock_of(report: Report, now: float) -> Clock:
    if report.time is None:
        return Clock.UNSET
    return Clock.GOOD if _EARLIEST <= report.time <= now + _FUTURE_SLACK_S else Clock.WRONG


def checked_clock(db: Db, ledger_id: int, report: Report, now: float) -> Clock:
    """For a report that is to be placed, and so may move others."""
    clock, earlier = clock_of(report, now), stamps.before(db, ledger_id, report.seq, AGREEING + 1)
    if earlier and report.uptime_s > max(_most_uptime_s(each, report) for each in earlier):
        raise RefusedError("impossible", "uptime_s has risen by a day more than powered_s")
    if clock is Clock.GOOD and any(_placed_as_they_came(*pair) for pair in pairwise(earlier)):
        assert report.time is not None
        if not min(earlier[-1].time, now) - DATE_SLACK_S <= report.time <= now + DATE_SLACK_S:
            return Clock.WRONG
    return clock


def _most_uptime_s(earlier: Stamp, report: Report) -> int:
    return earlier.uptime_s + max(0, report.powered_s - earlier.powered_s) + DAY_S


def _placed_as_they_came(first: Stamp, second: Stamp) -> bool:
    """They had no date, but came at the pace of their uptime, so their times are about right."""
    made_s, came_s = second.uptime_s - first.uptime_s, second.received - first.received
    undated = (
        not (first.dated or second.dated) and abs(second.time - second.received) <= DATE_SLACK_S
    )
    return undated and made_s >= _WORTH_MOVING_S and abs(came_s - made_s) <= made_s / 10


def place(db: Db, ledger_id: int, report: Report, clock: Clock, now: float) -> bool:
    """Sets the report's time. True if stored reports now need `revise`, which can wait: moving
    them for each report of a backlog would take quadratic time."""
    guess = boots.guess(db, ledger_id, report.boot)
    if report.time is not None and clock is Clock.GOOD:
        start = Start(report.time - report.uptime_s, is_known=True)
    else:
        start = _boot_start(db, ledger_id, report, now, guessed=guess is not None)
    has_moved = guess is not None and _improves_on(start, guess)
    if guess and not has_moved:
        start = guess
    if guess or not start.is_known:
        boots.save(db, ledger_id, report.boot, report.seq, start, has_moved)
    if clock is not Clock.GOOD:
        report.time = start.time + report.uptime_s
    return _push_back(db, ledger_id, report.seq, start.time, report.boot) or has_moved


def _improves_on(start: Start, guess: Start) -> bool:
    return not guess.is_known and (start.is_known or start.time < guess.time - _WORTH_MOVING_S)


def revise(db: Db, ledger_id: int) -> list[int]:
    """Moves stored reports to their boots' starts. Returns those starts."""
    starts = []
    while moved := boots.move_reports_of_last_moved(db, ledger_id):
        _push_back(db, ledger_id, moved.first_seq, moved.started, moved.boot)
        starts.append(min(moved.started, moved.earliest_before))
    return starts


def _push_back(db: Db, ledger_id: int, seq: int, started: int, boot: int) -> bool:
    """The boot before this one ended before this one started. True if its guess had to move."""
    before = stamps.previous_used(db, ledger_id, seq)
    if before is None or before.boot >= boot:
        return False
    return boots.start_by(db, ledger_id, before.boot, started - before.uptime_s)


def _boot_start(db: Db, ledger_id: int, report: Report, now: float, *, guessed: bool) -> Start:
    later = stamps.next_used(db, ledger_id, report.seq)
    if not guessed:
        for other in later, stamps.previous_used(db, ledger_id, report.seq):
            if other and other.boot == report.boot:
                return Start(other.time - other.uptime_s, is_known=True)
    latest = int(now)
    if later:
        latest = min(latest, later.time - max(0, later.powered_s - report.powered_s))
    return Start(max(0, latest - report.uptime_s), is_known=False)
