"""Step 5. Votes past a limit are a limit state once enough in a row have lasted long enough."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import median
from typing import Literal, NamedTuple

import numpy as np

from lumenwatch.rules import parameters as p
from lumenwatch.rules.checks import Reason
from lumenwatch.rules.columns import Column, Table
from lumenwatch.rules.criteria import Basis, Criterion, LimitState, Proof
from lumenwatch.rules.daily_summary import DAY_S

_READINGS_IN_PROOF = 5


class Votes(NamedTuple):
    """What each row of a table says of one limit. A row is a day in one band, or one reading.

    The table has `start`, `time`, `is_day`, `hold_s`, `clock_s`, by which the hold is measured,
    and `use_day`, which counts the days of use.
    """

    criterion: Criterion
    table: Table
    basis: Basis | Column
    value: Column
    limit: Column | float
    initial: Column | float
    is_past: Column
    cannot_say: Mapping[Reason, Column]  # the first that applies is the reason
    band: Column | int = 0  # rows of different bands are counted apart
    wait_s: Column | float = 0  # where something else could last longer than the usual wait
    is_sudden: bool = False  # every reading votes, whether the luminaire is steady or not
    wear: Mapping[str, Column] = {}  # what it tells of each day, by the field of `Day`

    def can_say(self) -> Column:
        return ~np.logical_or.reduce(list(self.cannot_say.values()))

    def reason(self, row: int) -> Reason | None:
        return next((reason for reason, mask in self.cannot_say.items() if mask[row]), None)


class Run:
    """Votes past the limit, in a row."""

    def __init__(self, votes: Votes) -> None:
        self.votes, self.rows, self.has_ended = votes, list[int](), False
        self.lead = 0

    @property
    def is_of_days(self) -> bool:
        return bool(self.votes.table["is_day"][self.rows[0]])

    def confirmations(self) -> Iterator[Sequence[int]]:
        """The rows up to each vote that confirms it."""
        table, rows = self.votes.table, np.array(self.rows)
        usual_s = p.CONFIRMING_DAYS * DAY_S if self.is_of_days else table["hold_s"][rows]
        wait_s = np.maximum(usual_s, np.broadcast_to(self.votes.wait_s, len(table["time"]))[rows])
        use_day, clock_s = table["use_day"][rows], table["clock_s"][rows]
        first = np.searchsorted(use_day, use_day - p.RECENT_DAYS, "right")
        is_enough = np.arange(1, len(rows) + 1) - first >= p.CONFIRMING_VOTES
        for last in np.flatnonzero(is_enough & (clock_s - clock_s[first] >= wait_s)).tolist():
            yield rows[first[last] : last + 1]  # type: ignore[misc]

    def limit_state(self, rows: Sequence[int]) -> LimitState:
        votes, table, last = self.votes, self.votes.table, rows[-1]

        def at(values: Column | float, row: int) -> float:
            return round(float(values[row] if isinstance(values, np.ndarray) else values), 6)

        most = len(rows) if self.is_of_days else min(len(rows), _READINGS_IN_PROOF)
        shown = [rows[round(each)] for each in np.linspace(0, len(rows) - 1, most)]
        judged_by: Literal["days", "readings"] = "days" if self.is_of_days else "readings"
        initial = at(votes.initial, last)
        return LimitState(
            votes.basis if isinstance(votes.basis, str) else votes.basis[last],
            int(table["time"][last]),
            int(table["start"][rows[0]]),
            median(at(votes.value, row) for row in rows[-p.CONFIRMING_VOTES :]),
            at(votes.limit, last),
            None if np.isnan(initial) else initial,
            int(at(votes.band, last)) or None,
            judged_by=judged_by,
            proof=[
                Proof(int(table["time"][row]), at(votes.value, row), at(votes.limit, row))
                for row in shown
            ],
        )


def runs(votes: Votes, work_times: Sequence[int]) -> list[Run]:
    """Work that would close the limit state ends a run, and the day of the work does not vote."""
    table = votes.table
    if not votes.is_past.any() or not (votes.is_past & (counts := votes.can_say())).any():
        return []
    works = np.searchsorted(work_times, table["time"], "right")
    counts &= works == np.searchsorted(work_times, table["start"], "right")
    counts &= table["is_finished"]
    keys = votes.band + 1000 * table["is_day"] + 2000 * works
    found: list[Run] = []
    for key in set(keys[counts & votes.is_past].tolist()):
        found += _runs_among(votes, np.flatnonzero(counts & (keys == key)))
    for run in found:
        run.has_ended |= works[run.rows[-1]] < len(work_times)
    return found


def _runs_among(votes: Votes, rows: Column) -> Iterator[Run]:
    """One day within the limit ends a run. A reading may be a glitch, and only sets it back."""
    run = None
    for row, is_past in zip(rows.tolist(), votes.is_past[rows].tolist(), strict=True):
        if is_past:
            if run is None:
                yield (run := Run(votes))
            run.rows.append(row)
            run.lead = min(run.lead + 1, p.MOST_LEAD)
        elif run:
            run.lead -= p.CONTRARY_COST
            if run.lead < 0 or run.is_of_days:
                run.has_ended, run = True, None
