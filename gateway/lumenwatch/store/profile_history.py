"""Which profile held for which of a luminaire's reports.

Whoever changes it for reports that are already judged must call `judging.note_change`.
"""

from typing import NamedTuple

from lumenwatch.store import luminaires
from lumenwatch.store.database import Db

_SPANS = """
SELECT ledger_id, first_seq, coalesce(since, started), profile.name, json
FROM ledger JOIN ledger_profile ON ledger_id = ledger.id
JOIN profile ON profile.id = coalesce(corrected_id, profile_id)
WHERE luminaire_id = ? ORDER BY started, ledger.id, first_seq
"""
# A span begins with its first report. If retention has taken that, the time of the change serves.
_BY_TIME = """
SELECT iif(sealed AND NOT EXISTS (SELECT 1 FROM report WHERE ledger_id = ledger.id
        AND seq <= first_seq), min(time, coalesce(since, started)), time) AS begins,
    json, (SELECT json FROM profile WHERE id = corrected_id)
FROM ledger JOIN ledger_profile AS span ON span.ledger_id = ledger.id
JOIN profile ON profile.id = profile_id JOIN report ON report.id = (SELECT id FROM report
    WHERE ledger_id = ledger.id AND seq >= first_seq AND left_out IS NULL ORDER BY seq LIMIT 1)
WHERE luminaire_id = ? ORDER BY begins, first_seq
"""


class Span(NamedTuple):
    """The reports that one profile held for."""

    ledger_id: int
    first_seq: int
    since: int
    name: str
    profile: str  # by which their life is counted now


def by_time(db: Db, luminaire_id: int) -> list[tuple[float, str | None, str | None]]:
    """Oldest first: from when each profile held, its stored form, and that of its correction, by
    which life should have been counted. Without any report, the present profile holds."""
    held = db.execute(_BY_TIME, (luminaire_id,)).fetchall()
    query = "SELECT 0, json, NULL FROM luminaire LEFT JOIN profile ON profile.id = profile_id"
    return held or db.execute(f"{query} WHERE luminaire.id = ?", (luminaire_id,)).fetchall()


def as_counted(db: Db, luminaire_id: int) -> list[tuple[str, str | None]]:
    """Oldest first: each profile that has held, and its correction."""
    query = (
        "SELECT json, (SELECT json FROM profile WHERE id = corrected_id) FROM ledger"
        " JOIN ledger_profile ON ledger_id = ledger.id JOIN profile ON profile.id = profile_id"
        " WHERE luminaire_id = ? ORDER BY started, ledger.id, first_seq"
    )
    return db.execute(query, (luminaire_id,)).fetchall()


def use_current(db: Db, ledger_id: int, first_seq: int = 1, since: int | None = None) -> None:
    """The luminaire's present profile, if it has one, holds from this report on."""
    key = (ledger_id, first_seq)
    db.execute("DELETE FROM ledger_profile WHERE ledger_id = ? AND first_seq >= ?", key)
    db.execute(
        "INSERT INTO ledger_profile (ledger_id, first_seq, since, profile_id, corrected_id)"
        " SELECT ?1, ?2, ?3, profile_id, corrected_id FROM ledger"
        " JOIN luminaire ON luminaire.id = luminaire_id"
        " WHERE ledger.id = ?1 AND profile_id IS NOT NULL",
        (*key, since),
    )


def spans(db: Db, luminaire_id: int) -> list[Span]:
    """Oldest first."""
    return list(map(Span._make, db.execute(_SPANS, (luminaire_id,))))


def correct(db: Db, span: Span, text: str) -> None:
    db.execute(
        "UPDATE ledger_profile SET corrected_id = nullif(?, profile_id)"
        " WHERE ledger_id = ? AND first_seq = ?",
        (luminaires.profile_id(db, text), span.ledger_id, span.first_seq),
    )


def correct_current(db: Db, luminaire_id: int, text: str) -> None:
    """For forecasts and for any new ledger, until its node has taken another profile."""
    query = "UPDATE luminaire SET corrected_id = nullif(?, profile_id) WHERE id = ?"
    db.execute(query, (luminaires.profile_id(db, text), luminaire_id))
