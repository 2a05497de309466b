"""The quantities a node measures: one name each, from the sensor to the dashboard."""

# What a luminaire can physically show. A node sends null for anything else, and the gateway
# refuses a report that holds it.
RANGES: dict[str, tuple[float, float]] = {
    "tc_c": (-70, 250),
    "ts_c": (-70, 250),
    "ta_c": (-70, 150),
    "pulsation_pct": (0, 5000),  # Kp passes 100 for short pulses
    "pf": (0, 1),
    "power_w": (0, 30000),
    "level_pct": (0, 100),
    "lux": (0, 10000000),
    "if_ma": (0, 100000),
    "rh_pct": (0, 100),
    "uv": (0, 1000),
    "u_prime": (0, 1),
    "v_prime": (0, 1),
    "mains_v": (0, 1000),
}

# Below this the driver is on standby and the LEDs are off.
MIN_LIT_LEVEL_PCT = 1
_STANDBY_SHARE_PCT = 3


def output_level_pct(
    level_pct: float | None, power_w: float | None, rated_power_w: float | None
) -> float:
    """The commanded level; else power over rated power; else full output."""
    if level_pct is not None:
        return level_pct
    if power_w is None or not rated_power_w:
        return 100.0
    share_pct = 100 * power_w / rated_power_w
    return 0.0 if share_pct < _STANDBY_SHARE_PCT else min(100.0, share_pct)
