"""Limit states last. One is withdrawn only if a report or an entry concerns what proved it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from lumenwatch.rules import parameters as p
from lumenwatch.rules.criteria import LimitState
from lumenwatch.rules.daily_summary import DAY_S
from lumenwatch.rules.service import ServiceRecord

_FROM_LEARNT_VALUES = (
    "pulsation",
    "pf_baseline",
    "flux",
    "flux_clo",
    "flux_and_power",
    "colour",
    "colour_nominal",
)
_SUDDEN = ("tc_max", "no_light", "no_power", "lamp_failure", "cycling")


class JudgedSpan(NamedTuple):
    """The time that is judged anew. What was found outside it stands."""

    since: float = 0
    until: float = float("inf")

    def holds(self, time: float, is_of_day: bool) -> bool:
        """A day's vote is cast when the day is over."""
        return self.since <= ((time // DAY_S + 1) * DAY_S if is_of_day else time) <= self.until


def still_standing(
    earlier: Iterable[LimitState],
    record: ServiceRecord,
    span: JudgedSpan,
    readings_from: float,
    steady_days: Sequence[int],
) -> Iterator[LimitState]:
    """Those within the span give way to what is found anew, if their evidence is at hand."""
    for state in earlier:
        by_days = state.judged_by == "days"
        votes_again = state.basis in _SUDDEN or state.time // DAY_S in steady_days
        by_readings = state.judged_by == "readings" and votes_again
        is_at_hand = by_days or (by_readings and state.since >= readings_from)
        is_cut = any(state.since < x.time < state.time for x in record.closing(state.criterion))
        is_of_other_part = state.basis in _FROM_LEARNT_VALUES and (
            state.learnt_from != record.learnt_from(state.criterion, state.time)
        )
        is_concerned = (
            is_cut or is_of_other_part or (is_at_hand and span.holds(state.time, by_days))
        )
        if state.basis != "reported" and not is_concerned:
            yield state


def in_force(
    found: Iterable[LimitState], record: ServiceRecord, earlier: Sequence[LimitState]
) -> list[LimitState]:
    """Oldest first, with their ids and the entries that closed them. One is open at a time."""
    reported = [
        (LimitState("reported", entry.time, entry.time), entry.id)
        for entry in record.entries
        if entry.action == "report_failure"
    ]
    states: dict[tuple[str, int | None], LimitState] = {}
    for state, entry_id in sorted([*((x, 0) for x in found), *reported], key=lambda x: x[0].time):
        closer = record.closer(state.criterion, state.time, entry_id)
        may_be_stray = (
            state.criterion == "flux" and not state.id and (state.value or 0) < p.SURELY_LIT_PCT
        )
        if not (may_be_stray and _is_out(states.values(), record, state.time)):
            is_false = closer is not None and closer.action == "no_fault_found"
            closed = replace(state, closed_by=closer and closer.id, false_alarm=is_false)
            states.setdefault((state.criterion, closed.closed_by), closed)
    _name(list(states.values()), earlier, record)
    return list(states.values())


def _is_out(states: Iterable[LimitState], record: ServiceRecord, time: int) -> bool:
    """What little light a dead lamp's sensor sees is not the lamp's."""
    closers = (record.closer("lamp_out", x.time) for x in states if x.criterion == "lamp_out")
    return any(closer is None or closer.time > time for closer in closers)


def _name(states: list[LimitState], earlier: Sequence[LimitState], record: ServiceRecord) -> None:
    """One that was found anew takes the id of the same failure as it was found before."""
    taken = {state.id for state in states}
    for state in (each for each in states if not each.id):
        closer = record.closer(state.criterion, state.time)
        same = [
            old.id
            for old in earlier
            if (old.criterion, record.closer(old.criterion, old.time)) == (state.criterion, closer)
            and state.since <= old.time
            and old.id not in taken
        ]
        fresh = (f"{state.criterion}-{state.time + n}" for n in range(len(states) + 1))
        state.id = next(iter(same), None) or next(each for each in fresh if each not in taken)
        taken.add(state.id)
