"""A luminaire's ledgers, oldest first: one for each life of its controller."""

from msgspec import Struct

from lumenwatch.ingest import placing
from lumenwatch.store import Db, gaps


class Ledger(Struct, gc=False):
    id: int
    name: str
    started: int
    last_seq: int = 0  # stored, or known to be missing
    last_guessed_boot: int = placing.NO_GUESS


def load(db: Db, luminaire_id: int) -> list[Ledger]:
    rows = db.execute(
        "SELECT id, name, started,"
        " max(last_seq, coalesce((SELECT max(seq) FROM report WHERE ledger_id = ledger.id), 0))"
        " FROM ledger WHERE luminaire_id = ? ORDER BY started, id",
        (luminaire_id,),
    ).fetchall()
    return [
        Ledger(ledger_id, name, started, last_seq, placing.last_guessed_boot(db, ledger_id))
        for ledger_id, name, started, last_seq in rows
    ]


def exists(db: Db, luminaire_id: int, name: str) -> bool:
    query = "SELECT 1 FROM ledger WHERE luminaire_id = ? AND name = ?"
    return db.execute(query, (luminaire_id, name)).fetchone() is not None


def add(db: Db, luminaire_id: int, name: str, started: int) -> Ledger:
    (ledger_id,) = db.execute(
        "INSERT INTO ledger (luminaire_id, name, started) VALUES (?, ?, ?) RETURNING id",
        (luminaire_id, name, started),
    ).fetchone()
    return Ledger(ledger_id, name, started)


def move_start(db: Db, ledger: Ledger, started: int) -> None:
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
