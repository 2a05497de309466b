"""Ranges of reports that a node has made and the gateway has not got."""

import math

from lumenwatch.store.database import Db

END = 2**33  # beyond any seq


def add(db: Db, ledger_id: int, first_seq: int, last_seq: int, wait_until: float) -> None:
    db.execute(
        "INSERT INTO gap VALUES (?, ?, ?, ?, 0)", (ledger_id, first_seq, last_seq, wait_until)
    )


def fill(db: Db, ledger_id: int, seq: int) -> bool:
    """False if this report was not missing."""
    if not _split_before(db, ledger_id, seq):
        return False
    key = (ledger_id, seq)
    if not db.execute(
        "DELETE FROM gap WHERE ledger_id = ? AND first_seq = ? AND last_seq = first_seq", key
    ).rowcount:
        db.execute(
            "UPDATE gap SET first_seq = first_seq + 1 WHERE ledger_id = ? AND first_seq = ?", key
        )
    return True


def holds(db: Db, ledger_id: int, seq: int) -> bool:
    query = "SELECT last_seq >= ?2 FROM gap WHERE ledger_id = ?1 AND first_seq <= ?2"
    return (1,) in db.execute(f"{query} ORDER BY first_seq DESC LIMIT 1", (ledger_id, seq))


def lose(db: Db, ledger_id: int, first_seq: int = 1, last_seq: int = END) -> None:
    _split_before(db, ledger_id, first_seq)
    _split_before(db, ledger_id, last_seq + 1)
    db.execute(
        "UPDATE gap SET lost = 1, wait_until = NULL"
        " WHERE ledger_id = ? AND first_seq BETWEEN ? AND ?",
        (ledger_id, first_seq, last_seq),
    )


def give_up(db: Db, ledger_id: int) -> None:
    """All its gaps are lost. Their waits are left to `stop_waiting`, so that the rules go on."""
    query = "UPDATE gap SET lost = 1, wait_until = min(wait_until, 0) WHERE ledger_id = ?"
    db.execute(f"{query} AND NOT lost", (ledger_id,))


def want_again(db: Db, ledger_id: int, ask_at: float) -> None:
    """For a ledger that was wrongly taken to have ended."""
    if db.execute("UPDATE gap SET lost = 0 WHERE ledger_id = ? AND lost", (ledger_id,)).rowcount:
        db.execute("UPDATE ledger SET ask_at = ? WHERE id = ?", (ask_at, ledger_id))


def _split_before(db: Db, ledger_id: int, seq: int) -> bool:
    """If a gap holds this seq, makes one start there."""
    gap = db.execute(
        "SELECT first_seq, last_seq, wait_until, lost FROM gap"
        " WHERE ledger_id = ? AND first_seq <= ? ORDER BY first_seq DESC LIMIT 1",
        (ledger_id, seq),
    ).fetchone()
    if gap is None or gap[1] < seq:
        return False
    if gap[0] < seq:
        db.execute(
            "UPDATE gap SET last_seq = ? WHERE ledger_id = ? AND first_seq = ?",
            (seq - 1, ledger_id, gap[0]),
        )
        db.execute("INSERT INTO gap VALUES (?, ?, ?, ?, ?)", (ledger_id, seq, *gap[1:]))
    return True


def time_before_awaited(db: Db, luminaire_id: int) -> float:
    """Of the last report before the first awaited gap. Infinite if there is none."""
    (time,) = db.execute(
        "SELECT min(coalesce((SELECT time FROM report WHERE ledger_id = ledger.id AND seq < first"
        " AND left_out IS NULL ORDER BY seq DESC LIMIT 1), started - 1)) FROM (SELECT id, started,"
        " (SELECT first_seq FROM gap WHERE ledger_id = ledger.id AND wait_until IS NOT NULL"
        " ORDER BY first_seq LIMIT 1) AS first FROM ledger WHERE luminaire_id = ?) AS ledger"
        " WHERE first IS NOT NULL",
        (luminaire_id,),
    ).fetchone()
    return math.inf if time is None else int(time)


def wanted(db: Db, ledger_id: int, after_seq: int, most: int) -> tuple[int, int] | None:
    """The next span of at most this many reports that starts and ends on a missing one."""
    gaps = db.execute(
        "SELECT max(first_seq, :after + 1), last_seq FROM gap WHERE ledger_id = :ledger"
        " AND last_seq > :after AND NOT lost ORDER BY last_seq LIMIT :most",
        {"ledger": ledger_id, "after": after_seq, "most": most},
    ).fetchall()
    if not gaps:
        return None
    limit = gaps[0][0] + most - 1
    return gaps[0][0], max(min(last, limit) for first, last in gaps if first <= limit)


def stop_waiting(db: Db, now: float, most: int) -> list[tuple[str, str]]:
    """Ends the waits that are over, and returns their sites and nodes. It takes at most so many
    ledgers, not gaps, so that one with ever-new gaps keeps no other waiting."""
    ledgers = db.execute(
        "UPDATE gap INDEXED BY gap_waiting SET wait_until = NULL WHERE wait_until <= :now"
        " AND ledger_id IN (SELECT DISTINCT ledger_id FROM gap INDEXED BY gap_waiting"
        " WHERE wait_until <= :now LIMIT :most) RETURNING ledger_id",
        {"now": now, "most": most},
    ).fetchall()
    query = (
        "SELECT site, node FROM ledger JOIN luminaire ON luminaire.id = luminaire_id"
        " WHERE ledger.id = ?"
    )
    return [db.execute(query, ledger).fetchone() for ledger in sorted(set(ledgers))]


def wait_at_most(db: Db, until: float) -> None:
    db.execute("UPDATE gap SET wait_until = ?1 WHERE wait_until > ?1", (until,))


def counts(db: Db, luminaire_id: int | None = None) -> tuple[int, int]:
    """How many reports are still asked for, and how many are lost."""
    query = (
        "SELECT total(last_seq - first_seq + 1) FILTER (WHERE NOT lost),"
        " total(last_seq - first_seq + 1) FILTER (WHERE lost) FROM gap"
    )
    if luminaire_id is None:
        missing, lost = db.execute(query).fetchone()
    else:
        query += " WHERE ledger_id IN (SELECT id FROM ledger WHERE luminaire_id = ?)"
        missing, lost = db.execute(query, (luminaire_id,)).fetchone()
    return int(missing), int(lost)
