"""What can be said of each criterion now. No limit state may only mean that nothing was judged."""

from typing import Literal, NamedTuple

from lumenwatch.rules.criteria import Criterion
from lumenwatch.rules.daily_summary import DAY_S
from lumenwatch.rules.doubts import WAITS, Obstacle
from lumenwatch.rules.evaluator import Evaluator
from lumenwatch.rules.state import RuleState
from lumenwatch.rules.thresholds import Thresholds

Status = Literal["limit_state", "unconfirmed", "within_limit", "learning", "not_judged"]

# A verdict stands for so long before the lamp was last on, by what has been in the way since.
_LATELY_S, _JUST_NOW_S = 4 * DAY_S, 3600
_PASSING: tuple[Obstacle, ...] = ("daylight", "learning", "low_load", "low_level")

_NEEDS: dict[Criterion, str] = {
    "pulsation": "the pulsation",
    "power_factor": "the power factor",
    "tc_overshoot": "the driver's case temperature",
    "flux": "the light",
    "colour": "the colour",
    "lamp_out": "the light or the power",
    "cycling": "the light or the power",
}
_OBSTACLES: dict[Obstacle, str] = {
    "no_reading": "There is no reading of {}.",
    "no_limit": "The luminaire has no type, so there is no limit to judge by.",
    "no_level": "There is no reading of the dimming level, so a dead lamp looks switched off.",
    "low_level": "The lamp is dimmed too low to tell it from the dark.",
    "learning": "Its initial value is being learnt.",
    "bad_supply": "It is not judged while the supply voltage is out of tolerance.",
    "low_load": "The load is too small for the meter to read the power factor.",
    "daylight": "Daylight on the sensor hides the lamp's own light.",
    "unreliable": "The flicker sensor's signal is too dark, clipped or short.",
    "dark": "The lamp gives no light.",
}


class Check(NamedTuple):
    status: Status
    detail: str


def checks(rule_state: RuleState, thresholds: Thresholds) -> dict[Criterion, Check]:
    return {criterion: _check(criterion, rule_state, thresholds) for criterion in _NEEDS}


def _check(criterion: Criterion, rule_state: RuleState, thresholds: Thresholds) -> Check:
    evaluator = rule_state.evaluator
    for state in evaluator.open_states():
        if state.criterion == criterion:
            return Check("limit_state", state.explain())
    if rule_state.retired:
        return Check("not_judged", "The luminaire is retired.")
    if why := unconfirmed(criterion, evaluator):
        return Check("unconfirmed", f"It is past its limit, but {why}.")
    subject = _subject(criterion)
    obstacle = evaluator.obstacles.get(subject)
    lately_s = _LATELY_S if obstacle is None or obstacle in _PASSING else _JUST_NOW_S
    if subject in evaluator.judged and evaluator.judged[subject] >= evaluator.lit_time - lately_s:
        return Check("within_limit", within_limit(criterion, evaluator, thresholds))
    if obstacle:
        detail = _OBSTACLES[obstacle].format(_NEEDS[criterion])
        return Check("learning" if obstacle == "learning" else "not_judged", detail)
    if evaluator.lit_time:
        return Check("learning", "The lamp has not yet been lit for long enough.")
    return Check("not_judged", "No report with the lamp lit has been judged yet.")


def unconfirmed(criterion: str, evaluator: Evaluator, least_readings: int = 2) -> str | None:
    """Why a criterion that is past its limit is not a limit state yet."""
    for key, debounce in evaluator.debounces.items():
        if (
            key.split()[0] == criterion
            and debounce.lead >= least_readings
            and debounce.idle_days <= 1
        ):
            doubt = debounce.doubt if debounce.is_in_doubt else None
            if doubt != "initial_light":
                return WAITS[doubt].reason if doubt else "not yet for long enough"
    return None


def never_judged(criterion: str, evaluator: Evaluator) -> str | None:
    """What has kept a criterion from ever being judged, if not a lack of time or of readings."""
    subject = _subject(criterion)
    obstacle = evaluator.obstacles.get(subject)
    if subject not in evaluator.judged and obstacle in ("bad_supply", "daylight", "no_level"):
        return _OBSTACLES[obstacle]
    return None


def _subject(criterion: str) -> str:
    return "lamp_out" if criterion == "cycling" else criterion


def within_limit(criterion: str, evaluator: Evaluator, thresholds: Thresholds) -> str:
    if criterion in ("lamp_out", "cycling"):
        return "The lamp gives steady light when it is switched on."
    if criterion == "colour" and evaluator.tuning.is_tunable:
        return "The lamp is tunable, so only its tint is judged, and that is within the limit."
    surveys = [band.survey for band in evaluator.bands.values() if "lux" in band.initial]
    if criterion == "flux" and surveys and all(each and each.found for each in surveys):
        return "Daylight is always on the sensor, so only a sudden loss would show. There is none."
    if criterion == "tc_overshoot" and not any(
        criterion in b.recent_level for b in evaluator.bands.values()
    ):
        lacks = "the ambient temperature" if thresholds.tc_at_25c_c else "a declared Tc at 25 °C"
        return f"It is under its marked maximum. To judge more takes {lacks} and a warm lamp."
    return "It is within its limit."
