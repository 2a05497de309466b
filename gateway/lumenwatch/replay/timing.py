"""How long each of a log's rows holds, and when the lamp was off."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise

from msgspec import Struct, structs

from lumenwatch.sources.holding import GAP_STEPS, Readings

Moments = Iterator[tuple[int, Readings]]  # in order of time, in ms

MISSING = -math.inf  # in place of a reading: the one before it no longer holds

_REGULAR_SHARE = 0.8  # of a periodic series' steps are within a quarter of the usual one
_DARK_LUX = 0.5
_OFF_RATIO = 10  # a lamp that is dimmed or worn still gives more than a tenth of its light
_TWILIGHT_SHARE = 0.02  # of the rows may lie between off and on
_LEVEL = 0.02  # a level stretch stays within this share
_NIGHT_SHARE, _LAMP_SHARE = 0.2, 0.05  # of the rows, at least
_DROPOUT_MS = 120_000  # nobody switches a lamp off for less


class HeldRow(Struct, gc=False):
    time_ms: int
    held_ms: int
    readings: Readings
    power_off_after: bool


def usual_step_ms(steps: Counter[int]) -> int:
    """Of those that take time, the median or the shorter of the middle two. 0 if none does."""
    left = (steps.total() - steps[0]) / 2
    for step_ms in sorted(steps.keys() - {0}):
        if (left := left - steps[step_ms]) <= 0:
            return step_ms
    return 0


def period_ms(series: Iterable[tuple[int, float]]) -> int | None:
    """None if it is irregular and never repeats a value: it is written only when it changes."""
    steps: Counter[int] = Counter()
    repeats = False
    for (before_ms, before), (after_ms, after) in pairwise(series):
        steps[after_ms - before_ms] += 1
        repeats |= before == after
    del steps[0]
    usual_ms = usual_step_ms(steps)
    regular = sum(count for step, count in steps.items() if 4 * abs(step - usual_ms) <= usual_ms)
    return usual_ms if repeats or regular > _REGULAR_SHARE * steps.total() else None


def periodic(moments: Moments, step_ms: int) -> Iterator[HeldRow]:
    """A row holds until the next; before a gap, and at the end, for one usual step."""
    time_ms, readings = next(moments)
    for next_ms, next_readings in moments:
        is_gap = next_ms - time_ms > GAP_STEPS * step_ms
        yield HeldRow(time_ms, step_ms if is_gap else next_ms - time_ms, readings, is_gap)
        time_ms, readings = next_ms, next_readings
    yield HeldRow(time_ms, step_ms, readings, False)


def on_change(moments: Moments, step_ms: int, repeat_ms: int) -> Iterator[HeldRow]:
    """A row holds until the next, and is repeated meanwhile so that the rules see it last.
    While every reading is missing, the power is taken to be off."""
    time_ms, readings = next(moments)
    for next_ms, next_readings in moments:
        for start_ms in range(time_ms, next_ms, repeat_ms) if readings else ():
            is_last = next_ms - start_ms <= repeat_ms
            held_ms = next_ms - start_ms if is_last else repeat_ms
            yield HeldRow(start_ms, held_ms, readings, is_last and not next_readings)
        time_ms, readings = next_ms, next_readings
    if readings:
        yield HeldRow(time_ms, step_ms, readings, False)


def carried_forward(moments: Moments, hold_ms: Mapping[str, float]) -> Moments:
    """For readings that are not all written at the same times."""
    latest: dict[str, tuple[float, float]] = {}  # each value, and when it ceases to hold
    for time_ms, readings in moments:
        latest.update({name: (value, time_ms + hold_ms[name]) for name, value in readings.items()})
        yield time_ms, {n: x for n, (x, end) in latest.items() if time_ms <= end and x != MISSING}


def off_below_lux(levels_lux: Sequence[float]) -> float:
    """From an even sample of the light, in rising order: in its widest leap, if that is wide."""
    reach = max(1, round(_TWILIGHT_SHARE * len(levels_lux)))
    leaps = zip(levels_lux, levels_lux[reach:], strict=False)
    low, high = max(leaps, key=lambda pair: pair[1] / (pair[0] + _DARK_LUX), default=(0, 0))
    return high / _OFF_RATIO if high > _OFF_RATIO * (low + _DARK_LUX) else _DARK_LUX


def floor_lux(levels_lux: Sequence[float]) -> float | None:
    """Just above what a sensor reads in a room at night, if that is not nothing. It is the lowest
    of two or more level stretches, and the rest of the light moves, as daylight does."""

    def share_near(lux: float) -> float:
        near = bisect_right(levels_lux, lux * (1 + _LEVEL)) - bisect_left(
            levels_lux, lux * (1 - _LEVEL)
        )
        return near / len(levels_lux)

    floor = levels_lux[len(levels_lux) // 10] if levels_lux else 0
    if floor <= _DARK_LUX or share_near(floor) < _NIGHT_SHARE:
        return None
    brighter = [share_near(lux) >= _LAMP_SHARE for lux in levels_lux if lux > 2 * floor]
    has_daylight = brighter.count(False) >= _NIGHT_SHARE * len(levels_lux)
    return floor * (1 + 5 * _LEVEL) if any(brighter) and has_daylight else None


def off_spells(light: Iterable[tuple[int, float]], off_lux: float) -> list[float]:
    """The times at which the lamp went off and came on, in turn. A lamp that never came on after
    a dark spell shows no sign of being switched: it has none, so that it can be found dead."""
    edges: list[float] = []
    dark_since = None
    for is_dark, rows in groupby(light, lambda row: row[1] <= off_lux):
        time_ms, _ = next(rows)
        if dark_since is not None and time_ms - dark_since > _DROPOUT_MS:
            edges += dark_since, time_ms
        dark_since = time_ms if is_dark else None
    return [*edges, dark_since] if edges and dark_since is not None else edges


def switched_off(rows: Iterator[HeldRow], edges: Sequence[float]) -> Iterator[HeldRow]:
    for row in rows:
        is_off = bisect_right(edges, row.time_ms) % 2
        yield structs.replace(row, readings={**row.readings, "level_pct": 0}) if is_off else row
