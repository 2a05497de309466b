"""The samples from which each luminaire's initial values follow."""

from collections.abc import Iterable

from lumenwatch.rules.initial_values import Learner, Sample
from lumenwatch.store import limit_states, service
from lumenwatch.store.database import Db

_COLUMNS = ", ".join(Sample._fields)


def samples(db: Db, luminaire_id: int) -> list[Sample]:
    query = f"SELECT {_COLUMNS} FROM initial_sample WHERE luminaire_id = ?"
    return list(map(Sample._make, db.execute(query, (luminaire_id,))))


def save(db: Db, luminaire_id: int, old: Iterable[Sample], new: Iterable[Sample]) -> bool:
    """True if any has changed."""
    old, new = set(old), set(new)
    db.executemany(
        "DELETE FROM initial_sample WHERE (luminaire_id, quantity, band, time) = (?, ?, ?, ?)",
        [(luminaire_id, *each[:3]) for each in old - new],
    )
    db.executemany(
        f"REPLACE INTO initial_sample (luminaire_id, {_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?)",
        [(luminaire_id, *each) for each in new - old],
    )
    return old != new


def todays(db: Db, luminaire_id: int) -> dict[int, dict[str, float]]:
    """By band, of the parts that are in place, as far as they have been learnt."""
    record = service.in_force(db, luminaire_id, limit_states.load(db, luminaire_id))
    return Learner(samples(db, luminaire_id), record).todays()
