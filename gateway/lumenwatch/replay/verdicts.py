"""What a replay can say of each criterion. An empty list of limit states may only mean that the
log was too short, or lacked a column."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from lumenwatch.replay.run import Replay
from lumenwatch.rules.checks import never_judged, unconfirmed, within_limit
from lumenwatch.rules.operating_point import FULL_BAND

CRITERIA = ("pulsation", "power_factor", "tc_overshoot", "flux", "colour", "lamp_out", "cycling")

_MIN_ROWS = 3
# The quantity of `Day` that shows a criterion was judged, and its worst value in words.
_JUDGED = {
    "pulsation": ("pulsation_rise_pp", "Rose by {:.1f} points on its worst day"),
    "power_factor": ("pf_drop_pct", "Fell by {:.1f} % on its worst day"),
    "flux": ("flux_pct", "{:.1f} % of initial on its worst day"),
    "colour": ("colour_shift", "Shifted by {:.4f} Δu′v′ on its worst day"),
}
_NEEDS = {
    "pulsation": ("pulsation_pct",),
    "power_factor": ("pf",),
    "tc_overshoot": ("tc_c",),
    "flux": ("lux",),
    "colour": ("u_prime", "v_prime"),
}


class Verdict(NamedTuple):
    status: Literal["limit_state", "unconfirmed", "within_limit", "not_judged"]
    detail: str


def verdicts(replay: Replay, readings: Collection[str]) -> dict[str, Verdict]:
    """`readings` names those of which the log has at least one."""
    return {criterion: _verdict(criterion, replay, set(readings)) for criterion in CRITERIA}


def _verdict(criterion: str, replay: Replay, readings: set[str]) -> Verdict:
    for state in replay.rule_state.limit_states:
        if state.criterion == criterion:
            return Verdict("limit_state", state.explain())
    if lack := _lacking(criterion, replay, readings):
        return Verdict("not_judged", lack)
    if doubt := unconfirmed(criterion, replay.rule_state.evaluator, least_readings=1):
        return Verdict("unconfirmed", f"Past its limit as the log ends, but {doubt}.")
    if obstacle := _obstacle(criterion, replay):
        return Verdict("not_judged", obstacle)
    return Verdict("within_limit", _closest(criterion, replay))


def _proof(replay: Replay) -> str:
    return f"a limit state takes {_MIN_ROWS} rows or more over {duration(replay.thresholds.hold_s)}"


def _lacking(criterion: str, replay: Replay, readings: set[str]) -> str | None:
    knows_power_share = {"power_w", "level_pct"} <= readings
    if criterion == "lamp_out" and replay.is_switched_by_light:
        return "Without level_pct, a dead lamp looks switched off."
    if criterion not in _NEEDS:
        if "lux" in readings or knows_power_share:
            return None
        return "Needs lux, or both power_w and level_pct."
    if criterion == "flux" and replay.thresholds.constant_light_output and knows_power_share:
        return None
    missing = [name for name in _NEEDS[criterion] if name not in readings]
    return f"Needs {' and '.join(missing)}." if missing else None


def _obstacle(criterion: str, replay: Replay) -> str | None:
    thresholds, bands = replay.thresholds, replay.rule_state.evaluator.bands
    if replay.moments < _MIN_ROWS or replay.ledger.powered_s <= thresholds.hold_s:
        return f"The log is too short: {_proof(replay)}."
    if criterion != "tc_overshoot" and not replay.ledger.lit_s:
        return "The lamp was never on."
    evaluator = replay.rule_state.evaluator
    if why := never_judged(criterion, evaluator):
        return why
    if criterion not in _JUDGED or criterion in evaluator.judged:
        return None
    if not any(band.initial or band.learning for band in bands.values()):
        warmup = duration(thresholds.warmup_s)
        return f"The lamp never gave light at one level for {warmup} to warm up."
    quantity = _NEEDS[criterion][0]
    if any(quantity in band.learning or quantity in band.initial for band in bands.values()):
        declare = criterion != "power_factor" and FULL_BAND in bands
        advice = " Log for longer, or declare it under [initial] in the profile." * declare
        return f"Too few settled rows to learn its initial value and then judge it.{advice}"
    if criterion == "power_factor":
        return f"No reading after warm-up at a load of {thresholds.pf_min_power_w:g} W or more."
    return "Too few readings after warm-up."


def _closest(criterion: str, replay: Replay) -> str:
    if criterion == "tc_overshoot":
        over_s = replay.ledger.over_tc_s
        brief = f"; above the maximum for {duration(over_s)}, but never for long enough"
        return f"Peaked at {replay.worst['tc_peak_c']:.1f} °C{brief * bool(over_s)}."
    if criterion not in _JUDGED:
        return ""
    quantity, words = _JUDGED[criterion]
    if quantity not in replay.worst:
        return within_limit(criterion, replay.rule_state.evaluator, replay.thresholds)
    worst = words.format(max(0, replay.worst[quantity]))
    full = replay.rule_state.evaluator.bands.get(FULL_BAND)
    initial = {**(full.initial if full else {}), **replay.thresholds.declared}.get("pulsation_pct")
    if criterion == "pulsation" and initial is not None:
        return f"{worst}, from an initial {initial:.1f} %."
    return f"{worst}."


def duration(seconds: float) -> str:
    for unit, size_s in (("h", 3600), ("min", 60)):
        if seconds >= size_s:
            return f"{seconds / size_s:,.1f}".removesuffix(".0") + f" {unit}"
    return f"{seconds:g} s"
