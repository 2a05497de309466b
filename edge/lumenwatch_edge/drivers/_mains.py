"""What every mains meter's readings must pass."""

from lumenwatch_edge.drivers import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Values

MEASURES = ("pf", "power_w")
_MIN_CURRENT_A = 0.02  # where the meters start to count
_PF_MIN_POWER_W = 5  # unless the profile says otherwise


def is_low_load(profile: "Values", power_w: float) -> bool:
    return bool(power_w < profile["driver"].get("pf_min_power_w", _PF_MIN_POWER_W))


def checked(
    profile: "Values", volts: float, amps: float, power_w: float, pf: float, apparent_va: float
) -> "Values":
    """Power and PF, if the meter's own figures agree with each other."""
    # The meters run from the mains that they measure, so one that answers never sees 0 V.
    if not (60 <= volts <= 320 and 0 <= amps <= 120):
        raise Fault("implausible")
    # The registers do not refresh at one instant, and PF may move in steps of 0.01.
    slack_w = 1 + 0.1 * power_w + 0.01 * volts * amps
    if is_low_load(profile, power_w):
        slack_w += volts * _MIN_CURRENT_A
    if not (power_w <= volts * amps + slack_w and abs(power_w - apparent_va * pf) <= slack_w):
        raise Fault("implausible")
    if is_low_load(profile, power_w) or amps < _MIN_CURRENT_A:
        return {"power_w": power_w, "pf": "low_load"}
    return {"power_w": power_w, "pf": min(pf, 1) if pf <= 1.03 else "implausible"}
