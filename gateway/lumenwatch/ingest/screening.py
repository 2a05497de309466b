"""Checking a ledger's new reports against their neighbours, before the rules see them.

Nothing is deleted. A report with odd counters is marked as left out, and one with an odd date is
given another beside the node's. Both follow from the stored reports in order of `seq`, so a later
report may lift a mark as well as set one.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import msgspec
from msgspec.structs import astuple

from lumenwatch.ingest import odd_counters, odd_dates
from lumenwatch.ingest.monotonic import FEW, LONGEST_RUN
from lumenwatch.messages import Report
from lumenwatch.rules import RuleState
from lumenwatch.store import Db, checkpoints, stamps
from lumenwatch.store.ledgers import Ledger
from lumenwatch.store.stamps import Extent, Stamp

NEAR = 2 * FEW


class SeqRange(NamedTuple):
    first_seq: int
    last_seq: int


class Change(NamedTuple):
    seq: int
    fallen: str | None  # the reason, if it is now left out for a fallen counter
    redated: bool  # it had the node's date until now


def is_ordinary(report: Report, time: int, rule_state: RuleState, now: float) -> bool:
    """Whether the report that follows the last one judged needs no screening."""
    step_s = time - rule_state.evaluator.time
    most_s = report.powered_s + odd_counters.SLACK_S
    return (
        odd_counters.rise_plainly(rule_state.counters, report, step_s)
        and (
            0 <= step_s <= odd_dates.LEAP_S
            or odd_dates.follows_plainly(step_s, report.boot != rule_state.boot, time - now)
        )
        and report.estimated_s <= most_s
        and report.out_of_range_s <= most_s
        and report.over_tc_s <= most_s
    )


def spans(seqs: Iterable[int]) -> Iterator[SeqRange]:
    """Those that are near each other are screened together."""
    first, *rest = sorted(seqs)
    last = first
    for seq in rest:
        if seq - last > LONGEST_RUN:
            yield SeqRange(first, last)
            first = seq
        last = seq
    yield SeqRange(first, last)


def looks_odd(db: Db, ledger: Ledger, span: SeqRange, following: Extent | None) -> bool:
    """A quick look at these reports and their nearest neighbours."""
    near = stamps.before(db, ledger.id, span.first_seq, NEAR)
    near += stamps.between(db, ledger.id, *span)
    if span.last_seq < ledger.last_seq:
        near += stamps.after(db, ledger.id, span.last_seq, NEAR)
    if not near:
        return False
    return (
        any(x.left_out or x.redated or odd_counters.has_too_large_a_part(x) for x in near)
        or not all(_follows_plainly(*pair) for pair in pairwise(near))
        or (len(near) <= NEAR and near[0].date > near[0].received + odd_dates.LEAP_S)
        or (following is not None and near[-1].date > following.first_time + odd_dates.SLACK_S)
    )


def _follows_plainly(before: Stamp, after: Stamp) -> bool:
    step_s, ahead_s = after.date - before.date, after.date - after.received
    return odd_dates.follows_plainly(
        step_s, after.boot != before.boot, ahead_s
    ) and odd_counters.rise_plainly(before, after, odd_counters.elapsed_s(before, after))


def screen(
    db: Db, luminaire_id: int, ledger: Ledger, span: SeqRange, following: Extent | None
) -> list[Change]:
    """Marks the reports around these anew. Returns those that have changed, in order."""
    later = stamps.after(db, ledger.id, span.last_seq, 2 * LONGEST_RUN)
    fixed, open_to_doubt = _up_to(db, luminaire_id, ledger, span)
    at_the_end = len(later) < 2 * LONGEST_RUN
    seen = ([fixed] if fixed else []) + open_to_doubt
    seen += [each for each in later if not fixed or each.seq > fixed.seq]
    reasons = odd_counters.reasons(seen, fixed, at_the_end)
    used = [each for each in seen if each not in reasons]
    times = odd_dates.times(used, fixed, at_the_end, following)
    decided = seen[bool(fixed) : None if at_the_end else -LONGEST_RUN]
    return _save(db, ledger, {x: (reasons.get(x), times.get(x, x.date)) for x in decided})


def _up_to(
    db: Db, luminaire_id: int, ledger: Ledger, span: SeqRange
) -> tuple[Stamp | None, list[Stamp]]:
    """A report that is beyond doubt, if there is one, and those from there to the span's end."""
    anchor = _anchor(db, luminaire_id, ledger)
    judged_for_good = anchor.seq if anchor else 0
    new = stamps.between(db, ledger.id, max(span.first_seq, judged_for_good + 1), span.last_seq)
    reach = LONGEST_RUN
    while True:
        earlier = stamps.before(db, ledger.id, span.first_seq, reach, judged_for_good)
        fixed = len(earlier) == reach and stamps.last_trusted(db, ledger.id, earlier[0].seq)
        if not fixed or fixed.seq <= judged_for_good:
            return anchor, earlier + new
        if not (new and _was_ahead(fixed, earlier, new[-1])):
            return fixed, earlier + new
        reach *= 4


def _was_ahead(fixed: Stamp, since: list[Stamp], newest: Stamp) -> bool:
    """Whether a clock that has only just been put right was wrong as long ago as that."""
    ahead = fixed.date > max(fixed.received, newest.date) + odd_dates.SLACK_S
    return ahead and sum(each.redated for each in since) <= NEAR


def _anchor(db: Db, luminaire_id: int, ledger: Ledger) -> Stamp | None:
    """The ledger's last report that can no longer be judged again. It may be gone."""
    rule_state = checkpoints.oldest(db, luminaire_id)
    if rule_state is None or rule_state.ledger != ledger.name:
        return None
    powered_s, lit_s, used_ppb, reduced_s, *_ = astuple(rule_state.counters)
    time, counters = rule_state.time, (powered_s, lit_s, used_ppb, reduced_s, 0)
    return Stamp(rule_state.seq, -1, 0, *counters, time, True, time, time, None)


def _save(db: Db, ledger: Ledger, verdicts: dict[Stamp, tuple[str | None, int]]) -> list[Change]:
    changes, changed = [], []
    for stamp, (reason, time) in verdicts.items():
        if (reason, time) != (stamp.left_out, stamp.time):
            fallen = reason if reason and reason.endswith(odd_counters.FALLEN) else None
            redated = stamp.dated and not stamp.redated and time != stamp.time
            changes.append(Change(stamp.seq, None if stamp.left_out else fallen, redated))
            changed.append(msgspec.structs.replace(stamp, left_out=reason, time=time))
    stamps.save(db, ledger.id, changed)
    return changes
