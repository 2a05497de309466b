"""An alert's life: how it is raised and cleared, and what operators do with it."""

from collections.abc import Collection, Iterable

from lumenwatch.errors import InputError
from lumenwatch.rules import DAY_S, LimitState
from lumenwatch.store import Db, alerts, service, transaction
from lumenwatch.store.alerts import Cause, Severity, State, Subject

# The states from which an operator may reach each. Time and the cause do the rest: a shelved
# alert is raised again at its date, and any alert is closed when its cause has gone.
_REACHED_FROM: dict[State, tuple[State, ...]] = {
    "acknowledged": ("raised", "acknowledged", "shelved"),
    "shelved": ("raised", "acknowledged", "shelved"),
    "closed": ("raised", "acknowledged", "shelved", "closed"),
}
_SAME_IF_BACK_WITHIN_S = 3 * DAY_S  # a cause that comes and goes keeps its alert


def handle(
    db: Db, alert_id: int, state: State, who: str, note: str, now: float, until: int | None = None
) -> None:
    if until is not None and until <= now:
        raise InputError("until: is in the past")
    with transaction(db):
        if (was := alerts.state_of(db, alert_id)) not in _REACHED_FROM[state]:
            raise InputError(f"alert {alert_id} is {was}, and cannot be {state}")
        alerts.save_handling(db, alert_id, state, who, note, now, until)


def reconcile(
    db: Db, subject: Subject, severities: Collection[Severity], found: Iterable[Cause], now: float
) -> None:
    """Gives each cause that was found an alert, and clears the others of these severities."""
    new = {(each.severity, each.cause): each for each in found}
    before = alerts.present(db, subject)
    for alert_id, old in before.items():
        if cause := new.pop((old.severity, old.cause), None):
            alerts.reword(db, alert_id, cause.sentence)
        elif old.severity in severities:
            alerts.clear(db, alert_id, now)
    luminaire_id, after = subject.luminaire_id, int(now) - _SAME_IF_BACK_WITHIN_S
    for cause in new.values():  # each outage of a whole site is a new alert
        if luminaire_id and (earlier_id := alerts.lately_cleared(db, luminaire_id, cause, after)):
            alerts.reopen(db, earlier_id, subject, cause, now)
        else:
            alerts.add(db, subject, cause, now)
    if luminaire_id and (before or new):
        alerts.update_attention(db, luminaire_id)


def reconcile_limit_states(db: Db, subject: Subject, states: list[LimitState], now: float) -> None:
    """Gives each of a luminaire's limit states, open or closed, an alert of its own. The alert
    of one that was withdrawn clears, and comes back with it."""
    assert subject.luminaire_id is not None
    known = alerts.of_limit_states(db, subject.luminaire_id)
    by_state = {alert.limit_state: alert.id for alert in known}
    to_clear = {alert.id for alert in known if alert.cleared is None}
    for state in states:
        if state.id not in by_state:
            done = {row["id"]: row["time"] for row in service.history(db, subject.luminaire_id)}
            alerts.add(db, subject, _cause(state), now, done.get(state.closed_by), state.id)
        elif state.closed_by is None:
            alerts.reopen(db, by_state[state.id], subject, _cause(state), now)
            to_clear.discard(by_state[state.id])
    for alert_id in to_clear:
        alerts.clear(db, alert_id, now)


def _cause(state: LimitState) -> Cause:
    return Cause("limit_state", state.criterion, state.explain(), state.time)
