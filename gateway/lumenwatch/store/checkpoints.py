"""Judging again. A late report or a service entry changes the past, so the rules go back to
a checkpoint from before it and run forward, as if it had come in time."""

from lumenwatch.rules import RuleState
from lumenwatch.store.database import Db

FIRST = 0


def add(db: Db, luminaire_id: int, ledger_id: int | None, state: RuleState, next_time: int) -> None:
    db.execute(
        "INSERT INTO checkpoint (luminaire_id, ledger_id, seq, time, next_time, state)"
        " VALUES (?, ?, ?, ?, ?, ?)",
        (luminaire_id, ledger_id, state.seq, state.time, next_time, state.packed()),
    )


def before_time(db: Db, luminaire_id: int, time: int) -> int:
    row = db.execute(
        "SELECT id FROM checkpoint WHERE luminaire_id = ? AND time < ? ORDER BY id DESC LIMIT 1",
        (luminaire_id, time),
    ).fetchone()
    return FIRST if row is None else int(row[0])


def before_report(db: Db, luminaire_id: int, ledger_id: int, seq: int) -> int:
    row = db.execute(
        "SELECT id FROM checkpoint WHERE luminaire_id = ? AND ledger_id = ? AND seq < ?"
        " ORDER BY id DESC LIMIT 1",
        (luminaire_id, ledger_id, seq),
    ).fetchone()
    return FIRST if row is None else int(row[0])


def newest_id(db: Db, luminaire_id: int) -> int:
    query = "SELECT max(id) FROM checkpoint WHERE luminaire_id = ?"
    return db.execute(query, (luminaire_id,)).fetchone()[0] or FIRST


def oldest(db: Db, luminaire_id: int) -> RuleState | None:
    query = "SELECT state FROM checkpoint WHERE luminaire_id = ? ORDER BY id LIMIT 1"
    row = db.execute(query, (luminaire_id,)).fetchone()
    return None if row is None else RuleState.unpacked(row[0])


def replace_oldest(db: Db, luminaire_id: int, state: RuleState) -> None:
    oldest_id = "SELECT min(id) FROM checkpoint WHERE luminaire_id = ?"
    query = f"UPDATE checkpoint SET state = ? WHERE id = ({oldest_id})"
    db.execute(query, (state.packed(), luminaire_id))


def ask_to_rejudge(db: Db, luminaire_id: int, checkpoint_id: int, due: float) -> None:
    db.execute(
        "INSERT INTO rejudge VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET"
        " checkpoint_id = min(checkpoint_id, excluded.checkpoint_id), due = min(due, excluded.due)",
        (luminaire_id, checkpoint_id, due),
    )


def hasten(db: Db, luminaire_id: int, due: float) -> None:
    query = "UPDATE rejudge SET due = :due WHERE luminaire_id = :id AND due > :due"
    db.execute(query, {"due": due, "id": luminaire_id})


def is_pending(db: Db, luminaire_id: int) -> bool:
    return rejudging_due(db, luminaire_id) is not None


def due(db: Db, now: float, most: int) -> list[tuple[str, str]]:
    """Sites and nodes."""
    return db.execute(
        "SELECT site, node FROM rejudge JOIN luminaire ON id = luminaire_id"
        " WHERE due <= ? ORDER BY due LIMIT ?",
        (now, most),
    ).fetchall()


def rewind(db: Db, luminaire_id: int) -> RuleState | None:
    """The state to go on from, if a checkpoint is left. It and all later ones are removed."""
    (wanted,) = db.execute(
        "DELETE FROM rejudge WHERE luminaire_id = ? RETURNING checkpoint_id", (luminaire_id,)
    ).fetchone()
    row = db.execute(
        "SELECT id, state FROM checkpoint WHERE id = (SELECT"
        " coalesce(max(id) FILTER (WHERE id <= ?), min(id))"
        " FROM checkpoint WHERE luminaire_id = ?)",
        (wanted, luminaire_id),
    ).fetchone()
    if row is None:
        return None
    db.execute("DELETE FROM checkpoint WHERE luminaire_id = ? AND id >= ?", (luminaire_id, row[0]))
    return RuleState.unpacked(row[1])


def rejudging_due(db: Db, luminaire_id: int) -> float | None:
    query = "SELECT min(due) FROM rejudge WHERE luminaire_id = ?"
    due: float | None = db.execute(query, (luminaire_id,)).fetchone()[0]
    return due


def postpone(db: Db, luminaire_id: int, due: float) -> None:
    db.execute("UPDATE rejudge SET due = ? WHERE luminaire_id = ?", (due, luminaire_id))


def finish_rejudging(db: Db, luminaire_id: int) -> None:
    db.execute("DELETE FROM rejudge WHERE luminaire_id = ?", (luminaire_id,))


def hasten_all(db: Db, due: float) -> None:
    db.execute("UPDATE rejudge SET due = ?1 WHERE due > ?1", (due,))
