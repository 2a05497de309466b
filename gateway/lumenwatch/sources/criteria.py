"""Which criteria a device's readings allow."""

from collections.abc import Collection

from lumenwatch.rules import Criterion

# Any one of a criterion's sets is enough. `on` stands for a level.
_NEEDS: dict[Criterion, tuple[list[set[str]], str]] = {
    "lamp_out": (
        [{"lamp_failure"}, {"level_pct", "power_w"}, {"level_pct", "lux"}],
        "lamp_failure, or a level or relay together with power_w or lux",
    ),
    "power_factor": (
        [{"pf"}, {"power_w", "mains_v", "current_a"}],
        "pf, or power_w with mains_v and current_a",
    ),
    "tc_overshoot": ([{"tc_c"}], "tc_c"),
    "pulsation": ([{"pulsation_pct"}], "pulsation_pct"),
    "flux": ([{"lux"}], "lux"),
    "colour": ([{"u_prime", "v_prime"}], "u_prime and v_prime"),
}


def lacking(readings: Collection[str]) -> dict[Criterion, str | None]:
    """What each criterion still needs. None if it can be judged."""
    names = {"level_pct" if name == "on" else name for name in readings}
    return {
        criterion: None if any(each <= names for each in sets) else words
        for criterion, (sets, words) in _NEEDS.items()
    }
