"""What every mains meter's readings must pass."""

from lumenwatch_edge import transient
from lumenwatch_edge.drivers import Fault

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lumenwatch_edge.drivers import Driver, Values

_MIN_CURRENT_A = 0.02  # where the meters start to count
_PF_MIN_POWER_W = 5  # unless the profile says otherwise


def is_low_load(profile: "Values", power_w: float) -> bool:
    return bool(power_w < profile["driver"].get("pf_min_power_w", _PF_MIN_POWER_W))


def is_supply(volts: float) -> bool:
    """Any supply, however bad. The meters run from it, so one that answers never sees 0 V."""
    return 20 <= volts <= 600


def power_factor(pf: float) -> float | str:
    """Errors of scale may carry a resistive load a little past 1. No load has a PF of 0."""
    return min(pf, 1) if 0 < pf <= 1.03 else "implausible"


def checked(
    meter: "Driver", raw: bytes, volts: float, amps: float, power_w: float, pf: float, va: float
) -> "Values":
    """Power, PF and voltage, if the meter's own figures agree with each other."""
    if not (is_supply(volts) and amps <= 120 and power_w <= 320 * 120):  # NaN fails too
        raise Fault("implausible")
    meter.notes.update(voltage_v=round(volts, 1), current_a=round(amps, 3))
    low_load = is_low_load(meter.profile, power_w)
    # The registers do not refresh at one instant, and PF may move in steps of 0.01.
    slack_w = 1 + 0.1 * power_w + volts * (0.01 * amps + low_load * _MIN_CURRENT_A)
    if not (power_w <= volts * amps + slack_w and abs(power_w - va * pf) <= slack_w):
        raise Fault("implausible")
    meter.refuse_if_stuck(raw)
    too_small = low_load or amps < _MIN_CURRENT_A
    return {
        "power_w": power_w,
        "pf": "low_load" if too_small else power_factor(pf),
        "mains_v": volts,
    }
