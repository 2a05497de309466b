"""What each kind of maintenance restarts and closes. The luminaire outlives its parts."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, get_args

from msgspec import Struct

from lumenwatch.rules.criteria import Criterion, LimitState
from lumenwatch.rules.daily_summary import Totals

Action = Literal[
    "replace_driver",
    "replace_module",
    "replace_controller",
    "replace_luminaire",
    "repair",
    "clean",
    "report_failure",
    "retire",
    "no_fault_found",
]


class Effect(NamedTuple):
    renews: frozenset[str] = frozenset()  # parts whose age starts again
    relearns: frozenset[str] = frozenset()  # criteria whose initial values are learnt again
    closes: frozenset[str] = frozenset()  # criteria


_EVERY = frozenset(get_args(Criterion))
_EITHER = frozenset({"lamp_out", "cycling", "reported"})


def _renewal(part: str, *criteria: str) -> Effect:
    return Effect(frozenset({part}), frozenset(criteria), _EITHER.union(criteria))


_DRIVER = _renewal("driver", "pulsation", "power_factor", "tc_overshoot")
_MODULE = _renewal("module", "flux", "colour")

EFFECTS: dict[Action, Effect] = {
    "replace_driver": _DRIVER,
    "replace_module": _MODULE,
    "replace_controller": Effect(),
    "replace_luminaire": Effect(
        _DRIVER.renews | _MODULE.renews, _DRIVER.relearns | _MODULE.relearns, _EVERY
    ),
    # These two keep the initial values, so a fault that is still there is raised again.
    "repair": Effect(closes=_EVERY),
    "clean": Effect(closes=frozenset({"flux"})),
    "report_failure": Effect(),
    "retire": Effect(closes=_EVERY),
    "no_fault_found": Effect(closes=_EVERY),
}


class Service(Struct):
    """An entry of the service record, as the rules know it."""

    id: int
    action: Action
    time: int
    totals: Totals | None = None  # the luminaire's, at that time
    relearn: bool = False  # of `no_fault_found`: the initial values of what it closes
    operating_h: float | None = None  # the luminaire's, as the author has stated them

    @property
    def effect(self) -> Effect:
        return EFFECTS[self.action]


class ServiceRecord:
    """The entries in force, oldest first. What an entry had learnt again depends on the limit
    states that it closed."""

    def __init__(self, entries: Sequence[Service], states: Iterable[LimitState] = ()) -> None:
        self.entries = entries
        asking = {entry.id for entry in entries if entry.relearn}
        self.relearnt = {(x.closed_by, str(x.criterion)) for x in states if x.closed_by in asking}

    def restarts(self, *criteria: str) -> list[Service]:
        """The entries from which the initial values of any of these are learnt again."""
        return [
            entry
            for entry in self.entries
            if any(x in entry.effect.relearns or (entry.id, x) in self.relearnt for x in criteria)
        ]

    def learnt_from(self, criterion: str, time: float) -> int:
        return max((x.time for x in self.restarts(criterion) if x.time <= time), default=0)

    def closing(self, criterion: str) -> list[Service]:
        return [entry for entry in self.entries if criterion in entry.effect.closes]

    def closer(self, criterion: str, time: int, after_id: int = 0) -> Service | None:
        """Of a limit state at this time. Entries of one second follow each other by their ids."""
        return next((x for x in self.closing(criterion) if (x.time, x.id) > (time, after_id)), None)

    def is_retired(self, time: float = float("inf")) -> bool:
        turns = ("retire", "replace_luminaire")
        actions = [x.action for x in self.entries if x.action in turns and x.time <= time]
        return actions[-1:] == ["retire"]
