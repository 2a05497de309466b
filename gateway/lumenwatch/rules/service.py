"""What each kind of maintenance restarts and closes. The luminaire outlives its parts."""

from typing import Literal, NamedTuple, get_args

from msgspec import Struct, field

from lumenwatch.rules.criteria import Criterion
from lumenwatch.rules.day import Totals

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
    relearns: frozenset[str] = frozenset()  # baselines
    closes: frozenset[str] = frozenset()  # criteria


_EVERY = frozenset(get_args(Criterion))
_EITHER = frozenset({"lamp_out", "cycling", "reported"})
_DRIVER = Effect(
    frozenset({"driver"}),
    frozenset({"pulsation_pct", "pf"}),
    _EITHER | {"pulsation", "power_factor", "tc_overshoot"},
)
_MODULE = Effect(
    frozenset({"module"}),
    frozenset({"lux", "power_w", "u_prime", "v_prime"}),
    _EITHER | {"flux", "colour"},
)

EFFECTS: dict[Action, Effect] = {
    "replace_driver": _DRIVER,
    "replace_module": _MODULE,
    "replace_controller": Effect(),
    "replace_luminaire": Effect(
        _DRIVER.renews | _MODULE.renews, _DRIVER.relearns | _MODULE.relearns, _EVERY
    ),
    # These two keep the baselines, so a fault that is still there is raised again.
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
    # The baselines that it restarted, by band, in case it is undone.
    displaced: dict[int, dict[str, float]] = field(default_factory=dict)
    relearn: bool = False  # of `no_fault_found`: the initial values of what it closes

    @property
    def effect(self) -> Effect:
        return EFFECTS[self.action]
