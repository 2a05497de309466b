"""How a luminaire has been used: the hours for which it was switched on, those of them in which it
was dark or nobody saw, and its energy. A monthly report is the difference of two running totals."""

from typing import NamedTuple

import numpy as np

from lumenwatch.rules import parameters as p
from lumenwatch.rules.columns import Column, Table, carried, known
from lumenwatch.rules.confirmation import Votes
from lumenwatch.rules.counting import KWH_DIGITS, MOST
from lumenwatch.rules.daily_summary import DAY_S, WS_PER_KWH, Day
from lumenwatch_edge.readings import MIN_LIT_LEVEL_PCT

# A month begins on a half hour, from 14 hours before it does in UTC to 12 hours after.
TURN_EVERY_S = 1800
_TURNS_S = np.arange(-14 * p.HOUR_S, 12 * p.HOUR_S + 1, TURN_EVERY_S)


class UseTotals(NamedTuple):
    """`Day` describes these."""

    lit_s: float
    dark_s: float
    unseen_s: float
    measured_kwh: float
    estimated_kwh: float

    def with_energy(self, rated_w: float) -> "UseTotals":
        """Days from before database 3 have hours and no energy, so that is estimated."""
        if self.measured_kwh or self.estimated_kwh or self.dark_s:
            return self
        return self._replace(estimated_kwh=self.lit_s * rated_w / WS_PER_KWH)


TOTALS = UseTotals._fields


class Step(NamedTuple):
    """From one report to the next."""

    time: int
    since: int  # the time of the report before; 0 for the very first
    start: int  # from when its hours were counted: later, if the power was off in between
    before: Column  # `TOTALS`
    after: Column

    def totals_at(self, time: int) -> Column:
        share = (time - self.start) / max(1, self.time - self.start)
        return self.before + min(max(share, 0), 1) * (self.after - self.before)


def steps(readings: Table, counted: Table, darkness: Votes) -> Column:
    """A row of `TOTALS` for each reading. A reading speaks only for the time since the report
    before it, so the hours of lost reports are unseen. Their energy is estimated, unless a meter
    has counted on."""
    lit_s, is_dark, is_told = counted["lit_s"], *_darkness(readings, darkness)
    is_bridged = ~readings["follows"] & (counted["powered_s"] > p.HOUR_S)
    is_bridged &= readings["estimated_s"] >= p.BRIDGED_SHARE * readings["powered_s"]
    seen = ~is_bridged / readings["reports"]
    told_s = np.round(lit_s * seen * is_told)

    by_meter = known(readings["energy_kwh"])
    output_pct = np.where(
        readings["command_pct"] >= MIN_LIT_LEVEL_PCT, readings["output_pct"], np.nan
    )
    rated_kwh = readings["rated_w"] * np.nan_to_num(carried(output_pct), nan=100) / 100 / WS_PER_KWH
    kwh = np.where(known(counted["energy_kwh"]), counted["energy_kwh"], rated_kwh * lit_s)
    kwh = np.nan_to_num(kwh)
    measured_kwh = kwh * np.where(by_meter, 1, seen * known(readings["power_w"]))
    energy = np.round([measured_kwh, kwh - measured_kwh], KWH_DIGITS)
    return np.column_stack([lit_s, told_s * is_dark, lit_s - told_s, *energy])


def _darkness(readings: Table, votes: Votes) -> tuple[Column, Column]:
    """Whether the lamp was dark while switched on, and whether anything tells. A reading with
    the lamp switched off goes by the last with it on."""
    is_dark = votes.is_past & (votes.can_say() | votes.cannot_say["bad_supply"])
    is_told = is_dark | ~(votes.is_past | votes.cannot_say["no_reading"])
    last_on = np.searchsorted(votes.table["time"], readings["time"], "right")
    return np.append(False, is_dark)[last_on], np.append(False, is_told)[last_on]


def running_totals(counted: Column, before: Day, rated_w: float) -> Column:
    """A row for before the first of these steps, and one for after each."""
    first = UseTotals(*(getattr(before, name) for name in TOTALS)).with_energy(rated_w)
    return np.cumsum(np.vstack([first, counted]), axis=0).round(KWH_DIGITS)


def describe(day: Day, totals: Column) -> None:
    day.dark_s, day.unseen_s = (int(min(each, MOST)) for each in totals[1:3])
    day.measured_kwh, day.estimated_kwh = totals[3:].tolist()


def at_turns(readings: Table, totals: Column) -> list[Step]:
    """The steps in which a month may turn. `totals` are their `running_totals`."""
    time, powered_s = readings["time"], readings["powered_s"]
    if not len(time):
        return []
    since = np.where(known(readings["since"]), readings["since"], np.maximum(0, time - powered_s))
    is_spread = (readings["reports"] > 1) | (powered_s > DAY_S)
    start = np.where(is_spread, since, np.maximum(since, time - powered_s))
    first, last = (
        np.datetime64(int(each), "s").astype("M8[M]") for each in (since.min(), time[-1])
    )
    months = np.arange(first, last + 2).astype("M8[s]").astype(int)
    turns = np.add.outer(months, _TURNS_S).ravel()
    has_turn = np.searchsorted(turns, since, "right") < np.searchsorted(turns, time, "right")
    if not (known(readings["since"][0]) or totals[0].any()):  # all earlier months turn before it
        has_turn[0], since[0] = True, 0
    return [
        Step(int(time[at]), int(since[at]), int(start[at]), totals[at], totals[at + 1])
        for at in np.flatnonzero(has_turn).tolist()
    ]
