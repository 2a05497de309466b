"""What operators may do with an alert."""

from lumenwatch.errors import InputError
from lumenwatch.store import Db, alerts, transaction
from lumenwatch.store.alerts import State

# The states from which an operator may reach each. Time and the cause do the rest: a shelved
# alert is raised again at its date, and any alert is closed when its cause has gone.
_REACHED_FROM: dict[State, tuple[State, ...]] = {
    "acknowledged": ("raised", "acknowledged", "shelved"),
    "shelved": ("raised", "acknowledged", "shelved"),
    "closed": ("raised", "acknowledged", "shelved", "closed"),
}


def handle(
    db: Db, alert_id: int, state: State, who: str, note: str, now: float, until: int | None = None
) -> None:
    if until is not None and until <= now:
        raise InputError("until: is in the past")
    with transaction(db):
        if (was := alerts.state_of(db, alert_id)) not in _REACHED_FROM[state]:
            raise InputError(f"alert {alert_id} is {was}, and cannot be {state}")
        alerts.save_handling(db, alert_id, state, who, note, now, until)
