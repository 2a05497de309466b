"""A duty: all that decides how a luminaire is used, and what its node can know of it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from lumenwatch.profile import Profile
from lumenwatch.sim.features import Feature
from lumenwatch.sim.schedule import Schedule, Timetable
from lumenwatch.sim.supply import Supply
from lumenwatch.sim.surroundings import Influence


@dataclass(frozen=True)
class Duty:
    """Features and surroundings act in their order."""

    profile: Profile
    schedule: Timetable = field(default_factory=Schedule)
    features: Sequence[Feature] = ()
    surroundings: Sequence[Influence] = ()
    supply: Supply = field(default_factory=Supply)
    lacks: Collection[str] = ()  # the readings that its node does not have
    variation: Mapping[str, float] = field(default_factory=dict)
