"""An alert's life: how it is raised and cleared, and what operators do with it."""

from collections.abc import Collection, Iterable

from lumenwatch.errors import InputError
from lumenwatch.rules import DAY_S, LimitState
from lumenwatch.store import Db, alerts, service, transaction
from lumenwatch.store.alerts import Cause, LimitAlert, Severity, State, Subject

# The states from which an operator may reach each. Time and the cause do the rest: a shelved
# alert is raised again at its date, and any alert is closed when its cause has gone.
_REACHED_FROM: dict[State, tuple[State, ...]] = {
    "acknowledged": ("raised", "acknowledged", "shelved"),
    "shelved": ("raised", "acknowledged", "shelved"),
    "closed": ("raised", "acknowledged", "shelved", "closed"),
}
_SAME_IF_BACK_WITHIN_S = 3 * DAY_S  # a cause that comes and goes keeps its alert
_FARTHEST_SHIFT_S = 3 * DAY_S  # of a limit state whose alert had cleared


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
    """Gives each of a luminaire's limit states, open or closed, an alert of its own.

    Judging again may move, split or erase limit states, so they have no lasting ids. An alert
    belongs to the limit state whose criterion was already met when the alert was raised.
    """
    assert subject.luminaire_id is not None
    known = alerts.of_limit_states(db, subject.luminaire_id)
    paired = _pair(known, states)
    to_clear = {alert.id for alert in known if alert.cleared is None}
    for number, state in enumerate(states):
        alert = paired.get(number)
        if alert is None and state.closed_by is None:
            alerts.add(db, subject, _cause(state), now)
        elif alert is None:
            done = {row["id"]: row["time"] for row in service.history(db, subject.luminaire_id)}
            alerts.add(db, subject, _cause(state), now, cleared=done[state.closed_by])
        elif state.closed_by is None:
            alerts.reopen(db, alert.id, subject, _cause(state), now)
            to_clear.discard(alert.id)
    for alert_id in to_clear:
        alerts.clear(db, alert_id, now)


def _cause(state: LimitState) -> Cause:
    return Cause("limit_state", state.criterion, state.explain(), state.time)


def _pair(known: list[LimitAlert], states: list[LimitState]) -> dict[int, LimitAlert]:
    """By the state's number. The nearest in time are paired first."""
    candidates = sorted(
        (abs(state.time - alert.raised), state.closed_by is not None, age, number)
        for age, alert in enumerate(known)
        for number, state in enumerate(states)
        if _may_be_about(alert, state)
    )
    paired: dict[int, LimitAlert] = {}
    free = dict(enumerate(known))
    for *_, age, number in candidates:
        if number not in paired and age in free:
            paired[number] = free.pop(age)
    return paired


def _may_be_about(alert: LimitAlert, state: LimitState) -> bool:
    near = alert.cleared is None or abs(state.time - alert.raised) <= _FARTHEST_SHIFT_S
    met_since = min(state.since, state.time)  # a clock may have stepped back between them
    return near and alert.criterion == state.criterion and met_since <= alert.raised
