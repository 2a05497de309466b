"""The evidence that parts give of their lives, and the priors that pooling makes of it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec import json

from lumenwatch.forecast.fleet_prior import Evidence, FleetPrior
from lumenwatch.store import queues
from lumenwatch.store.database import Db

_EVIDENCE = ", ".join(Evidence._fields)
_ADD_DUE = "INSERT INTO pool_due (pool) {} ON CONFLICT DO UPDATE SET asked = asked + 1"
_IN_SERVICE = "SELECT luminaire_id, part, number, pool FROM part_evidence WHERE in_service"


class Member(NamedTuple):
    """A part, and its place in the fleet."""

    part: str
    number: int
    pool: int
    batch: str
    in_service: bool
    evidence: Evidence


class Due(NamedTuple):
    pool: int
    asked: int


def save_evidence(db: Db, luminaire_id: int, members: Sequence[Member]) -> None:
    rows = {(luminaire_id, *each[:-1], *each.evidence) for each in members}
    stored = set(db.execute("SELECT * FROM part_evidence WHERE luminaire_id = ?", (luminaire_id,)))
    if rows == stored:
        return
    db.execute("DELETE FROM part_evidence WHERE luminaire_id = ?", (luminaire_id,))
    db.executemany(f"INSERT INTO part_evidence VALUES (?{', ?' * 13})", rows)
    db.execute(
        "DELETE FROM fleet_prior WHERE luminaire_id = ?1 AND"
        f" (luminaire_id, part, number, pool) NOT IN ({_IN_SERVICE} AND luminaire_id = ?1)",
        (luminaire_id,),
    )
    db.executemany(_ADD_DUE.format("VALUES (?)"), {(row[3],) for row in rows ^ stored})


def priors(db: Db, luminaire_id: int) -> dict[tuple[int, int], FleetPrior]:
    """By pool and by the number of the part that each was made for."""
    query = "SELECT pool, number, prior FROM fleet_prior WHERE luminaire_id = ?"
    return {(pool, n): _decoded(prior) for pool, n, prior in db.execute(query, (luminaire_id,))}


def _decoded(prior: bytes) -> FleetPrior:
    return json.decode(prior, type=FleetPrior)


def first_due(db: Db) -> Due | None:
    row = db.execute("SELECT pool, asked FROM pool_due ORDER BY id LIMIT 1").fetchone()
    return None if row is None else Due(*row)


def add_all_to_due(db: Db) -> None:
    db.execute(_ADD_DUE.format("SELECT DISTINCT pool FROM part_evidence WHERE true"))


def finish(db: Db, due: Due) -> None:
    """One that has changed meanwhile goes to the back."""
    delete = "DELETE FROM pool_due WHERE pool = ? RETURNING asked"
    if db.execute(delete, (due.pool,)).fetchall() != [(due.asked,)]:
        db.execute(_ADD_DUE.format("VALUES (?)"), (due.pool,))


def part_of(db: Db, pool: int) -> str | None:
    """None if it has no members left."""
    row = db.execute("SELECT part FROM part_evidence WHERE pool = ? LIMIT 1", (pool,)).fetchone()
    return None if row is None else str(row[0])


def evidence_by_batch(db: Db, pool: int) -> dict[str, Counter[Evidence]]:
    batches: dict[str, Counter[Evidence]] = defaultdict(Counter)
    query = f"SELECT batch, {_EVIDENCE} FROM part_evidence WHERE pool = ?"
    for batch, *evidence in db.execute(query, (pool,)):
        batches[batch][Evidence(*evidence)] += 1
    return batches


def in_service(db: Db, pool: int, batch: str) -> Iterator[tuple[int, Evidence, FleetPrior | None]]:
    """Each such part's luminaire, its evidence, and the prior that it has now. No query is open
    between two of them, so the caller may write."""
    query = (
        f"SELECT luminaire_id, prior, {_EVIDENCE} FROM part_evidence"
        " LEFT JOIN fleet_prior USING (luminaire_id, part, number, pool)"
        " WHERE pool = ? AND batch = ? AND in_service AND luminaire_id > ? ORDER BY 1 LIMIT 500"
    )
    luminaire_id = 0
    while rows := db.execute(query, (pool, batch, luminaire_id)).fetchall():
        for luminaire_id, prior, *evidence in rows:
            yield luminaire_id, Evidence(*evidence), prior and _decoded(prior)


def save_prior(db: Db, luminaire_id: int, pool: int, prior: FleetPrior | None) -> None:
    """None is the data sheet's. A part that has gone meanwhile gets none."""
    member = f"{_IN_SERVICE} AND luminaire_id = :id AND pool = :pool"
    values = {"id": luminaire_id, "pool": pool, "prior": json.encode(prior)}
    statement = (
        "DELETE FROM fleet_prior WHERE luminaire_id = :id AND pool = :pool"
        if prior is None
        else f"REPLACE INTO fleet_prior SELECT *, :prior FROM ({member})"
    )
    if db.execute(statement, values).rowcount:
        queues.FORECASTS.add(db, [luminaire_id])
