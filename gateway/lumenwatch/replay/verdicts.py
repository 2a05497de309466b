"""What a replay can say of each criterion. An empty list of limit states may only mean that the
log was too short, or lacked a column."""

from typing import Literal, NamedTuple

from lumenwatch.replay.log import Log
from lumenwatch.replay.run import Replay
from lumenwatch.rules import Criterion
from lumenwatch.rules.checks import Check, checks
from lumenwatch.rules.parameters import CONFIRMING_VOTES
from lumenwatch.whites import MACADAM_STEP

# The quantity of `Day` that shows a criterion was judged, and its worst value in words.
_JUDGED = {
    "pulsation": ("pulsation_rise_pp", "Rose by {:.1f} points on its worst day"),
    "power_factor": ("pf_drop_pct", "Fell by {:.1f} % on its worst day"),
    "flux": ("flux_pct", "{:.1f} % of initial on its worst day"),
    "colour": ("colour_shift", "Shifted by {:.4f} Δu′v′ since new on its worst day"),
}
_MAY_HIDE_A_FAULT = ("screened", "switched", "other_load", "bad_supply")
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


def verdicts(log: Log, replay: Replay) -> dict[str, Verdict]:
    found = checks(replay.logbook.newest.findings, replay.logbook.limit_states)
    return {
        criterion: _verdict(criterion, check, log, replay) for criterion, check in found.items()
    }


def _verdict(criterion: Criterion, check: Check, log: Log, replay: Replay) -> Verdict:
    if check.status == "limit_state":
        return Verdict("limit_state", check.detail)
    if lack := _lacking(criterion, log, replay):
        return Verdict("not_judged", lack)
    if check.status == "unconfirmed":
        return Verdict("unconfirmed", check.detail)
    if obstacle := _obstacle(criterion, check, replay):
        return Verdict("not_judged", obstacle)
    return Verdict("within_limit", _closest(criterion, replay))


def _lacking(criterion: str, log: Log, replay: Replay) -> str | None:
    readings = log.readings.keys()
    knows_power_share = {"power_w", "level_pct"} <= readings
    if criterion == "lamp_out" and log.off_spells:
        return "Without level_pct, a dead lamp looks switched off."
    if criterion == "flux" and log.has_other_light:
        return "The sensor sees other light, and no level or power tells the lamp's own from it."
    if criterion not in _NEEDS:
        if "lux" in readings or knows_power_share:
            return None
        return "Needs lux, or both power_w and level_pct."
    if criterion == "flux" and replay.thresholds.constant_light_output and knows_power_share:
        return None
    missing = [name for name in _NEEDS[criterion] if name not in readings]
    return f"Needs {' and '.join(missing)}." if missing else None


def _obstacle(criterion: Criterion, check: Check, replay: Replay) -> str | None:
    """A criterion that was judged on some day is within its limit, however the log ends."""
    hold_s, reason = replay.thresholds.hold_s, replay.logbook.newest.findings[criterion].reason
    if replay.moments < CONFIRMING_VOTES or replay.totals.powered_s <= hold_s:
        proof = f"{CONFIRMING_VOTES} rows or more over {duration(hold_s)}"
        return f"The log is too short: a limit state takes {proof}."
    if criterion != "tc_overshoot" and not replay.totals.lit_s:
        return "The lamp was never on."
    if check.status == "learning":
        declare = criterion != "power_factor" and criterion in _JUDGED
        advice = " Log for longer, or declare it under [initial] in the profile." * declare
        return f"Too few settled rows to learn its initial value and then judge it.{advice}"
    was_judged = criterion in _JUDGED and replay.daily(_JUDGED[criterion][0])
    if check.status == "within_limit" or (was_judged and reason not in _MAY_HIDE_A_FAULT):
        return None
    return check.detail


def _closest(criterion: str, replay: Replay) -> str:
    if criterion == "tc_overshoot":
        over_s = replay.totals.over_tc_s
        brief = f"; above the maximum for {duration(over_s)}, but never for long enough"
        return f"Peaked at {max(replay.daily('tc_peak_c')):.1f} °C{brief * bool(over_s)}."
    if criterion not in _JUDGED:
        return ""
    if criterion == "colour" and (off := replay.daily("colour_off_nominal")):
        steps = max(off) / MACADAM_STEP
        return f"{steps:.1f} MacAdam steps from its nominal white on its worst day."
    quantity, words = _JUDGED[criterion]
    if not (values := replay.daily(quantity)):
        return ""
    worst = words.format(max(0, min(values) if criterion == "flux" else max(values)))
    if criterion == "pulsation" and "pulsation_pct" in replay.initial:
        return f"{worst}, from an initial {replay.initial['pulsation_pct']:.1f} %."
    return f"{worst}."


def duration(seconds: float) -> str:
    for unit, size_s in (("h", 3600), ("min", 60)):
        if seconds >= size_s:
            return f"{seconds / size_s:,.1f}".removesuffix(".0") + f" {unit}"
    return f"{seconds:g} s"
