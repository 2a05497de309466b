"""Steps 3 to 5 as one function: from summaries, the service record and the profiles to limit
states. The readings of the last days are for sudden failures, and for steady luminaires."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from msgspec.structs import astuple
from numpy.lib.stride_tricks import sliding_window_view

from lumenwatch.rules import parameters as p
from lumenwatch.rules import sudden
from lumenwatch.rules.checks import Finding
from lumenwatch.rules.columns import Column, Table, joined, known, rows
from lumenwatch.rules.confirmation import Run, Votes, runs
from lumenwatch.rules.criteria import Criterion, LimitState
from lumenwatch.rules.daily_summary import DAY_S, BandSummary, Day, Summary
from lumenwatch.rules.findings import findings
from lumenwatch.rules.initial_values import Learner, Sample
from lumenwatch.rules.operating_point import band_of
from lumenwatch.rules.readings import Profiles
from lumenwatch.rules.service import Service, ServiceRecord
from lumenwatch.rules.standing import JudgedSpan, in_force, still_standing
from lumenwatch.rules.steadiness import steady_days
from lumenwatch.rules.supply import has_left_tolerance, nominal_v
from lumenwatch.rules.wear import WearVotes

# "short" is for a log with too few days: it is judged as steady, but knowing how it ended.
Way = Literal["auto", "field", "steady", "short"]

_READINGS_IN_A_HOLD = 30  # more add nothing to a steady luminaire's verdict
_NEWEST_HOLDS = 3  # of a luminaire in the field, whose readings only say `unconfirmed`


class Evidence(NamedTuple):
    summaries: Sequence[Summary]  # from `RECENT_DAYS` before the span
    readings: Table  # screened; as far as they are kept, from a day before the span
    on: Table  # the comparable ones among them
    days: Sequence[Day]  # from before the summaries; those of the span with the wear found so far
    has_ended: bool = False  # the last day is over too


class Verdict(NamedTuple):
    samples: list[Sample]
    limit_states: list[LimitState]
    findings: dict[Criterion, Finding]
    is_steady: bool
    daily_votes: list[Votes]
    nominal_v: Column  # for each reading
    meter_fault_since: int | None  # it reads no power beside the lamp's light
    darkness: Votes


def judge(
    evidence: Evidence,
    entries: Sequence[Service],
    profiles: Profiles,
    earlier: tuple[Sequence[Sample], Sequence[LimitState]] = ((), ()),
    span: JudgedSpan = JudgedSpan(),  # noqa: B008 - it is immutable
    way: Way = "auto",
) -> Verdict:
    """`earlier` is what the last call found. Judging a history in parts finds the same as
    judging it whole."""
    samples, states = earlier
    steady = _steady_days(evidence.summaries, profiles, way)
    table = _voters(evidence, profiles, steady)
    record = ServiceRecord(entries, states)
    for _ in range(len(entries) + 1):  # an entry's relearning depends on what it closes
        learner = Learner(_samples_that_stand(samples, evidence, span, steady), record)
        hindsight = way == "short" and len(steady_days(evidence.summaries)) < len(steady)
        verdict = _judge(evidence, table, steady, learner, record, states, span, hindsight)
        if (now := ServiceRecord(entries, verdict.limit_states)).relearnt == record.relearnt:
            break
        record = now
    return verdict


def _steady_days(summaries: Sequence[Summary], profiles: Profiles, way: Way) -> list[int]:
    days = [summary.day for summary in summaries]
    if way != "auto":
        return [] if way == "field" else days
    hold_s = profiles.columns((np.array(days) + 1) * DAY_S - 1)["hold_s"]
    on_bench = np.array(days, int)[hold_s <= p.BENCH_HOLD_S]
    return sorted({*steady_days(summaries), *on_bench.tolist()})


def _unsteady_soon(summaries: Sequence[Summary], steady: list[int]) -> list[int]:
    """The first evening out of doors can be level. Its readings are no initial values."""
    days, is_steady = [summary.day for summary in summaries], set(steady)
    return [a for a, b in pairwise(days) if a in is_steady and b not in is_steady]


def _samples_that_stand(
    samples: Sequence[Sample], evidence: Evidence, span: JudgedSpan, steady: list[int]
) -> Iterator[Sample]:
    since, times = span.since // DAY_S * DAY_S, evidence.readings["time"]
    taken_from = {"day": since, "reading": max(since, times[0]) if len(times) else np.inf}
    by_chance = _unsteady_soon(evidence.summaries, steady)
    for sample in samples:
        is_by_chance = sample.origin == "reading" and sample.time // DAY_S in by_chance
        if sample.time < taken_from.get(sample.origin, np.inf) and not is_by_chance:
            yield sample


def _voters(evidence: Evidence, profiles: Profiles, steady: list[int]) -> Table:
    """The days in each band, and single readings, in order of time."""
    days = _days(evidence)
    table = joined(days, _single_readings(evidence.on, steady))
    table = rows(table, np.lexsort((table["is_day"], table["time"])))
    table["day"] = table["time"] // DAY_S
    table["use_day"] = np.searchsorted(np.unique(table["day"]), table["day"])
    table["is_steady"] = np.isin(table["day"], steady)
    sampled = np.setdiff1d(steady, _unsteady_soon(evidence.summaries, steady))
    by_readings = np.isin(table["day"], np.intersect1d(sampled, evidence.on["day"]))
    table["may_learn"] = np.where(table["is_day"], ~by_readings, by_readings)
    is_best = table.pop("is_best")
    command_pct = np.where(known(table["command_pct"]), table["command_pct"], 100)
    table["command_band"] = band_of(command_pct) * is_best
    table["any_band"] = np.ones(len(is_best))
    table["load_w"] = table["power_w"]
    lit_share = np.where(table["band"] > 0, table["output_pct"] / command_pct, 1)
    table["command_lux"] = table["lux"] * lit_share
    return table | profiles.columns(table["time"])


def _days(evidence: Evidence) -> Table:
    names, summaries = BandSummary.__struct_fields__, evidence.summaries
    values = [
        (
            *astuple(band),
            band is summary.bands[-1],
            evidence.has_ended or summary is not summaries[-1],
        )
        for summary in summaries
        for band in summary.bands
    ]
    *columns, is_best, is_finished = np.array(values, float).reshape(-1, len(names) + 2).T
    table, is_day = dict(zip(names, columns, strict=True)), np.ones(len(values), bool)
    return table | {
        "sees_light": table["sees_light"] > 0,
        "is_best": is_best > 0,
        "is_finished": is_finished > 0,
        "is_day": is_day,
        "is_cooling": ~is_day,
        "clock_s": table["time"] // DAY_S * DAY_S,
    }


def _single_readings(on: Table, steady: list[int]) -> Table:
    time, tc_c = on["time"], on["tc_c"]
    later = np.minimum(np.searchsorted(time, time + p.HOUR_S / 4), len(time) - 1)
    is_cooling = tc_c - tc_c[later] > p.COOLING_K * (time[later] - time) / (p.HOUR_S / 4)
    slots = time // np.maximum(1, on["hold_s"] / _READINGS_IN_A_HOLD)
    is_newest = on["clock_s"] >= on["clock_s"][-1:] - _NEWEST_HOLDS * on["hold_s"]
    is_newest[-p.CONFIRMING_VOTES :] = True
    at = np.flatnonzero((np.isin(on["day"], steady) | is_newest) & (np.diff(slots, prepend=-1) > 0))
    kept = {
        name: on[name][at] for name in (*BandSummary.__struct_fields__, "clock_s") if name in on
    }
    lacking = dict.fromkeys(BandSummary.__struct_fields__, np.full(len(at), np.nan))
    every = np.ones(len(at), bool)
    flags = {"is_best": every, "is_finished": every, "is_day": ~every, "is_cooling": is_cooling[at]}
    return lacking | kept | flags


def _judge(
    evidence: Evidence,
    table: Table,
    steady: list[int],
    learner: Learner,
    record: ServiceRecord,
    earlier: Sequence[LimitState],
    span: JudgedSpan,
    hindsight: bool,
) -> Verdict:
    initial = learner.learn(_as_when_new(table, evidence, record), table["may_learn"])
    wear = WearVotes(table, initial, record, evidence.days, learner.dims())
    readings = _with_initial_values(evidence.readings, table, initial.values, learner, steady)
    every_darkness = sudden.Lamp(readings, learner.dims()).darkness()
    cycling = sudden.cycling(every_darkness)
    darkness = every_darkness._replace(is_past=every_darkness.is_past & (cycling.value < 2))
    daily = list(wear.votes())
    telling = [*daily, sudden.tc_max(readings), darkness, cycling]
    found = [
        run
        for votes in (*telling, wear.shorted_leds(), wear.dark_days())
        for run in runs(votes, [entry.time for entry in record.closing(votes.criterion)])
    ]
    raised = [x for run in _lasting(found, hindsight) if (x := _raised(run, record, span))]
    readings_from = readings["time"][0] if len(readings["time"]) else np.inf
    standing = still_standing(earlier, record, span, readings_from, steady)
    states = in_force([*standing, *sorted(raised, key=lambda x: x.basis)], record, earlier)
    is_steady = bool(steady) and steady[-1] == evidence.summaries[-1].day
    return Verdict(
        learner.samples,
        states,
        findings(telling, found, readings, record, states),
        is_steady,
        daily,
        readings["nominal_v"],
        _meter_fault_since(darkness),
        every_darkness,
    )


def worn_before(times: Column, days: Sequence[Day], entries: Sequence[Service]) -> Column:
    """The least loss of light, loss of PF and rise of Kp that the days before each time showed."""
    record, worn = ServiceRecord(entries), np.zeros((3, len(times)))
    values = [(x.day * DAY_S, x.flux_pct, x.pf_drop_pct, x.pulsation_rise_pp) for x in days]
    starts, flux_pct, *of_driver = np.array(values, float).reshape(-1, 4).T
    criteria = "flux", "power_factor", "pulsation"
    for least, criterion, wear in zip(worn, criteria, (100 - flux_pct, *of_driver), strict=True):
        since, wear = starts[known(wear)], wear[known(wear)]
        if np.count_nonzero(wear > p.WORN_PCT) >= p.LEARNING_DAYS:
            first = np.searchsorted(since, times // DAY_S * DAY_S) - p.LEARNING_DAYS
            work = [entry.time for entry in record.closing(criterion)]
            is_mended = np.searchsorted(work, since[first]) < np.searchsorted(work, times, "right")
            found = sliding_window_view(wear, p.LEARNING_DAYS).min(axis=1)[np.maximum(0, first)]
            least += found * ((first >= 0) & (found > p.WORN_PCT) & ~is_mended)
    return worn


def _as_when_new(table: Table, evidence: Evidence, record: ServiceRecord) -> Table:
    """A band that is first used after years must not pass for new, so its samples are put back."""
    lost_pct, drop_pct, rise_pp = worn_before(table["time"], evidence.days, record.entries)
    return table | {
        "lux": table["lux"] / (1 - lost_pct / 100),
        "pf": table["pf"] / (1 - drop_pct / 100),
        "pulsation_pct": table["pulsation_pct"] - rise_pp,
    }


def _with_initial_values(
    readings: Table, table: Table, initial: Table, learner: Learner, steady: list[int]
) -> Table:
    time, day = readings["time"], readings["day"]
    is_usual = known(initial["mains_v"])
    usual_v, until = initial["mains_v"][is_usual], table["time"][is_usual]
    if len(usual_v):
        usual_v = usual_v[np.minimum(np.searchsorted(until, time), len(until) - 1)]
    else:  # it has not been lit
        live_v = readings["mains_v"][readings["mains_v"] >= p.MAINS_OFF_V]
        usual_v = np.full(len(time), np.median(live_v) if len(live_v) else np.nan)
    return readings | {
        "nominal_v": nominal_v(usual_v),
        "has_left_tolerance": has_left_tolerance(readings["mains_v"], usual_v),
        "full_lux": learner.whole("lux", time, band_of(readings["command_pct"])),
        "is_steady": np.isin(day, steady),
        "use_day": np.searchsorted(np.unique(day), day),
    }


def _lasting(found: list[Run], hindsight: bool) -> list[Run]:
    """With hindsight, a criterion that has been past its limit and recovered is not wear."""
    if not hindsight:
        return found
    wear = [run for run in found if not run.votes.is_sudden]
    recovered = {
        x.votes.criterion for x in wear if x.has_ended and any(map(len, x.confirmations()))
    }
    return [x for x in found if x not in wear or x.votes.criterion not in recovered]


def _raised(run: Run, record: ServiceRecord, span: JudgedSpan) -> LimitState | None:
    """At the first vote within the span that confirms it."""
    table = run.votes.table
    for proving in run.confirmations():
        time = table["time"][proving[-1]]
        may_raise = run.is_of_days or run.votes.is_sudden or table["is_steady"][proving[-1]]
        if may_raise and span.holds(time, run.is_of_days) and not record.is_retired(time):
            state = run.limit_state(proving)
            state.learnt_from = record.learnt_from(state.criterion, time)
            return state
    return None


def _meter_fault_since(darkness: Votes) -> int | None:
    table, is_doubted = darkness.table, darkness.cannot_say["no_meter"]
    first = 1 + max(np.flatnonzero(~is_doubted), default=-1)
    lasted_s = np.ptp(table["clock_s"][first:]) if first < len(is_doubted) else 0
    return int(table["time"][first]) if lasted_s >= p.BATTERY_TEST_S else None
