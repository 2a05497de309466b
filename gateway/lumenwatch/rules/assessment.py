"""The whole method, in order: screen, summarise, and judge. The worker and `replay` call it."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from msgspec.structs import asdict, replace

from lumenwatch.rules import counting, use
from lumenwatch.rules import parameters as p
from lumenwatch.rules.checks import NEEDS, Finding, SensorFault
from lumenwatch.rules.columns import Column, Table, known, rows
from lumenwatch.rules.confirmation import Votes
from lumenwatch.rules.criteria import Criterion, LimitState
from lumenwatch.rules.daily_summary import DAY_S, Day, Summary, Totals
from lumenwatch.rules.initial_values import Sample
from lumenwatch.rules.readings import Profiles, readings_of
from lumenwatch.rules.screening import Screened, screen
from lumenwatch.rules.service import Service
from lumenwatch.rules.standing import JudgedSpan
from lumenwatch.rules.summarising import comparable, summarise
from lumenwatch.rules.supply import describe_supply
from lumenwatch.rules.verdicts import Evidence, Way, judge, worn_before

EARLIER_DAYS = p.RECENT_DAYS + p.LEARNING_DAYS  # of a luminaire's past, that are needed


class Past(NamedTuple):
    """What is known of a luminaire. Days and summaries go on to the first that is renewed."""

    days: Sequence[Day] = ()
    summaries: Sequence[Summary] = ()
    samples: Sequence[Sample] = ()
    limit_states: Sequence[LimitState] = ()


class Assessment(NamedTuple):
    days: list[Day]  # from the span's first day on
    summaries: list[Summary]  # those that were made
    samples: list[Sample]
    limit_states: list[LimitState]
    findings: dict[Criterion, Finding]
    sensor_faults: dict[str, SensorFault]  # by reading, of those that are being screened now
    is_steady: bool
    entry_totals: dict[int, Totals]  # at each entry within the days that were renewed
    month_turns: list[use.Step]  # within those days


def first_renewed_day(since: float) -> int:
    """A reading is known to be frozen only hours later."""
    return int(max(0, since - p.FROZEN_S) // DAY_S)


def first_day_to_read(past: Past, first_day: int, profiles: Profiles) -> int:
    """The reports of a day or more before the first that is renewed, for what was under way."""
    needed_s = max(2 * profiles.newest.thresholds.hold_s, p.SELF_DIMMING_S)
    reports, earlier = 0, past.days
    for at in range(len(earlier) - 1, 0, -1) if past.summaries else ():  # database 2 had none
        reports += earlier[at].reports
        powered_s = earlier[-1].powered_s - earlier[at - 1].powered_s
        if powered_s >= needed_s and reports >= p.FROZEN_REPEATS:
            return earlier[at].day
    return earlier[0].day if earlier else first_day


def assess(
    reports: Table,
    first_day: int,
    past: Past,
    entries: Sequence[Service],
    profiles: Profiles,
    span: JudgedSpan,
    way: Way = "auto",
    has_ended: bool = False,
) -> Assessment:
    """Renews the days from `first_day` on from their reports, and judges the span anew. The
    reports also have each ledger's last before those that `first_day_to_read` asks for."""
    with np.errstate(all="ignore"):  # a missing reading is NaN, and compares as false
        raw = readings_of(reports, profiles)
        raw = rows(raw, raw["day"] >= first_day_to_read(past, first_day, profiles))
        readings, screened = screen(raw, past.summaries[-1].frozen if past.summaries else {})
        on = comparable(readings)
        days, made = summarise(readings, on, screened, raw)
        days = [day for day in days if day.day >= first_day]
        steps = counting.steps(raw, readings, screened, profiles)
        entry_totals = _count(days, readings, steps, past.days, first_day, entries)

        summaries = {x.day: x for x in made} | {x.day: x for x in past.summaries}
        in_order = [summaries[day] for day in sorted(summaries)]
        voting = in_order[
            max(0, sum(x.day < span.since // DAY_S for x in in_order) - p.RECENT_DAYS) :
        ]
        earlier = [day for day in past.days if day.day < span.since // DAY_S]
        judged_again = [x for x in past.days if x.day >= span.since // DAY_S and x.day in summaries]
        by_number = {day.day: day for day in (*map(replace, judged_again), *days)}
        evidence = Evidence(voting, readings, on, [*earlier, *by_number.values()], has_ended)
        for _ in range(len(by_number) + 1):  # a new band inherits the wear of the days before it
            before = [replace(day) for day in evidence.days]
            verdict = judge(
                evidence, entries, profiles, (past.samples, past.limit_states), span, way
            )
            _describe_wear(by_number, verdict.daily_votes, entries)
            sampled = np.array([x.time for x in verdict.samples if x.time >= span.since - DAY_S])
            assumed = worn_before(sampled, before, entries)
            if np.array_equal(assumed, worn_before(sampled, evidence.days, entries)):
                break
        describe_supply({x.day: x for x in days}, readings | {"nominal_v": verdict.nominal_v})
        used = use.steps(readings, steps, verdict.darkness)
        month_turns = _count_use(days, readings, used, past.days, first_day)
    faults = _sensor_faults(screened, raw, verdict.meter_fault_since)
    for criterion, finding in verdict.findings.items():
        if finding.reason == "no_reading" and not faults.keys().isdisjoint(NEEDS[criterion]):
            finding.reason = "screened"
    known_days = {summary.day for summary in past.summaries}
    return Assessment(
        list(by_number.values()),
        [summary for summary in made if summary.day not in known_days],
        verdict.samples,
        verdict.limit_states,
        verdict.findings,
        faults,
        verdict.is_steady,
        entry_totals,
        month_turns,
    )


def _count(
    days: list[Day],
    readings: Table,
    steps: Table,
    earlier: Sequence[Day],
    first_day: int,
    entries: Sequence[Service],
) -> dict[int, Totals]:
    """Gives the days their totals, and returns those at the entries."""
    is_renewed = readings["day"] >= first_day
    before = earlier[-1] if earlier else Day(0)
    totals = counting.RunningTotals(rows(steps, is_renewed), Totals.of(before), before.energy_kwh)
    count = 0
    for day in days:
        count += day.reports
        for name, value in asdict(totals.after(count)).items():
            setattr(day, name, value)
        day.energy_kwh = totals.kwh_after(count)
    times = readings["time"][is_renewed]
    return {
        entry.id: totals.after(int(np.searchsorted(times, entry.time)))
        for entry in entries
        if entry.time >= first_day * DAY_S
    }


def _count_use(
    days: list[Day], readings: Table, used: Column, earlier: Sequence[Day], first_day: int
) -> list[use.Step]:
    """Gives the days their totals of use, and returns the steps in which a month may turn."""
    is_renewed = readings["day"] >= first_day
    before = earlier[-1] if earlier else Day(0)
    rated_w = np.nan_to_num(readings["rated_w"][:1]).sum()
    totals = use.running_totals(used[is_renewed], before, rated_w)
    for day, count in zip(days, accumulate(day.reports for day in days), strict=True):
        use.describe(day, totals[count])
    return use.at_turns(rows(readings, is_renewed), totals)


def _describe_wear(days: dict[int, Day], daily: list[Votes], entries: Sequence[Service]) -> None:
    """Each day's wear, in its highest band that can say. A day on which the part was changed or
    mended has none, unless that band burned only afterwards."""
    for votes in (each for each in daily if each.wear):
        table = votes.table
        doubts = [mask for reason, mask in votes.cannot_say.items() if reason != "learning"]
        counts = table["is_day"] & known(next(iter(votes.wear.values()))) & ~np.any(doubts, axis=0)
        for entry in (each for each in entries if votes.criterion in each.effect.closes):
            counts &= (table["start"] >= entry.time) | (table["time"] < entry.time)
        at = np.flatnonzero(counts)
        in_order = at[np.argsort(table["band"][at], kind="stable")].tolist()
        highest = {int(table["day"][row]): row for row in in_order}
        for name, values in votes.wear.items():
            for number, day in days.items():
                value = values[highest[number]] if number in highest else np.nan
                setattr(day, name, float(f"{value:.5g}") if abs(value) < 1e30 else None)


def _sensor_faults(
    screened: list[Screened], raw: Table, meter_fault_since: int | None
) -> dict[str, SensorFault]:
    """Those whose last few readings with the lamp on were all screened."""
    faults = {"power_w": SensorFault("no_power", meter_fault_since)} if meter_fault_since else {}
    for each in screened:
        at = np.flatnonzero(known(raw[each.reading]) & (each.rows | (raw["level_pct"] != 0)))
        wrong = at[1 + max(np.flatnonzero(~each.rows[at]), default=-1) :]
        if len(wrong) >= p.LASTING_READINGS:
            faults[each.reading] = SensorFault(each.reason, int(raw["time"][wrong[0]]))
    return faults
