"""The limit states that the rules have raised."""

from msgspec import json
from msgspec.structs import astuple, replace

from lumenwatch.rules import LimitState
from lumenwatch.rules.criteria import Proof
from lumenwatch.store.database import Db

_FIELDS = LimitState.__struct_fields__
_COLUMNS = ", ".join('"name"' if name == "id" else f'"{name}"' for name in _FIELDS)


def load(db: Db, luminaire_id: int) -> list[LimitState]:
    """Oldest first, closed ones included."""
    query = f"SELECT {_COLUMNS} FROM limit_state WHERE luminaire_id = ? ORDER BY time, number"
    rows = db.execute(query, (luminaire_id,))
    return [replace(LimitState(*x), proof=json.decode(x[-1], type=list[Proof])) for x in rows]


def open_now(db: Db, luminaire_id: int) -> list[LimitState]:
    return [state for state in load(db, luminaire_id) if state.closed_by is None]


def save(db: Db, luminaire_id: int, states: list[LimitState]) -> None:
    db.execute("DELETE FROM limit_state WHERE luminaire_id = ?", (luminaire_id,))
    db.executemany(
        f"INSERT INTO limit_state (luminaire_id, number, criterion, {_COLUMNS})"
        f" VALUES (?, ?, ?{', ?' * len(_FIELDS)})",
        [
            (luminaire_id, n, x.criterion, *astuple(x)[:-1], json.encode(x.proof).decode())
            for n, x in enumerate(states)
        ],
    )
