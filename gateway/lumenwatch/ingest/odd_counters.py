"""Which of a ledger's reports have counters that cannot be believed. Pure."""

from operator import attrgetter

from lumenwatch.ingest import monotonic
from lumenwatch.ingest.monotonic import Scale
from lumenwatch.messages import Report
from lumenwatch.rules import Totals
from lumenwatch.store.stamps import Stamp

SLACK_S = 3600  # for the time credited after a power cut, and for clocks that are being set
FALLEN = "is lower than in the reports before it"

_MOST_PPB_PER_S = 2800  # a capacitor that lasts 100 h
_MOST_ACCELERATION = 100  # of an LED's ageing
_RESTARTS_AFTER = 12


def _scale(counter: str) -> Scale:
    value = attrgetter(counter)
    return Scale(value, lambda a, b: value(b) - value(a), restarts_after=_RESTARTS_AFTER)


_SCALES = {name: _scale(name) for name in ("powered_s", "lit_s", "cap_used_ppb", "reduced_s")}


def rise_plainly(before: Totals | Stamp, after: Report | Stamp, elapsed_s: int) -> bool:
    powered_s = after.powered_s - before.powered_s
    most_s = powered_s + SLACK_S
    return (
        0 <= powered_s <= elapsed_s + SLACK_S
        and 0 <= after.lit_s - before.lit_s <= most_s
        and 0 <= after.cap_used_ppb - before.cap_used_ppb <= _MOST_PPB_PER_S * most_s
        and 0 <= after.reduced_s - before.reduced_s <= _MOST_ACCELERATION * most_s
    )


def elapsed_s(before: Stamp, after: Stamp) -> int:
    """By the calendar or by the uptime, whichever allows more."""
    since_s = before.uptime_s if after.boot == before.boot else 0
    return max(0, after.date - before.date, after.uptime_s - since_s)


def has_too_large_a_part(stamp: Stamp) -> bool:
    return stamp.part_s > stamp.powered_s + SLACK_S


def reasons(stamps: list[Stamp], fixed: Stamp | None, at_the_end: bool) -> dict[Stamp, str]:
    """Why each of the odd ones is left out. `at_the_end`: the ledger has no later report."""
    odd = {
        each: "estimated_s, out_of_range_s or over_tc_s is more than powered_s"
        for each in stamps
        if has_too_large_a_part(each) and each is not fixed
    }
    kept = [each for each in stamps if each not in odd]
    for counter, scale in _SCALES.items():
        in_line = monotonic.in_line(kept, scale, fixed)
        odd |= _explained(kept, set(in_line), counter)
        kept = in_line
    if at_the_end:
        held = monotonic.unconfirmed(kept, _unexplained_s, first_step_counts=False)
        odd |= dict.fromkeys(held, "the counters have leapt, and no later report confirms it yet")
    return odd


def _explained(stamps: list[Stamp], in_line: set[Stamp], counter: str) -> dict[Stamp, str]:
    odd, previous = {}, None
    for stamp in stamps:
        if stamp in in_line:
            previous = stamp
        elif previous and _SCALES[counter].falls(previous, stamp):
            odd[stamp] = f"{counter} {FALLEN}"
        else:
            odd[stamp] = f"{counter} is higher than in the reports after it"
    return odd


def _unexplained_s(before: Stamp, after: Stamp) -> float:
    powered_s = after.powered_s - before.powered_s
    most_s = max(
        powered_s - elapsed_s(before, after),
        after.lit_s - before.lit_s - powered_s,
        (after.cap_used_ppb - before.cap_used_ppb) / _MOST_PPB_PER_S - powered_s,
        (after.reduced_s - before.reduced_s) / _MOST_ACCELERATION - powered_s,
    )
    return most_s - SLACK_S
