"""Which profile held for which of a luminaire's reports.

Whoever changes it for reports that are already judged must ask for them to be judged again.
"""

from bisect import bisect_right
from typing import NamedTuple

from lumenwatch.store.database import Db


class ProfileHistory(NamedTuple):
    """Of one ledger. Each profile holds from its `first_seq` until the next one's."""

    first_seqs: list[int]
    profiles: list[str | None]  # in their stored form; the first is None, for "none known"

    def at(self, seq: int) -> str | None:
        return self.profiles[bisect_right(self.first_seqs, seq) - 1]


def of_ledger(db: Db, ledger_id: int) -> ProfileHistory:
    rows = db.execute(
        "SELECT first_seq, json FROM ledger_profile JOIN profile ON profile.id = profile_id"
        " WHERE ledger_id = ? ORDER BY first_seq",
        (ledger_id,),
    ).fetchall()
    return ProfileHistory([0, *(row[0] for row in rows)], [None, *(row[1] for row in rows)])


def use_current(db: Db, ledger_id: int, first_seq: int = 1) -> None:
    """The luminaire's present profile, if it has one, holds from this report on."""
    key = (ledger_id, first_seq)
    db.execute("DELETE FROM ledger_profile WHERE ledger_id = ? AND first_seq >= ?", key)
    db.execute(
        "INSERT INTO ledger_profile SELECT ?1, ?2, profile_id FROM ledger"
        " JOIN luminaire ON luminaire.id = luminaire_id"
        " WHERE ledger.id = ?1 AND profile_id IS NOT NULL",
        key,
    )
