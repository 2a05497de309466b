"""Where each criterion stands at the newest reading, short of a limit state."""

from collections.abc import Sequence

import numpy as np

from lumenwatch.rules import parameters as p
from lumenwatch.rules.checks import NEEDS, Finding, Reason
from lumenwatch.rules.columns import Table, known
from lumenwatch.rules.confirmation import Run, Votes
from lumenwatch.rules.criteria import Criterion, LimitState
from lumenwatch.rules.service import ServiceRecord

# These pass within the day, so they do not outdate a vote.
_PASSING: tuple[Reason, ...] = ("daylight", "learning", "low_load", "low_level", "between_dropouts")


def findings(
    telling: Sequence[Votes],
    runs: Sequence[Run],
    readings: Table,
    record: ServiceRecord,
    states: Sequence[LimitState],
) -> dict[Criterion, Finding]:
    found: dict[Criterion, Finding] = {}
    for votes in telling:
        work = _last_work(votes.criterion, record, states)
        finding, of_wear = _standing(votes, readings, work), found.get(votes.criterion)
        if of_wear and of_wear.status != "within_limit" and finding.status == "within_limit":
            finding.reason = "maximum_only"
        found[votes.criterion] = finding
    darkness = next(votes for votes in telling if votes.criterion == "lamp_out")
    is_dark = len(darkness.is_past) and darkness.is_past[-1] and darkness.can_say()[-1]
    if is_dark and darkness.table["time"][-1] >= _last_work("lamp_out", record, states):
        found["cycling"] = Finding("not_judged", "dark")
    # A whole day goes before some readings, and a longer run before a shorter.
    for run in sorted(filter(_is_under_way, runs), key=lambda x: (x.is_of_days, len(x.rows))):
        if found[run.votes.criterion].reason != "dark" or run.votes.criterion == "cycling":
            found[run.votes.criterion] = Finding("unconfirmed", None, run.limit_state(run.rows))
    return found


def _last_work(criterion: Criterion, record: ServiceRecord, states: Sequence[LimitState]) -> int:
    """When it was last mended, or its part replaced. Other visits leave its votes standing."""
    closers = {state.closed_by for state in states if state.criterion == criterion}
    work = (x for x in record.closing(criterion) if x.effect.renews or x.id in closers)
    return max((entry.time for entry in work), default=0)


def _standing(votes: Votes, readings: Table, work_time: int) -> Finding:
    table = votes.table
    if not len(table["time"]) or table["time"][-1] < work_time:
        if not any(known(readings[name]).any() for name in NEEDS[votes.criterion]):
            return Finding("not_judged", "no_reading" if len(readings["time"]) else "never_lit")
        is_lit = np.any((readings["command_pct"] > 0) & (readings["time"] >= work_time))
        if work_time and not is_lit:
            return Finding("not_judged", "after_work")
        return Finding("learning", "not_warm") if is_lit else Finding("not_judged", "never_lit")
    has_no_level = not known(table.get("level_pct", np.zeros(1))[-1])
    if votes.criterion in ("lamp_out", "cycling") and has_no_level and known(table["power_w"][-1]):
        return Finding("not_judged", "no_level" if known(table["rated_w"][-1]) else "no_limit")
    singles = np.flatnonzero(~table["is_day"])
    reason = votes.reason(singles[-1] if len(singles) else -1)
    if reason is None or reason in _PASSING:
        is_recent = table["use_day"] >= table["use_day"][-1] - p.STANDING_DAYS
    else:
        is_recent = ~table["is_day"] & (table["time"] >= table["time"][-1] - p.HOUR_S)
    if np.any(counts := is_recent & votes.can_say() & (table["time"] >= work_time)):
        if votes.criterion != "colour" or not known(table["nominal_radius"][-1]):
            return Finding("within_limit")
        is_from_nominal = np.any(counts & (votes.basis == "colour_nominal"))
        return Finding("within_limit", "from_nominal" if is_from_nominal else "from_new")
    return Finding("learning" if reason == "learning" else "not_judged", reason)


def _is_under_way(run: Run) -> bool:
    """Out of doors, readings past a wear limit are common, and count only after `hold_s`."""
    table, first, last = run.votes.table, run.rows[0], run.rows[-1]
    if run.has_ended or table["use_day"][last] < table["use_day"][-1] - p.STANDING_DAYS:
        return False
    if run.votes.criterion == "cycling":
        return bool(run.votes.value[last] >= 2)
    if run.is_of_days or (run.votes.is_sudden and last == len(table["time"]) - 1):
        return True
    has_held = table["clock_s"][last] - table["clock_s"][first] >= table["hold_s"][last]
    return bool(has_held or (table["is_steady"][last] and run.lead >= min(2, len(run.rows))))
