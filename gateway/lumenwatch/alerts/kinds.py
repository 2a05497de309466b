"""Severities, and an alert's life."""

from typing import Literal, NamedTuple

from lumenwatch.settings import Severity as Severity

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


class Cause(NamedTuple):
    """A cause that is there now."""

    severity: Severity
    cause: str
    sentence: str
    since: int
