"""Seeded damage to bytes and to JSON values, for fuzzing on both runtimes."""

import json

from tests.support.profiles import street_profile

_NUMBERS = (
    0,
    -1,
    1,
    0.5,
    1e-3,
    2e-15,
    1e-30,
    1e-320,
    -1e-320,
    -70,
    85,
    105,
    250,
    1e9,
    3e38,
    2**53,
    10**40,
)
_OTHERS = (None, True, False, "", "1", "driver", "я" * 121, [], [[]], [1, 2], {}, {"": {}})
_PIECES = (b'"', b"\\", b"\\ud800", b"\\uZZZZ", b"\xc0\xa2", b"\xf7\xbf\xbf\xbf", b"\xff", b"\0")
_PIECES += (b"{", b"}", b"[", b"]", b",", b":", b"-", b"e999", b"NaN", b"[" * 2000, b"9" * 400)


def damaged(content, random):
    """With a stretch cut out, overwritten or put in."""
    start = random.below(len(content) + 1)
    end = start + random.choice((0, 0, 1, random.below(20), random.below(len(content) + 1)))
    piece = random.choice((b"", random.bytes(1), bytes(end - start), random.choice(_PIECES)))
    return content[:start] + piece + content[end:]


def altered(value, random):
    """A copy in which one member, at any depth, is another or is gone."""
    value = inner = json.loads(json.dumps(value))
    while True:
        key = random.choice(sorted(inner) if isinstance(inner, dict) else range(len(inner)))
        if not (inner[key] and isinstance(inner[key], (dict, list)) and random.below(12)):
            break
        inner = inner[key]
    if random.below(8) or len(inner) == 1:
        inner[key] = random.choice(_NUMBERS if random.below(4) else _OTHERS)
    else:
        del inner[key]
    return value


def full_profiles():
    """Between them they have every key."""
    first, second = street_profile(), street_profile()
    first["driver"].update(life_curve=[[0, 90000], [60, 70000], [90, 9000]], floor_tc_c=-10)
    first["driver"].update(pf_min_power_w=4, constant_light_output=True)
    first["led"]["lm80"][0].update(units=25, ts_c=0)
    second["led"].update(flux_loss_pct_per_k=0.1, colour_shift_per_kh=1e-4)
    second["led"]["stress"] = {"ea_ev": 0.3, "p": 2, "q": 1, "r": 0.5, "tau_h": 5e4, "beta": 2}
    second["led"]["stress"].update(b=1, reference_rh_pct=40, reference_uv=2, rth_k_per_w=0.2)
    second["limits"] = {"pulsation_rise_pp": 15, "power_factor_drop_pct": 5, "flux_min_pct": 80}
    second["limits"].update(colour_shift_max=0.004, tc_tolerance_c=2, warmup_s=60, hold_s=60)
    second["initial"] = {"pulsation_pct": 4, "lux": 900, "u_prime": 0.22, "v_prime": 0.5}
    second["service"] = {"maintainability": 1, "rated_life_h": 5e4, "hours_per_year": 4100}
    second["service"].update(warranty_years=5, cost_per_claim=120)
    return dict(first, format=1), second
