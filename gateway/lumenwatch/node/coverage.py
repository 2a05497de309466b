"""Which limit-state criteria a node's sensors leave unjudged."""

from lumenwatch.node.sensor_wiring import Entry
from lumenwatch.rules.checks import NEEDS
from lumenwatch.rules.criteria import Criterion
from lumenwatch_edge import drivers

_DARKNESS: tuple[Criterion, ...] = ("lamp_out", "cycling")
_NO_LEVEL = (
    "a dead lamp looks switched off without the dimming level: add level_fixed, level_0_10v or d4i"
)


def not_judged(sensors: list[Entry]) -> dict[Criterion, str]:
    """Each with the cause."""
    read = {
        name: entry["driver"]
        for entry in sensors
        for name in drivers.load(entry["driver"]).measured_by(entry)
    }
    needs = NEEDS | {each: (*NEEDS[each], "pulsation_pct") for each in _DARKNESS}
    causes = {
        criterion: f"no sensor reads {' or '.join(names)}"
        for criterion, names in needs.items()
        if not read.keys() & names
    }
    # With neither a level nor a meter, a lamp is taken to be on whenever its node has power.
    if "power_w" in read and read.get("level_pct") in (None, "level_from_power"):
        causes |= dict.fromkeys(_DARKNESS, _NO_LEVEL)
    return causes
