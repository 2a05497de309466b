"""Each limit state has an alert of its own.

Judging again may move, split or erase limit states, so they have no lasting ids. An alert belongs
to the limit state whose criterion was already met when the alert was raised. Any other is news.
"""

from lumenwatch.alerts import lifecycle
from lumenwatch.alerts.lifecycle import Cause, Subject
from lumenwatch.rules import DAY_S, LimitState
from lumenwatch.store import Db, alerts, service
from lumenwatch.store.alerts import LimitAlert

_FARTHEST_SHIFT_S = 3 * DAY_S  # of a limit state whose alert had cleared


def reconcile(db: Db, subject: Subject, states: list[LimitState], now: float) -> None:
    """Makes a luminaire's alerts agree with its limit states, the closed ones included."""
    assert subject.luminaire_id is not None
    known = alerts.of_limit_states(db, subject.luminaire_id)
    paired = _pair(known, states)
    standing = {alert.id for alert in known if alert.cleared is None}
    for number, state in enumerate(states):
        alert = paired.get(number)
        if alert is None and state.closed_by is None:
            lifecycle.raise_new(db, subject, _finding(state), now)
        elif alert is None:
            done = {row["id"]: row["time"] for row in service.history(db, subject.luminaire_id)}
            lifecycle.add_cleared(db, subject, _finding(state), done[state.closed_by])
        elif state.closed_by is None:
            lifecycle.reopen(db, alert.id, subject, _finding(state), now)
            standing.discard(alert.id)
    for alert_id in standing:
        alerts.clear(db, alert_id, now)


def _finding(state: LimitState) -> Cause:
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
