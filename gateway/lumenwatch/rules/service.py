"""What each kind of maintenance restarts and closes. The luminaire outlives its parts."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

from msgspec import Struct, field

from lumenwatch.rules.criteria import Criterion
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


Displaced = dict[int, dict[str, float]]  # initial values, by band


class Effect(NamedTuple):
    renews: frozenset[str] = frozenset()  # parts whose age starts again
    relearns: frozenset[str] = frozenset()  # baselines
    closes: frozenset[str] = frozenset()  # criteria


_EVERY = frozenset(get_args(Criterion))
_EITHER = frozenset({"lamp_out", "cycling", "reported"})
# The initial values by which each criterion is judged.
_INITIAL_VALUES = {
    "pulsation": ("pulsation_pct",),
    "power_factor": ("pf",),
    "tc_overshoot": ("tc_at_25c_c",),
    "flux": ("lux", "power_w"),
    "colour": ("u_prime", "v_prime"),
}


def initial_values(criteria: Iterable[str]) -> frozenset[str]:
    return frozenset(name for each in criteria for name in _INITIAL_VALUES.get(each, ()))


def _renewal(part: str, *criteria: str) -> Effect:
    return Effect(frozenset({part}), initial_values(criteria), _EITHER.union(criteria))


_DRIVER = _renewal("driver", "pulsation", "power_factor", "tc_overshoot")
_MODULE = _renewal("module", "flux", "colour")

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
    displaced: Displaced = field(default_factory=dict)
    relearn: bool = False  # of `no_fault_found`: the initial values of what it closes
    relearns: frozenset[str] = frozenset()  # which those turned out to be

    @property
    def effect(self) -> Effect:
        effect = EFFECTS[self.action]
        return effect._replace(relearns=self.relearns) if self.relearns else effect
