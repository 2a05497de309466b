"""The plain words for the keys of a profile, in the order that a type's page shows them."""

from typing import NamedTuple


class Key(NamedTuple):
    name: str
    unit: str = ""
    columns: dict[str | int, str] | None = None  # of a list


def _section(table: str, **keys: Key) -> dict[str, Key]:
    return {f"{table}.{name}": key for name, key in keys.items()}


_OF_THE_STANDARD = {
    "pulsation_rise_pp": Key("Rise in pulsation", "points"),
    "power_factor_drop_pct": Key("Fall in power factor", "%"),
    "flux_min_pct": Key("Least light output", "%"),
    "colour_shift_max": Key("Colour shift", "Δu′v′"),
}
SECTIONS = {
    "Limits": _section(
        "limits",
        **_OF_THE_STANDARD,
        tc_tolerance_c=Key("Tc above the declared", "°C"),
        warmup_s=Key("Warm-up", "s"),
        hold_s=Key("Must hold for", "s"),
        overstress=Key("Overstress test: Tc is not judged"),
    ),
    "Stricter limits within the warranty": _section("warranty_limits", **_OF_THE_STANDARD),
    "Driver": _section(
        "driver",
        name=Key("Driver's type"),
        rated_life_h=Key("Capacitor's rated life", "h"),
        rated_temp_c=Key("Rated temperature", "°C"),
        tc_max_c=Key("Maximum Tc", "°C"),
        tc_at_25c_c=Key("Declared Tc in 25 °C air", "°C"),
        floor_tc_c=Key("No more life below", "°C"),
        power_w=Key("Power", "W"),
        power_factor=Key("Power factor"),
        pf_min_power_w=Key("Power factor judged from", "W"),
        constant_light_output=Key("Constant light output"),
        life_curve=Key("Life curve", columns={0: "Tc, °C", 1: "Life, h"}),
    ),
    "LED module": _section(
        "led",
        name=Key("LED's type"),
        nominal_cct_k=Key("Nominal white", "K"),
        macadam_steps=Key("MacAdam steps around it (4 or 7)"),
        rated_flux_pct=Key("Maker's claim: light left", "%"),
        rated_life_h=Key("Maker's claim: after", "h"),
        current_ma=Key("LED current", "mA"),
        reference_ts_c=Key("Reference Ts", "°C"),
        flux_loss_pct_per_k=Key("Light lost with heat", "%/K"),
        colour_shift_per_kh=Key("Colour drift in 1,000 h", "Δu′v′"),
        lm80=Key(
            "LM-80 sets",
            columns={
                "ts_c": "Ts, °C",
                "current_ma": "mA",
                "alpha": "α, per h",
                "b": "B",
                "duration_h": "Tested, h",
                "units": "Units",
            },
        ),
    ),
    "Stress model": _section(
        "led.stress",
        ea_ev=Key("Activation energy", "eV"),
        tau_h=Key("Time constant τ", "h"),
        beta=Key("Shape β"),
        b=Key("Intercept B"),
        p=Key("Exponent of current"),
        q=Key("Exponent of humidity"),
        r=Key("Exponent of UV"),
        reference_rh_pct=Key("Reference humidity", "%"),
        reference_uv=Key("Reference UV"),
        rth_k_per_w=Key("Thermal resistance", "K/W"),
    ),
    "Values when new": _section(
        "initial",
        pulsation_pct=Key("Pulsation", "%"),
        lux=Key("Light at the sensor", "lx"),
        u_prime=Key("Colour u′"),
        v_prime=Key("Colour v′"),
    ),
    "Service": _section(
        "service",
        maintainability=Key("Maintainability (1 to 5)"),
        rated_life_h=Key("Luminaire's rated life", "h"),
        hours_per_year=Key("Use in a year", "h"),
        warranty_years=Key("Warranty", "years"),
        cost_per_claim=Key("Cost of a claim"),
    ),
}
KEYS = {path: key for keys in SECTIONS.values() for path, key in keys.items()}
