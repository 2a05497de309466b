"""A luminaire's ledgers, one for each life of its controller, and requests for their gaps."""

from typing import NamedTuple

from msgspec import Struct

from lumenwatch.store import boots, gaps, profile_history
from lumenwatch.store.database import Db


class Ledger(Struct, gc=False):
    id: int
    name: str
    started: int
    last_seq: int = 0  # stored, or known to be missing
    last_guessed_boot: int = boots.NO_GUESS


class DueRequest(NamedTuple):
    ledger_id: int
    ledger: str
    site: str
    node: str
    asked_last: int  # the last seq of the request before
    unanswered: int
    is_offline: bool
    is_heard: bool  # since that request


def load(db: Db, luminaire_id: int) -> list[Ledger]:
    """Oldest first."""
    rows = db.execute(
        "SELECT id, name, started,"
        " max(last_seq, coalesce((SELECT max(seq) FROM report WHERE ledger_id = ledger.id), 0))"
        " FROM ledger WHERE luminaire_id = ? ORDER BY started, id",
        (luminaire_id,),
    ).fetchall()
    return [
        Ledger(ledger_id, name, started, last_seq, boots.last_guessed(db, ledger_id))
        for ledger_id, name, started, last_seq in rows
    ]


def exists(db: Db, luminaire_id: int, name: str) -> bool:
    query = "SELECT 1 FROM ledger WHERE luminaire_id = ? AND name = ?"
    return db.execute(query, (luminaire_id, name)).fetchone() is not None


def is_sealed(db: Db, ledger_id: int) -> bool:
    """Whether retention has taken its first reports."""
    return bool(db.execute("SELECT sealed FROM ledger WHERE id = ?", (ledger_id,)).fetchone()[0])


def add(db: Db, luminaire_id: int, name: str, started: int) -> Ledger:
    (ledger_id,) = db.execute(
        "INSERT INTO ledger (luminaire_id, name, started) VALUES (?, ?, ?) RETURNING id",
        (luminaire_id, name, started),
    ).fetchone()
    profile_history.use_current(db, ledger_id)
    return Ledger(ledger_id, name, started)


def resume(db: Db, luminaire_id: int, old: Ledger, started: int, first_seq: int) -> Ledger:
    """A ledger of the old one's name, whose counters count from its first report."""
    name, old.name = old.name, f"{old.name}~{old.id}"
    db.execute("UPDATE ledger SET name = ? WHERE id = ?", (old.name, old.id))
    ledger = add(db, luminaire_id, name, started)
    db.execute("UPDATE ledger SET resumed = 1 WHERE id = ?", (ledger.id,))
    begin_after(db, ledger, first_seq - 1)
    return ledger


def was_resumed_since(db: Db, ledger_id: int, time: float) -> bool:
    query = "SELECT 1 FROM ledger WHERE id = ? AND resumed AND started >= ?"
    return bool(db.execute(query, (ledger_id, time)).fetchall())


def begin_after(db: Db, ledger: Ledger, seq: int) -> None:
    """Its reports up to this one are neither stored nor wanted."""
    ledger.last_seq = seq
    db.execute("UPDATE ledger SET last_seq = ? WHERE id = ?", (seq, ledger.id))


def move_start(db: Db, ledger: Ledger, started: int) -> None:
    if started != ledger.started:
        ledger.started = started
        db.execute("UPDATE ledger SET started = ? WHERE id = ?", (started, ledger.id))


def skip_to(db: Db, ledger: Ledger, seq: int, wait_until: float, ask_at: float) -> None:
    """Notes that the reports up to this one exist, and that those not yet here are missing."""
    gaps.add(db, ledger.id, ledger.last_seq + 1, seq, wait_until)
    ledger.last_seq = seq
    db.execute(
        "UPDATE ledger SET last_seq = ?, ask_at = coalesce(ask_at, ?) WHERE id = ?",
        (seq, ask_at, ledger.id),
    )


def due_requests(db: Db, now: float, most: int) -> list[DueRequest]:
    rows = db.execute(
        "SELECT ledger.id, ledger.name, site, node, asked_last, unanswered, online IS 0,"
        " received >= asked_at FROM ledger JOIN luminaire ON luminaire.id = ledger.luminaire_id"
        " JOIN latest ON latest.luminaire_id = luminaire.id"
        " WHERE ask_at <= ? ORDER BY ask_at LIMIT ?",
        (now, most),
    )
    return [DueRequest(*row) for row in rows]


def ask_at(db: Db, ledger_id: int, time: float) -> None:
    db.execute("UPDATE ledger SET ask_at = ?, unanswered = 0 WHERE id = ?", (time, ledger_id))


def note_request(db: Db, ledger_id: int, last_seq: int, now: float, again_at: float) -> None:
    db.execute(
        "UPDATE ledger SET ask_at = ?, asked_at = ?, asked_last = ?,"
        " unanswered = unanswered + 1 WHERE id = ?",
        (again_at, now, last_seq, ledger_id),
    )


def stop_asking(db: Db, ledger_id: int) -> None:
    query = "UPDATE ledger SET ask_at = NULL, asked_last = 0, unanswered = 0 WHERE id = ?"
    db.execute(query, (ledger_id,))


def ask_all_by(db: Db, time: float) -> None:
    db.execute("UPDATE ledger SET ask_at = ?1, unanswered = 0 WHERE ask_at > ?1", (time,))
