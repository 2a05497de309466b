"""Which profile held for which of a luminaire's reports.

Whoever changes it for reports that are already judged must ask for them to be judged again.
"""

from bisect import bisect_right
from typing import NamedTuple

from lumenwatch.store import luminaires
from lumenwatch.store.database import Db

_SPANS = """
SELECT ledger_id, first_seq, coalesce(since, started), profile.name, json
FROM ledger JOIN ledger_profile ON ledger_id = ledger.id
JOIN profile ON profile.id = coalesce(corrected_id, profile_id)
WHERE luminaire_id = ? ORDER BY started, ledger.id, first_seq
"""


class ProfileHistory(NamedTuple):
    """Of one ledger. Each profile holds from its `first_seq` until the next one's."""

    first_seqs: list[int]
    profiles: list[str | None]  # in their stored form; the first is None, for "none known"
    corrections: list[str | None]  # by which life should have been counted, if not by that

    def at(self, seq: int) -> tuple[str | None, str | None]:
        """The profile and its correction."""
        index = bisect_right(self.first_seqs, seq) - 1
        return self.profiles[index], self.corrections[index]


class Span(NamedTuple):
    """The reports that one profile held for."""

    ledger_id: int
    first_seq: int
    since: int
    name: str
    profile: str  # by which their life is counted now


def of_ledger(db: Db, ledger_id: int) -> ProfileHistory:
    rows = db.execute(
        "SELECT first_seq, json, (SELECT json FROM profile WHERE id = corrected_id)"
        " FROM ledger_profile JOIN profile ON profile.id = profile_id"
        " WHERE ledger_id = ? ORDER BY first_seq",
        (ledger_id,),
    )
    return ProfileHistory._make(map(list, zip((0, None, None), *rows, strict=True)))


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
