"""A node takes its first readings as new, so a worn driver shows only beside others of its type."""

from collections.abc import Iterator
from hashlib import blake2b
from math import inf
from statistics import median_low

from lumenwatch.profile import Limits, Profile
from lumenwatch.rules.daily_summary import FULL_BAND
from lumenwatch.store import Db, initial_pulsation, initial_values
from lumenwatch.store.alerts import Cause
from lumenwatch.store.initial_pulsation import Group

_FEWEST_OF_A_TYPE = 3
_MOST_SAMPLED = 101
# Far above is half way to the standard's limit, and more than a type that pulsates by design
# (by PWM, say) scatters.
_MARGIN_PP = Limits().pulsation_rise_pp / 2
_MARGIN_OF_USUAL = 0.5


def learnt(
    db: Db, luminaire_id: int, profile: Profile | None, simulated: bool
) -> dict[Group, float]:
    """Its pulsation when new, at each level. Empty if the rules use a declared value instead."""
    bands = initial_values.todays(db, luminaire_id)
    if profile is None or (profile.initial.pulsation_pct is not None and FULL_BAND in bands):
        return {}
    key = _type_key(profile, simulated)
    return {
        Group(key, level_pct): values["pulsation_pct"]
        for level_pct, values in bands.items()
        if "pulsation_pct" in values
    }


def _type_key(profile: Profile, simulated: bool) -> int:
    """A type is a profile's name and driver, whatever its limits and warranty."""
    text = f"{simulated} {profile.driver.model_dump_json(exclude_defaults=True)} {profile.name}"
    return int.from_bytes(blake2b(text.encode(), digest_size=7).digest())


def warnings(db: Db, values: dict[Group, float], now: float) -> Iterator[Cause]:
    """By the highest level at which its type is known, since dimming adds scatter."""
    for group, value in sorted(values.items(), reverse=True):
        if (usual := _usual_pct(db, group)) is not None:
            if value >= _far_above(usual):
                details = {"value": value, "usual": usual, "level_pct": group.level_pct}
                yield Cause("warning", "initial_pulsation", details, int(now))
            return


def save(db: Db, luminaire_id: int, values: dict[Group, float]) -> set[int]:
    """Returns the luminaires whose verdict this changes, such as one that was fitted first."""
    stored = initial_pulsation.of(db, luminaire_id)
    if stored == values:
        return set()
    before = {group: _usual_pct(db, group) for group in stored | values}
    initial_pulsation.save(db, luminaire_id, values)
    affected = {each for group, was in before.items() for each in _affected(db, group, was)}
    if any(value >= _MARGIN_PP for value in values.values()):
        affected.add(luminaire_id)  # its type may have become known since it was looked at
    return affected


def _affected(db: Db, group: Group, was_pct: float | None) -> list[int]:
    usual_pct = _usual_pct(db, group)
    if usual_pct == was_pct:
        return []
    if usual_pct is None or was_pct is None:  # the group is of a few
        return initial_pulsation.luminaires_between(db, group, 0, inf)
    low, high = sorted(map(_far_above, (was_pct, usual_pct)))
    return initial_pulsation.luminaires_between(db, group, low, high)


def _usual_pct(db: Db, group: Group) -> float | None:
    """Of two middle values the lower, since wear only adds."""
    values = initial_pulsation.sample(db, group, _MOST_SAMPLED)
    return median_low(values) if len(values) >= _FEWEST_OF_A_TYPE else None


def _far_above(usual_pct: float) -> float:
    return usual_pct + max(_MARGIN_PP, _MARGIN_OF_USUAL * usual_pct)
