"""When the boots of a node without a clock began, for as long as that is only a guess."""

from typing import NamedTuple

from lumenwatch.store import queues
from lumenwatch.store.database import Db

NO_GUESS = -2  # in place of a boot

_BOOT = "ledger_id = :ledger_id AND boot = :boot"


class Start(NamedTuple):
    time: int
    is_known: bool  # from a report with a good clock


class Moved(NamedTuple):
    boot: int
    started: int
    first_seq: int
    earliest_before: int  # of the times that its reports had


def last_guessed(db: Db, ledger_id: int) -> int:
    query = "SELECT coalesce(max(boot), ?) FROM guessed_boot WHERE ledger_id = ?"
    return int(db.execute(query, (NO_GUESS, ledger_id)).fetchone()[0])


def guess(db: Db, ledger_id: int, boot: int) -> Start | None:
    query = "SELECT started, known FROM guessed_boot WHERE ledger_id = ? AND boot = ?"
    row = db.execute(query, (ledger_id, boot)).fetchone()
    return row and Start(*row)


def save(db: Db, ledger_id: int, boot: int, seq: int, start: Start, has_moved: bool) -> None:
    db.execute(
        "INSERT INTO guessed_boot VALUES (?1, ?2, ?4, ?3, ?3, ?5, ?6)"
        " ON CONFLICT DO UPDATE SET started = ?4, known = ?5, moved = moved | ?6,"
        " first_seq = min(first_seq, ?3), last_seq = max(last_seq, ?3)",
        (ledger_id, boot, seq, *start, has_moved),
    )


def start_by(db: Db, ledger_id: int, boot: int, latest: int) -> bool:
    """True if its guess was later than that, and has moved."""
    query = f"UPDATE guessed_boot SET started = :latest, moved = 1 WHERE {_BOOT}"
    values = {"ledger_id": ledger_id, "boot": boot, "latest": latest}
    return bool(db.execute(f"{query} AND started > :latest AND NOT known", values).rowcount)


def move_reports_of_last_moved(db: Db, ledger_id: int) -> Moved | None:
    """Gives new times to the undated reports of the last boot whose start has moved."""
    row = db.execute(
        "SELECT boot, started, first_seq, last_seq FROM guessed_boot"
        " WHERE ledger_id = ? AND moved ORDER BY boot DESC LIMIT 1",
        (ledger_id,),
    ).fetchone()
    if row is None:
        return None
    names = "ledger_id", "boot", "started", "first_seq", "last_seq"
    boot = dict(zip(names, (ledger_id, *row), strict=True))
    undated = f"{_BOOT} AND seq BETWEEN :first_seq AND :last_seq AND clock"
    query = f"SELECT coalesce(min(time), :started) FROM report WHERE {undated}"
    (earliest,) = db.execute(query, boot).fetchone()
    times = db.execute(f"SELECT seq, :started + uptime_s FROM report WHERE {undated}", boot)
    queues.add_moved_reports(db, ledger_id, times)
    db.execute(f"UPDATE report SET time = :started + uptime_s WHERE {undated}", boot)
    db.execute(f"UPDATE guessed_boot SET moved = 0 WHERE {_BOOT}", boot)
    db.execute(f"DELETE FROM guessed_boot WHERE {_BOOT} AND known", boot)
    return Moved(row[0], row[1], row[2], earliest)
