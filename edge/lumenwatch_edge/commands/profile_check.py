"""Checks a profile that arrived by command, by the rules that the host applies to a file.

It also refuses numbers too large or too small for single precision.
"""

from lumenwatch_edge import transient
from lumenwatch_edge.compat import is_text

transient.mark(__name__)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Rule = tuple[Any, ...]

# A rule is one of: (number type, interval), with brackets as in mathematics; (bool,);
# (str, longest); (list, longest, rule); (tuple, rules); (dict, {key: rule}). In a table
# a key marked "!" is required, and one marked "?" may be null.
_POSITIVE = (float, "(]", 0, 1e9)
_CELSIUS = (float, "[]", -70, 250)
_INTERCEPT = (float, "()", 0.5, 1.5)
_EXPONENT = (float, "[]", -10, 10)
_SHARE = (float, "[]", 0, 1)
_NOT_NEGATIVE = (float, "[]", 0, 3e38)
_SMALLEST = 1e-15  # so that no ratio of two numbers leaves single precision

_DRIVER = {
    "?rated_life_h": _POSITIVE,
    "?rated_temp_c": _CELSIUS,
    "?life_curve": (list, 32, (tuple, (_CELSIUS, _POSITIVE))),
    "?floor_tc_c": _CELSIUS,
    "!tc_max_c": _CELSIUS,
    "?tc_at_25c_c": _CELSIUS,
    "!power_w": _POSITIVE,
    "!power_factor": (float, "(]", 0, 1),
    " pf_min_power_w": _NOT_NEGATIVE,
    " constant_light_output": (bool,),
}
_LM80 = {
    "!ts_c": _CELSIUS,
    "!current_ma": _POSITIVE,
    "!alpha": (float, "[]", -1e-2, 1e-2),
    "!b": _INTERCEPT,
    "!duration_h": _POSITIVE,
    " units": (int, "[]", 1, 1e9),
}
_STRESS = {
    "!ea_ev": (float, "[]", 0, 3),
    " p": _EXPONENT,
    " q": _EXPONENT,
    " r": _EXPONENT,
    " reference_rh_pct": (float, "(]", 0, 100),
    " reference_uv": _POSITIVE,
    "!tau_h": _POSITIVE,
    " beta": (float, "[]", 0.1, 5),
    " b": _INTERCEPT,
    "?rth_k_per_w": (float, "[]", 0, 100),
}
_LED = {
    "!current_ma": _POSITIVE,
    "!reference_ts_c": _CELSIUS,
    " lm80": (list, 24, (dict, _LM80)),
    "?stress": (dict, _STRESS),
    " flux_loss_pct_per_k": _SHARE,
    "?colour_shift_per_kh": (float, "(]", 0, 0.1),
}
_LIMITS = {
    " pulsation_rise_pp": (float, "(]", 0, 20),
    " power_factor_drop_pct": (float, "(]", 0, 10),
    " flux_min_pct": (float, "[)", 70, 100),
    " colour_shift_max": (float, "(]", 0, 0.007),
    " tc_tolerance_c": (float, "[]", 0, 50),
    " warmup_s": (int, "[]", 0, 86_400),
    " hold_s": (int, "[]", 0, 604_800),
}
_INITIAL = {
    "?pulsation_pct": (float, "[]", 0, 5000),
    "?lux": _POSITIVE,
    "?u_prime": _SHARE,
    "?v_prime": _SHARE,
}
_SERVICE = {
    "?maintainability": (int, "[]", 1, 5),
    "?rated_life_h": _POSITIVE,
    "?hours_per_year": (float, "(]", 0, 8784),
    "?warranty_years": (float, "(]", 0, 50),
    "?cost_per_claim": _NOT_NEGATIVE,
}
_PROFILE = {
    " format": (int, "[]", 1, 1),
    "!name": (str, 100),
    "!driver": (dict, _DRIVER),
    "!led": (dict, _LED),
    " limits": (dict, _LIMITS),
    " initial": (dict, _INITIAL),
    " service": (dict, _SERVICE),
}


def problem_in(profile: "Any") -> str | None:
    """The first fault, with its key; None for a sound profile."""
    try:
        _check(profile, (dict, _PROFILE), "")
        _check_driver(profile["driver"])
        _check_led(profile["led"])
        initial = profile.get("initial", {})
        whole = (initial.get("u_prime") is None) == (initial.get("v_prime") is None)
        _require(whole, "initial", "give both u_prime and v_prime, or neither")
    except ValueError as error:
        return str(error)
    return None


def _require(condition: object, place: str, cause: str) -> None:
    if not condition:
        raise ValueError(place.lstrip(".") + ": " + cause if place else cause)


def _check(value: "Any", rule: "Rule", place: str) -> None:
    kind = rule[0]
    if kind is dict:
        _check_table(value, rule[1], place)
    elif kind is list:
        fits = isinstance(value, list) and len(value) <= rule[1]
        _require(fits, place, "must be a list of at most %d" % rule[1])
        for index, each in enumerate(value):
            _check(each, rule[2], "%s[%d]" % (place, index))
    elif kind is tuple:
        _require(isinstance(value, list) and len(value) == 2, place, "must be a pair")
        for each, each_rule in zip(value, rule[1]):
            _check(each, each_rule, place)
    elif kind is str:
        fits = isinstance(value, str) and 0 < len(value) <= rule[1] and is_text(value)
        _require(fits, place, "must be a text of 1 to %d letters" % rule[1])
    elif kind is bool:
        _require(isinstance(value, bool), place, "must be true or false")
    else:
        _check_number(value, rule, place)


def _check_number(value: "Any", rule: "Rule", place: str) -> None:
    kind, (opening, closing), low, high = rule
    fits = type(value) in (int, kind) and low <= value <= high
    fits = fits and (opening == "[" or value > low) and (closing == "]" or value < high)
    noun = "a whole number" if kind is int else "a number"
    _require(fits, place, "must be %s in %s%g, %g%s" % (noun, opening, low, high, closing))
    _require(not 0 < abs(value) < _SMALLEST, place, "is too close to 0 to compute with")


def _check_table(table: "Any", rules: "dict[str, Any]", place: str) -> None:
    _require(isinstance(table, dict), place, "must be a table")
    known = [marked[1:] for marked in rules]
    for key in table:
        shown = key[:40] if isinstance(key, str) and is_text(key) else "?"
        _require(key in known, place + "." + shown, "unknown key")
    for marked, rule in rules.items():
        mark, key = marked[0], marked[1:]
        if key not in table:
            _require(mark != "!", place + "." + key, "is missing")
        elif table[key] is not None or mark != "?":
            _check(table[key], rule, place + "." + key)


def _check_driver(driver: "dict[str, Any]") -> None:
    if driver.get("life_curve") is None:
        rated = driver.get("rated_life_h") is not None and driver.get("rated_temp_c") is not None
        _require(rated, "driver", "give rated_life_h and rated_temp_c, or life_curve")
        return
    curve = sorted(driver["life_curve"])
    _require(len(curve) >= 2, "driver.life_curve", "needs at least two points")
    for (cool_c, cool_h), (hot_c, hot_h) in zip(curve, curve[1:]):
        _require(cool_c < hot_c and hot_h <= cool_h, "driver.life_curve", "must not rise with Tc")


def _check_led(led: "dict[str, Any]") -> None:
    conditions = [(each["ts_c"], each["current_ma"]) for each in led.get("lm80", ())]
    _require(conditions or led.get("stress"), "led", "give an lm80 set or a stress model")
    distinct = all(conditions.count(each) == 1 for each in conditions)
    _require(distinct, "led.lm80", "two sets have the same ts_c and current_ma")
