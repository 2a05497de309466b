"""Giving a time to reports from a node whose clock is unset or wrong.

Within a boot, time is the boot's start plus the uptime. One report with a good clock fixes the
start. Until there is one, it is the latest start that the arrivals and later boots allow.
"""

from lumenwatch.messages import Report
from lumenwatch.store import Db, select
from lumenwatch.store.reports import Clock

_EARLIEST = 1_262_304_000  # 2010. An unset clock says 1970 or 2000, a wrong epoch the 1990s.
_FUTURE_SLACK_S = 31 * 86_400  # a bad time server says 2036; the gateway's clock may lag too
_WORTH_MOVING_S = 60


def clock_of(report: Report, now: float) -> Clock:
    if report.time is None:
        return Clock.UNSET
    return Clock.GOOD if _EARLIEST <= report.time <= now + _FUTURE_SLACK_S else Clock.WRONG


def has_guesses(db: Db, ledger_id: int) -> bool:
    query = "SELECT 1 FROM guessed_boot WHERE ledger_id = ?"
    return db.execute(query, (ledger_id,)).fetchone() is not None


def place(db: Db, ledger_id: int, report: Report, now: float) -> int | None:
    """Sets the report's time. If that moves stored reports, returns the first of them."""
    key = (ledger_id, report.boot)
    guess = db.execute(
        "SELECT started, first_seq FROM guessed_boot WHERE ledger_id = ? AND boot = ?", key
    ).fetchone()
    started, known = _boot_start(db, ledger_id, report, now, guessed=guess is not None)
    moved = guess is not None and (known or started < guess[0] - _WORTH_MOVING_S)
    if guess is not None and not moved:
        started = guess[0]
    report.time = started + report.uptime_s

    if known:
        db.execute("DELETE FROM guessed_boot WHERE ledger_id = ? AND boot = ?", key)
    else:
        first_seq = report.seq if guess is None else min(report.seq, guess[1])
        db.execute("REPLACE INTO guessed_boot VALUES (?, ?, ?, ?)", (*key, started, first_seq))
    if not moved or started == guess[0]:
        return None
    db.execute(
        "UPDATE report SET time = ? + uptime_s WHERE ledger_id = ? AND boot = ? AND seq >= ?",
        (started, *key, guess[1]),
    )
    return int(guess[1])


def _boot_start(
    db: Db, ledger_id: int, report: Report, now: float, *, guessed: bool
) -> tuple[int, bool]:
    """The start, and whether it is known rather than guessed."""
    if report.time is not None and clock_of(report, now) is Clock.GOOD:
        return report.time - report.uptime_s, True
    neighbour = "SELECT boot, time, uptime_s, powered_s FROM report WHERE ledger_id = ? AND seq"
    key = (ledger_id, report.seq)
    later = select(db, f"{neighbour} > ? ORDER BY seq LIMIT 1", key)
    if not guessed:
        for row in later + select(db, f"{neighbour} < ? ORDER BY seq DESC LIMIT 1", key):
            if row["boot"] == report.boot:
                return row["time"] - row["uptime_s"], True
    latest = int(now)
    for row in later:
        latest = min(latest, row["time"] - (row["powered_s"] - report.powered_s))
    return latest - report.uptime_s, False
