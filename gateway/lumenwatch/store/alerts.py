"""Stored alerts. One that is raised is also announced, which queues it for notification."""

from typing import Literal, NamedTuple, get_args

from lumenwatch.errors import NotFoundError
from lumenwatch.store import luminaires, windows
from lumenwatch.store.database import Db, rank, select, transaction

Severity = Literal["limit_state", "warning", "sensor_fault", "silent"]  # highest first
State = Literal["raised", "acknowledged", "shelved", "closed"]

RANK = rank("severity", get_args(Severity))

# An alert of these causes is not announced until it is known whether neighbours share it.
SHARED_CAUSES = ("silent", "supply", "daytime")

_BELOW_LIMIT_STATE = "cleared IS NULL AND severity != 'limit_state'"


class Cause(NamedTuple):
    """Something that is wrong now."""

    severity: Severity
    cause: str
    sentence: str
    since: int


class Subject(NamedTuple):
    site: str
    luminaire_id: int | None = None  # None: the whole site


class LimitAlert(NamedTuple):
    id: int
    limit_state: str | None  # its id
    cleared: int | None


def present(db: Db, subject: Subject) -> dict[int, Cause]:
    """By id, the alerts below a limit state that have not cleared."""
    rows = db.execute(
        "SELECT id, severity, cause, sentence, raised FROM alert"
        f" WHERE site = ? AND luminaire_id IS ? AND luminaires IS NULL AND {_BELOW_LIMIT_STATE}",
        subject,
    )
    return {alert_id: Cause(*values) for alert_id, *values in rows}


def of_limit_states(db: Db, luminaire_id: int) -> list[LimitAlert]:
    """Newest first."""
    query = (
        "SELECT id, limit_state, cleared FROM alert"
        " WHERE luminaire_id = ? AND severity = 'limit_state' ORDER BY id DESC"
    )
    return [LimitAlert(*row) for row in db.execute(query, (luminaire_id,))]


def lately_cleared(db: Db, luminaire_id: int, cause: Cause, after: int) -> int | None:
    """The cause's newest alert, if it cleared after this time and nobody has closed it.
    A member of a group that is over stays with that group."""
    found = db.execute(
        "SELECT id FROM alert AS own WHERE cleared > ? AND handling != 'closed'"
        " AND (SELECT cleared FROM alert WHERE id = own.group_id) IS NULL AND id ="
        " (SELECT max(id) FROM alert WHERE luminaire_id = ? AND severity = ? AND cause = ?)",
        (after, luminaire_id, cause.severity, cause.cause),
    ).fetchone()
    return None if found is None else int(found[0])


def add(
    db: Db,
    subject: Subject,
    cause: Cause,
    now: float,
    cleared: int | None = None,
    limit_state: str | None = None,
) -> None:
    """One whose cause came and went unseen is stored as `cleared`, and is not announced."""
    (alert_id,) = db.execute(
        "INSERT INTO alert (site, luminaire_id, severity, cause, sentence, raised, cleared, unsent,"
        " limit_state, handling) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, 'raised') RETURNING id",
        (*subject, *cause, cleared, cleared is not None, limit_state),
    ).fetchone()
    if cause.cause in SHARED_CAUSES:
        _hold(db, alert_id, now, unsent=True)
    elif cleared is None:
        announce(db, alert_id, subject, now)


def reopen(db: Db, alert_id: int, subject: Subject, cause: Cause, now: float) -> None:
    """It comes back as operators left it, and is announced only if it never was."""
    query = "SELECT unsent AND handling = 'raised' FROM alert WHERE id = ?"
    (never_sent,) = db.execute(query, (alert_id,)).fetchone()
    query = "UPDATE alert SET cleared = NULL, unsent = 0, sentence = ?, raised = ? WHERE id = ?"
    db.execute(query, (cause.sentence, cause.since, alert_id))
    if cause.cause in SHARED_CAUSES:
        _hold(db, alert_id, now, unsent=never_sent)
    elif never_sent:
        announce(db, alert_id, subject, now)


def _hold(db: Db, alert_id: int, now: float, *, unsent: bool) -> None:
    query = "UPDATE alert SET held = iif(group_id, NULL, ?), unsent = ? WHERE id = ?"
    db.execute(query, (int(now), unsent, alert_id))


def reword(db: Db, alert_id: int, sentence: str) -> None:
    db.execute("UPDATE alert SET sentence = ? WHERE id = ?", (sentence, alert_id))


def clear(db: Db, alert_id: int, now: float) -> None:
    db.execute("UPDATE alert SET cleared = ?, held = NULL WHERE id = ?", (int(now), alert_id))


def update_attention(db: Db, luminaire_id: int) -> None:
    query = f"SELECT severity FROM alert WHERE luminaire_id = ? AND {_BELOW_LIMIT_STATE}"
    row = db.execute(f"{query} ORDER BY {RANK}", (luminaire_id,)).fetchone()
    luminaires.set_attention(db, [luminaire_id], row and row[0])


def announce(db: Db, alert_id: int, subject: Subject, now: float) -> None:
    """In a maintenance window it is shelved instead."""
    if window := windows.covering(db, *subject, _zone_of_members(db, alert_id), now):
        db.execute(
            "UPDATE alert SET handling = 'shelved', shelved_until = ?, window_id = ? WHERE id = ?",
            (window["ends"] + windows.GRACE_S, window["id"], alert_id),
        )
    else:
        db.execute("REPLACE INTO announcement (alert_id, time) VALUES (?, ?)", (alert_id, int(now)))


def _zone_of_members(db: Db, group_id: int) -> str | None:
    """If they are all in one."""
    query = "SELECT DISTINCT zone FROM alert JOIN luminaire ON luminaire.id = luminaire_id"
    zones = db.execute(f"{query} WHERE group_id = ? LIMIT 2", (group_id,)).fetchall()
    return zones[0][0] if len(zones) == 1 else None


def unshelve(db: Db, now: float) -> None:
    """Those whose date has come are raised, and announced, as if they were new."""
    due = "handling = 'shelved' AND shelved_until <= ?"
    if not db.execute(f"SELECT 1 FROM alert WHERE {due}", (now,)).fetchall():
        return
    with transaction(db):
        for alert_id, site, luminaire_id, cleared in db.execute(
            "UPDATE alert SET handling = 'raised', shelved_until = NULL, window_id = NULL,"
            " unsent = unsent OR cleared IS NOT NULL"
            f" WHERE {due} RETURNING id, site, luminaire_id, cleared",
            (now,),
        ).fetchall():
            if cleared is None:
                announce(db, alert_id, Subject(site, luminaire_id), now)


def state_of(db: Db, alert_id: int) -> str:
    if found := select(db, "SELECT state FROM alert WHERE id = ?", (alert_id,)):
        return str(found[0][0])
    raise NotFoundError(f"there is no alert {alert_id}")


def save_handling(
    db: Db, alert_id: int, state: State, who: str, note: str, now: float, until: int | None
) -> None:
    """An empty note leaves the earlier one."""
    db.execute(
        "UPDATE alert SET handling = ?, handled = ?, handled_by = ?,"
        " note = coalesce(nullif(?, ''), note), shelved_until = ?, window_id = NULL WHERE id = ?",
        (state, int(now), who, note, until, alert_id),
    )


def with_changed_sensor_faults(db: Db, received_since: float) -> list[int]:
    """Luminaires whose newest report has faults and that have no alert for it, or the reverse."""
    query = (
        "SELECT luminaire_id FROM latest WHERE NOT retired AND (faults IS NOT NULL) != ("
        " luminaire_id IN (SELECT luminaire_id FROM alert"
        " WHERE cleared IS NULL AND severity = 'sensor_fault' AND cause = 'sensor'))"
        " AND received >= ?"
    )
    return [luminaire_id for (luminaire_id,) in db.execute(query, (received_since,))]
