"""The limit states that the rules have raised."""

from msgspec.structs import astuple

from lumenwatch.rules import EFFECTS, LimitState
from lumenwatch.store.database import Db

_COLUMNS = ", ".join(f'"{name}"' for name in LimitState.__struct_fields__)


def load(db: Db, luminaire_id: int) -> list[LimitState]:
    """Oldest first, closed ones included."""
    query = f"SELECT {_COLUMNS} FROM limit_state WHERE luminaire_id = ? ORDER BY time, number"
    return [LimitState(*row) for row in db.execute(query, (luminaire_id,))]


def open_now(db: Db, luminaire_id: int) -> list[LimitState]:
    return [state for state in load(db, luminaire_id) if state.closed_by is None]


def save(db: Db, luminaire_id: int, states: list[LimitState]) -> None:
    db.execute("DELETE FROM limit_state WHERE luminaire_id = ?", (luminaire_id,))
    db.executemany(
        f"INSERT INTO limit_state (luminaire_id, number, criterion, {_COLUMNS})"
        f" VALUES (?, ?, ?{', ?' * len(LimitState.__struct_fields__)})",
        [(luminaire_id, n, state.criterion, *astuple(state)) for n, state in enumerate(states)],
    )


def inherited(db: Db, luminaire_id: int, after: int) -> list[LimitState]:
    """Those of the first release that no work recorded since has put in question, oldest first."""
    rows = db.execute(
        'SELECT basis, time, since, value, "limit", initial, level_pct, entries'
        " FROM inherited_limit_state WHERE luminaire_id = ? AND time > ? ORDER BY time",
        (luminaire_id, after),
    ).fetchall()
    states = [(LimitState(*row[:-1]), row[-1]) for row in rows]
    return [state for state, known in states if not _is_concerned(db, luminaire_id, state, known)]


def _is_concerned(db: Db, luminaire_id: int, state: LimitState, known_entries: int) -> bool:
    """Whether an entry since those would have restarted what the limit state was judged by."""
    query = "SELECT action, time, undone FROM service WHERE luminaire_id = ? ORDER BY id"
    return any(
        not undone and time <= state.time and state.criterion in EFFECTS[action].closes
        for action, time, undone in db.execute(query, (luminaire_id,)).fetchall()[known_entries:]
    )
