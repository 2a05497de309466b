"""Giving a time to reports from a node whose clock is unset or wrong.

Within a boot, time is the boot's start plus the uptime. One report with a good clock fixes the
start. Until there is one, it is the latest start that the arrivals and later boots allow.
"""

import sqlite3
from itertools import pairwise

from lumenwatch.ingest.decode import RefusedError
from lumenwatch.ingest.odd_dates import SLACK_S
from lumenwatch.ingest.outliers import FEW
from lumenwatch.messages import Report
from lumenwatch.rules import DAY_S
from lumenwatch.store import Db, select, stamps
from lumenwatch.store.reports import Clock
from lumenwatch.store.stamps import Stamp

NO_GUESS = -2  # in place of a boot

_EARLIEST = 1_262_304_000  # 2010. An unset clock says 1970 or 2000, a wrong epoch the 1990s.
_FUTURE_SLACK_S = 31 * DAY_S  # a bad time server says 2036; the gateway's clock may lag too
_WORTH_MOVING_S = 60

_NEIGHBOUR = (
    "SELECT boot, time, uptime_s, powered_s FROM report WHERE ledger_id = ? AND left_out IS NULL"
    " AND seq"
)
_NEXT = f"{_NEIGHBOUR} > ? ORDER BY seq LIMIT 1"
_PREVIOUS = f"{_NEIGHBOUR} < ? ORDER BY seq DESC LIMIT 1"


def clock_of(report: Report, now: float) -> Clock:
    if report.time is None:
        return Clock.UNSET
    return Clock.GOOD if _EARLIEST <= report.time <= now + _FUTURE_SLACK_S else Clock.WRONG


def checked_clock(db: Db, ledger_id: int, report: Report, now: float) -> Clock:
    """For a report that is to be placed, and so may move others."""
    clock, earlier = clock_of(report, now), stamps.before(db, ledger_id, report.seq, FEW + 1)
    if earlier and report.uptime_s > max(_most_uptime_s(each, report) for each in earlier):
        raise RefusedError("impossible", "uptime_s has risen by a day more than powered_s")
    if clock is Clock.GOOD and any(_placed_as_they_came(*pair) for pair in pairwise(earlier)):
        assert report.time is not None
        if not min(earlier[-1].time, now) - SLACK_S <= report.time <= now + SLACK_S:
            return Clock.WRONG
    return clock


def _most_uptime_s(earlier: Stamp, report: Report) -> int:
    return earlier.uptime_s + max(0, report.powered_s - earlier.powered_s) + DAY_S


def _placed_as_they_came(first: Stamp, second: Stamp) -> bool:
    """They had no date, but came at the pace of their uptime, so their times are about right."""
    made_s, came_s = second.uptime_s - first.uptime_s, second.received - first.received
    undated = not (first.dated or second.dated) and abs(second.time - second.received) <= SLACK_S
    return undated and made_s >= _WORTH_MOVING_S and abs(came_s - made_s) <= made_s / 10


def last_guessed_boot(db: Db, ledger_id: int) -> int:
    query = "SELECT coalesce(max(boot), ?) FROM guessed_boot WHERE ledger_id = ?"
    return int(db.execute(query, (NO_GUESS, ledger_id)).fetchone()[0])


def place(db: Db, ledger_id: int, report: Report, clock: Clock, now: float) -> bool:
    """Sets the report's time. True if stored reports now need `revise`, which can wait: moving
    them for each report of a backlog would take quadratic time."""
    guess = _guess(db, ledger_id, report.boot)
    if report.time is not None and clock is Clock.GOOD:
        started, known = report.time - report.uptime_s, True
    else:
        started, known = _boot_start(db, ledger_id, report, now, guessed=guess is not None)
    moved = False
    if guess is not None:
        moved = not guess["known"] and (known or started < guess["started"] - _WORTH_MOVING_S)
        if not moved:
            started, known = guess["started"], guess["known"]
    if guess is not None or not known:
        db.execute(
            "INSERT INTO guessed_boot VALUES (:ledger, :boot, :started, :seq, :seq, :known, :moved)"
            " ON CONFLICT DO UPDATE SET started = :started, known = :known, moved = moved | :moved,"
            " first_seq = min(first_seq, :seq), last_seq = max(last_seq, :seq)",
            {"ledger": ledger_id, "boot": report.boot, "seq": report.seq}
            | {"started": started, "known": known, "moved": moved},
        )
    if clock is not Clock.GOOD:
        report.time = started + report.uptime_s
    return _push_back(db, ledger_id, report.seq, started, report.boot) or moved


def revise(db: Db, ledger_id: int) -> int | None:
    """Moves stored reports to their boots' starts. Returns the first such seq."""
    first = None
    query = "SELECT * FROM guessed_boot WHERE ledger_id = ? AND moved ORDER BY boot DESC LIMIT 1"
    while found := select(db, query, (ledger_id,)):
        boot = dict(found[0])
        db.execute(
            "UPDATE report SET time = :started + uptime_s WHERE ledger_id = :ledger_id"
            " AND boot = :boot AND seq BETWEEN :first_seq AND :last_seq AND clock",
            boot,
        )
        this = "WHERE ledger_id = :ledger_id AND boot = :boot"
        db.execute(f"UPDATE guessed_boot SET moved = 0 {this}", boot)
        db.execute(f"DELETE FROM guessed_boot {this} AND known", boot)
        _push_back(db, ledger_id, boot["first_seq"], boot["started"], boot["boot"])
        first = min(boot["first_seq"], first or boot["first_seq"])
    return first


def _guess(db: Db, ledger_id: int, boot: int) -> sqlite3.Row | None:
    query = "SELECT * FROM guessed_boot WHERE ledger_id = ? AND boot = ?"
    return next(iter(select(db, query, (ledger_id, boot))), None)


def _push_back(db: Db, ledger_id: int, seq: int, started: int, boot: int) -> bool:
    """The boot before this one ended before this one started. True if its guess had to move."""
    return any(
        db.execute(
            "UPDATE guessed_boot SET started = :latest, moved = 1 WHERE ledger_id = :ledger"
            " AND boot = :boot AND started > :latest AND NOT known",
            {"ledger": ledger_id, "boot": row["boot"], "latest": started - row["uptime_s"]},
        ).rowcount
        for row in select(db, _PREVIOUS, (ledger_id, seq))
        if row["boot"] < boot
    )


def _boot_start(
    db: Db, ledger_id: int, report: Report, now: float, *, guessed: bool
) -> tuple[int, bool]:
    """The start, and whether it is known rather than guessed."""
    later = select(db, _NEXT, (ledger_id, report.seq))
    if not guessed:
        for row in later + select(db, _PREVIOUS, (ledger_id, report.seq)):
            if row["boot"] == report.boot:
                return row["time"] - row["uptime_s"], True
    latest = int(now)
    for row in later:
        latest = min(latest, row["time"] - max(0, row["powered_s"] - report.powered_s))
    return max(0, latest - report.uptime_s), False
