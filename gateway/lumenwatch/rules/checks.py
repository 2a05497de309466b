"""What can be said of each criterion now. No limit state may only mean that nothing was judged."""

from typing import Literal, NamedTuple

from lumenwatch.rules.criteria import Criterion
from lumenwatch.rules.monitor import Monitor
from lumenwatch.rules.terms import Terms

Status = Literal["limit_state", "unconfirmed", "within_limit", "learning", "not_judged"]

_JUDGED_BY: dict[Criterion, str] = {
    "pulsation": "pulsation_rise_pp",
    "power_factor": "pf_drop_pct",
    "tc_overshoot": "tc_peak_c",
    "flux": "flux_pct",
    "colour": "colour_shift",
    "lamp_out": "level_pct",
    "cycling": "level_pct",
}


class Check(NamedTuple):
    status: Status
    detail: str


def checks(monitor: Monitor, terms: Terms) -> dict[Criterion, Check]:
    return {criterion: _check(criterion, monitor) for criterion in _JUDGED_BY}


def _check(criterion: Criterion, monitor: Monitor) -> Check:
    judge = monitor.judge
    for state in judge.open_states():
        if state.criterion == criterion:
            return Check("limit_state", state.explain())
    if any(key.split()[0] == criterion for key in judge.holds):
        return Check("unconfirmed", "It is past its limit, but not yet for long enough.")
    if getattr(monitor.today(), _JUDGED_BY[criterion], None) is not None:
        return Check("within_limit", "It is within its limit.")
    if any(band.learning for band in judge.bands.values()):
        return Check("learning", "Its initial value is being learnt.")
    return Check("not_judged", "There is no reading to judge.")
