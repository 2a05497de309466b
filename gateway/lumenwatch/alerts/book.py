"""Raising and clearing alerts, and what operators do with them."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple, get_args

from lumenwatch.alerts import windows
from lumenwatch.alerts.kinds import REACHED_FROM, Finding, Severity, State
from lumenwatch.errors import InputError, NotFoundError
from lumenwatch.store import Db, select, transaction

_SAME_IF_BACK_WITHIN_S = 3 * 86_400

RANK = "CASE severity {} END".format(
    " ".join(f"WHEN '{name}' THEN {n}" for n, name in enumerate(get_args(Severity)))
)


class Subject(NamedTuple):
    site: str
    luminaire_id: int | None = None  # None: the whole site


def present(db: Db, subject: Subject) -> dict[int, Finding]:
    """By id, the alerts whose cause was there at the last look."""
    rows = db.execute(
        "SELECT id, severity, cause, sentence, raised, episode FROM alert"
        " WHERE site = ? AND luminaire_id IS ? AND cleared IS NULL",
        subject,
    )
    return {alert_id: Finding(*values) for alert_id, *values in rows}


def reconcile(
    db: Db, subject: Subject, severities: Iterable[Severity], found: Iterable[Finding], now: float
) -> None:
    """Makes the subject's alerts of these severities agree with what was found."""
    wanted, severities = {_key(each): each for each in found}, set(severities)
    before = present(db, subject)
    changed = bool(before or wanted)
    for alert_id, standing in before.items():
        if finding := wanted.pop(_key(standing), None):
            db.execute("UPDATE alert SET sentence = ? WHERE id = ?", (finding.sentence, alert_id))
        elif standing.severity in severities:
            db.execute("UPDATE alert SET cleared = ? WHERE id = ?", (int(now), alert_id))
    for finding in wanted.values():
        if not _reopen(db, subject, finding, now):
            _raise(db, subject, finding, now)
    if subject.luminaire_id and changed:
        _show_attention(db, subject.luminaire_id)


def _show_attention(db: Db, luminaire_id: int) -> None:
    db.execute(
        "UPDATE luminaire SET attention = (SELECT severity FROM alert WHERE luminaire_id = ?1"
        f" AND cleared IS NULL AND severity != 'limit_state' ORDER BY {RANK}) WHERE id = ?1",
        (luminaire_id,),
    )


def _key(finding: Finding) -> tuple[str, str, int]:
    return finding.severity, finding.cause, finding.episode


def _reopen(db: Db, subject: Subject, finding: Finding, now: float) -> bool:
    """A cause that comes and goes, or an undone repair, brings back its alert as it was left."""
    if subject.luminaire_id is None:
        return False  # each outage of a site is news
    cleared_after = 0 if finding.severity == "limit_state" else now - _SAME_IF_BACK_WITHIN_S
    return bool(
        db.execute(
            "UPDATE alert SET cleared = NULL, sentence = ?, raised = ?"
            " WHERE id = (SELECT max(id) FROM alert"
            " WHERE luminaire_id = ? AND (severity, cause, episode) = (?, ?, ?) AND cleared > ?)",
            (finding.sentence, finding.since, subject.luminaire_id, *_key(finding), cleared_after),
        ).rowcount
    )


def _raise(db: Db, subject: Subject, finding: Finding, now: float) -> None:
    (alert_id,) = db.execute(
        "INSERT INTO alert (site, luminaire_id, severity, cause, sentence, raised, episode,"
        " handling) VALUES (?, ?, ?, ?, ?, ?, ?, 'raised') RETURNING id",
        (*subject, *finding),
    ).fetchone()
    _announce(db, alert_id, subject, now)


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
        for alert_id, site, luminaire_id in db.execute(
            "UPDATE alert SET handling = 'raised', shelved_until = NULL, window_id = NULL"
            f" WHERE {due} RETURNING id, site, luminaire_id",
            (now,),
        ).fetchall():
            _announce(db, alert_id, Subject(site, luminaire_id), now)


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
