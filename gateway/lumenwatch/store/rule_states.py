"""What the rules have found: their state, limit states and daily summaries."""

from collections.abc import Iterable

from msgspec.structs import astuple

from lumenwatch.rules import DAY_S, EFFECTS, Day, LimitState, RuleState, Totals
from lumenwatch.store.database import Db

_DAY_COLUMNS = ", ".join(Day.__struct_fields__)
_STATE_COLUMNS = ", ".join(f'"{name}"' for name in LimitState.__struct_fields__)


def load(db: Db, luminaire_id: int) -> RuleState:
    row = db.execute("SELECT state FROM monitor WHERE luminaire_id = ?", (luminaire_id,)).fetchone()
    return RuleState() if row is None else RuleState.unpacked(row[0])


def save(db: Db, luminaire_id: int, state: RuleState) -> None:
    db.execute("REPLACE INTO monitor VALUES (?, ?)", (luminaire_id, state.packed()))


def days(db: Db, luminaire_id: int, first_day: int = 0) -> list[Day]:
    """Oldest first. The last may be unfinished."""
    query = f"SELECT {_DAY_COLUMNS} FROM day WHERE luminaire_id = ? AND day >= ? ORDER BY day"
    return [Day(*row) for row in db.execute(query, (luminaire_id, first_day))]


def totals_before(db: Db, luminaire_id: int, time: int) -> Totals:
    """At the end of the last day before this time's."""
    row = db.execute(
        f"SELECT {_DAY_COLUMNS} FROM day WHERE luminaire_id = ? AND day < ?"
        " ORDER BY day DESC LIMIT 1",
        (luminaire_id, time // DAY_S),
    ).fetchone()
    return Totals() if row is None else Totals.of(Day(*row))


def save_days(db: Db, luminaire_id: int, summaries: Iterable[Day]) -> None:
    db.executemany(
        f"REPLACE INTO day (luminaire_id, {_DAY_COLUMNS})"
        f" VALUES (?{', ?' * len(Day.__struct_fields__)})",
        [(luminaire_id, *astuple(day)) for day in summaries],
    )


def delete_days(db: Db, luminaire_id: int, first_day: int) -> None:
    db.execute("DELETE FROM day WHERE luminaire_id = ? AND day >= ?", (luminaire_id, first_day))


def limit_states(db: Db, luminaire_id: int) -> list[LimitState]:
    """Oldest first, closed ones included."""
    query = f"SELECT {_STATE_COLUMNS} FROM limit_state WHERE luminaire_id = ? ORDER BY time, number"
    return [LimitState(*row) for row in db.execute(query, (luminaire_id,))]


def save_limit_states(db: Db, luminaire_id: int, states: list[LimitState]) -> None:
    db.execute("DELETE FROM limit_state WHERE luminaire_id = ?", (luminaire_id,))
    db.executemany(
        f"INSERT INTO limit_state (luminaire_id, number, criterion, {_STATE_COLUMNS})"
        f" VALUES (?, ?, ?{', ?' * len(LimitState.__struct_fields__)})",
        [(luminaire_id, n, state.criterion, *astuple(state)) for n, state in enumerate(states)],
    )


def inherited_limit_states(db: Db, luminaire_id: int, after: int) -> list[LimitState]:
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
