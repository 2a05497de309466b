"""What can be said of each criterion now. No limit state may only mean that nothing was judged."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

from msgspec import Struct

from lumenwatch.rules.criteria import Criterion, LimitState
from lumenwatch.rules.daily_summary import Misreading

Status = Literal["limit_state", "unconfirmed", "within_limit", "learning", "not_judged"]

# Why a day or a reading cannot say, and what limits a verdict. Stored: add, never rename.
Reason = Literal[
    "never_lit",
    "not_warm",
    "no_reading",
    "screened",
    "no_limit",
    "no_level",
    "low_level",
    "learning",
    "bad_supply",
    "low_load",
    "other_load",
    "daylight",
    "other_band",
    "switched",
    "dark",
    "hot",
    "covered",
    "no_meter",
    "dimmed",
    "between_dropouts",
    "maximum_only",
    "after_work",
    "left_out",
    "overstress",
    "from_nominal",
    "from_new",
]

NEEDS: dict[Criterion, tuple[str, ...]] = {  # any one of these readings
    "pulsation": ("pulsation_pct",),
    "power_factor": ("pf",),
    "tc_overshoot": ("tc_c",),
    "flux": ("lux",),
    "colour": ("u_prime",),
    "lamp_out": ("lux", "power_w"),
    "cycling": ("lux", "power_w"),
}
_SUBJECTS: dict[Criterion, str] = {
    "pulsation": "the pulsation",
    "power_factor": "the power factor",
    "tc_overshoot": "the driver's case temperature",
    "flux": "the light",
    "colour": "the colour",
    "lamp_out": "the light or the power",
    "cycling": "the light or the power",
}
_REASONS: dict[Reason, str] = {
    "never_lit": "No report with the lamp lit has been judged yet.",
    "after_work": "The lamp has not reported while lit since the last work on it.",
    "left_out": "Its latest reports cannot be believed, and are left out.",
    "not_warm": "The lamp has not yet been lit for long enough.",
    "no_reading": "There is no reading of {}.",
    "screened": "The reading of {} cannot be true, so its sensor needs attention.",
    "no_limit": "The luminaire has no type, so there is no limit to judge by.",
    "no_level": "There is no reading of the dimming level, so a dead lamp looks switched off.",
    "low_level": "The lamp is dimmed too low to tell it from the dark.",
    "learning": "Its initial value is being learnt.",
    "bad_supply": "It is not judged while the supply is out, or off its usual voltage.",
    "low_load": "The load is too small for the meter to read the power factor.",
    "other_load": "The meter reads more than the luminaire draws, so another load is on it.",
    "daylight": "Daylight or dew on the sensor hides the lamp's own light.",
    "other_band": "Another dimming level speaks for the day.",
    "switched": "The light falls and comes back, and there is no level or power to say why.",
    "dark": "The lamp gives no light, or its sensor sees none.",
    "hot": "The driver is hot, and may have dimmed itself.",
    "covered": "The lamp draws its power, so its dark sensor may only be covered.",
    "no_meter": "The meter reads no power, but there is light on the sensor.",
    "dimmed": "The driver draws little power or runs cool, and may have dimmed itself.",
    "between_dropouts": "The light has dropped out lately.",
    "overstress": "The luminaire is on an overstress test, so its temperature is not judged.",
    "from_nominal": "It is within its limit, counted from its nominal white.",
    "from_new": "It is within its limit, counted from its colour when new.",
    "maximum_only": (
        "It is under its marked maximum. A smaller rise shows only while the lamp is lit and warm, "
        "and with the ambient temperature and a declared Tc at 25 °C."
    ),
}


class Finding(Struct, array_like=True):
    """Of one criterion, short of a limit state. It is stored, and worded by `checks`."""

    status: Status
    reason: Reason | None = None
    unconfirmed: LimitState | None = None  # what it will be if it lasts


class SensorFault(NamedTuple):
    """Of a reading that is being screened."""

    reason: Misreading
    since: int


class Check(NamedTuple):
    status: Status
    detail: str


def checks(
    findings: Mapping[Criterion, Finding], states: Iterable[LimitState], is_retired: bool = False
) -> dict[Criterion, Check]:
    reached = {state.criterion: state for state in states if state.closed_by is None}

    def check(criterion: Criterion) -> Check:
        if criterion in reached:
            return Check("limit_state", reached[criterion].explain())
        if is_retired:
            return Check("not_judged", "The luminaire is retired.")
        finding = findings.get(criterion) or Finding("not_judged", "never_lit")
        return Check(finding.status, _in_words(criterion, finding))

    return {criterion: check(criterion) for criterion in NEEDS}


def _in_words(criterion: Criterion, finding: Finding) -> str:
    if finding.unconfirmed:
        return f"It is past its limit, but not yet for long enough. {finding.unconfirmed.explain()}"
    if finding.reason:
        return _REASONS[finding.reason].format(_SUBJECTS[criterion])
    if criterion in ("lamp_out", "cycling"):
        return "The lamp gives steady light when it is switched on."
    return "It is within its limit."


def is_any_judged(findings: Mapping[Criterion, Finding]) -> bool:
    return any(each.status in ("within_limit", "unconfirmed") for each in findings.values())
