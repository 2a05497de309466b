"""An alert's life: how it is raised and cleared, and what operators do with it."""

import sqlite3
from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

from lumenwatch.alerts import windows
from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.settings import Severity as Severity
from lumenwatch.store import Db, alerts, luminaires, select, transaction

State = Literal["raised", "acknowledged", "shelved", "closed"]

# The states from which an operator may reach each. Time and the cause do the rest: a shelved
# alert is raised again at its date, and any alert is closed when its cause has gone.
REACHED_FROM: dict[State, tuple[State, ...]] = {
    "acknowledged": ("raised", "acknowledged", "shelved"),
    "shelved": ("raised", "acknowledged", "shelved"),
    "closed": ("raised", "acknowledged", "shelved", "closed"),
}

NOUNS: dict[Severity, str] = {
    "limit_state": "limit state",
    "warning": "early warning",
    "sensor_fault": "sensor fault",
    "silent": "silence",
}

_SAME_IF_BACK_WITHIN_S = 3 * 86_400

RANK = "CASE severity {} END".format(
    " ".join(f"WHEN '{name}' THEN {n}" for n, name in enumerate(get_args(Severity)))
)


class Cause(NamedTuple):
    """A cause that is there now."""

    severity: Severity
    cause: str
    sentence: str
    since: int


class Subject(NamedTuple):
    site: str
    luminaire_id: int | None = None  # None: the whole site


def present(db: Db, subject: Subject) -> dict[int, Cause]:
    """By id, the alerts below a limit state whose cause was there at the last look."""
    rows = db.execute(
        "SELECT id, severity, cause, sentence, raised FROM alert"
        " WHERE site = ? AND luminaire_id IS ? AND cleared IS NULL AND severity != 'limit_state'",
        subject,
    )
    return {alert_id: Cause(*values) for alert_id, *values in rows}


def reconcile(
    db: Db, subject: Subject, severities: Iterable[Severity], found: Iterable[Cause], now: float
) -> None:
    """Makes the subject's alerts of these severities agree with what was found."""
    wanted, severities = {_key(each): each for each in found}, set(severities)
    before = present(db, subject)
    changed = bool(before or wanted)
    for alert_id, standing in before.items():
        if finding := wanted.pop(_key(standing), None):
            db.execute("UPDATE alert SET sentence = ? WHERE id = ?", (finding.sentence, alert_id))
        elif standing.severity in severities:
            alerts.clear(db, alert_id, now)
    for finding in wanted.values():
        if (earlier_id := _lately_cleared(db, subject, finding, now)) is None:
            raise_new(db, subject, finding, now)
        else:
            reopen(db, earlier_id, subject, finding, now)
    if subject.luminaire_id and changed:
        _show_attention(db, subject.luminaire_id)


def _show_attention(db: Db, luminaire_id: int) -> None:
    row = db.execute(
        "SELECT severity FROM alert WHERE luminaire_id = ? AND cleared IS NULL"
        f" AND severity != 'limit_state' ORDER BY {RANK}",
        (luminaire_id,),
    ).fetchone()
    luminaires.set_attention(db, [luminaire_id], row and row[0])


def _key(finding: Cause) -> tuple[str, str]:
    return finding.severity, finding.cause


def _lately_cleared(db: Db, subject: Subject, finding: Cause, now: float) -> int | None:
    """A cause that comes and goes keeps its alert."""
    if subject.luminaire_id is None:
        return None  # each outage of a site is news
    after = int(now) - _SAME_IF_BACK_WITHIN_S
    return alerts.lately_cleared(db, subject.luminaire_id, *_key(finding), after)


def reopen(db: Db, alert_id: int, subject: Subject, finding: Cause, now: float) -> None:
    """It comes back as it was left, and is announced only if it never was."""
    if alerts.reopen(db, alert_id, finding.sentence, finding.since):
        _announce(db, alert_id, subject, now)


def raise_new(db: Db, subject: Subject, finding: Cause, now: float) -> None:
    _announce(db, _add(db, subject, finding), subject, now)


def add_cleared(db: Db, subject: Subject, finding: Cause, cleared: int) -> None:
    """For a cause that came and went between two looks."""
    alert_id = _add(db, subject, finding)
    alerts.clear(db, alert_id, cleared)
    alerts.mark_unsent(db, alert_id)


def _add(db: Db, subject: Subject, finding: Cause) -> int:
    (alert_id,) = db.execute(
        "INSERT INTO alert (site, luminaire_id, severity, cause, sentence, raised, handling)"
        " VALUES (?, ?, ?, ?, ?, ?, 'raised') RETURNING id",
        (*subject, *finding),
    ).fetchone()
    return int(alert_id)


def _announce(db: Db, alert_id: int, subject: Subject, now: float) -> None:
    if window := windows.covering(db, *subject, now):
        until = window["ends"] + windows.SETTLING_S
        db.execute(
            "UPDATE alert SET handling = 'shelved', shelved_until = ?, window_id = ? WHERE id = ?",
            (until, window["id"], alert_id),
        )
    else:
        db.execute("REPLACE INTO announcement (alert_id, time) VALUES (?, ?)", (alert_id, int(now)))


def unshelve(db: Db, now: float) -> None:
    """Those whose date has come are raised, and announced, as if they were new."""
    due = "handling = 'shelved' AND shelved_until <= ?"
    if not db.execute(f"SELECT 1 FROM alert WHERE {due}", (now,)).fetchall():
        return
    with transaction(db):
        for alert_id, site, luminaire_id, cleared in db.execute(
            "UPDATE alert SET handling = 'raised', shelved_until = NULL, window_id = NULL"
            f" WHERE {due} RETURNING id, site, luminaire_id, cleared",
            (now,),
        ).fetchall():
            if cleared is None:
                _announce(db, alert_id, Subject(site, luminaire_id), now)
            else:
                alerts.mark_unsent(db, alert_id)


def handle(
    db: Db, alert_id: int, state: State, who: str, note: str, now: float, until: int | None = None
) -> None:
    if until is not None and until <= now:
        raise InputError("until: is in the past")
    with transaction(db):
        if (was := _require(db, alert_id)["state"]) not in REACHED_FROM[state]:
            raise InputError(f"alert {alert_id} is {was}, and cannot be {state}")
        db.execute(
            "UPDATE alert SET handling = ?, handled = ?, handled_by = ?,"
            " note = coalesce(nullif(?, ''), note), shelved_until = ?, window_id = NULL"
            " WHERE id = ?",
            (state, int(now), who, note, until, alert_id),
        )


def _require(db: Db, alert_id: int) -> sqlite3.Row:
    if found := select(db, "SELECT * FROM alert WHERE id = ?", (alert_id,)):
        return found[0]
    raise NotFoundError(f"there is no alert {alert_id}")
