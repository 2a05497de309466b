"""Stored alerts, as far as their causes change them."""

from typing import NamedTuple

from lumenwatch.store.database import Db


class LimitAlert(NamedTuple):
    id: int
    criterion: str
    raised: int
    cleared: int | None


def of_limit_states(db: Db, luminaire_id: int) -> list[LimitAlert]:
    """Newest first."""
    query = (
        "SELECT id, cause, raised, cleared FROM alert"
        " WHERE luminaire_id = ? AND severity = 'limit_state' ORDER BY id DESC"
    )
    return [LimitAlert(*row) for row in db.execute(query, (luminaire_id,))]


def lately_cleared(db: Db, luminaire_id: int, severity: str, cause: str, after: int) -> int | None:
    """The cause's newest alert, if it cleared after this time and nobody has closed it."""
    found = db.execute(
        "SELECT id FROM alert WHERE cleared > ? AND handling != 'closed' AND id ="
        " (SELECT max(id) FROM alert WHERE luminaire_id = ? AND severity = ? AND cause = ?)",
        (after, luminaire_id, severity, cause),
    ).fetchone()
    return None if found is None else int(found[0])


def reopen(db: Db, alert_id: int, sentence: str, raised: int) -> bool:
    """True if nobody has heard of it yet."""
    query = "SELECT unsent AND handling = 'raised' FROM alert WHERE id = ?"
    (unheard,) = db.execute(query, (alert_id,)).fetchone()
    db.execute(
        "UPDATE alert SET cleared = NULL, unsent = 0, sentence = ?, raised = ? WHERE id = ?",
        (sentence, raised, alert_id),
    )
    return bool(unheard)


def clear(db: Db, alert_id: int, now: float) -> None:
    db.execute("UPDATE alert SET cleared = ? WHERE id = ?", (int(now), alert_id))


def mark_unsent(db: Db, alert_id: int) -> None:
    db.execute("UPDATE alert SET unsent = 1 WHERE id = ?", (alert_id,))


def pass_over_cleared(db: Db, after_id: int, last_id: int) -> None:
    """Of these announcements, those whose alert has cleared meanwhile are not sent."""
    db.execute(
        "UPDATE alert SET unsent = 1 WHERE cleared IS NOT NULL"
        " AND id IN (SELECT alert_id FROM announcement WHERE id > ? AND id <= ?)",
        (after_id, last_id),
    )
