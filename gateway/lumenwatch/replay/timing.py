"""How long each of a log's rows holds, and when the lamp was off."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise

import numpy as np

from lumenwatch.rules.columns import Table, carried, joined, known, last_where, rows
from lumenwatch.sources.holding import GAP_STEPS

# A log comes in blocks, in order of time. Each is a table with `time_ms` and the readings. Once it
# is known how long each row holds, it also has `held_ms` and `power_off_after`.
Blocks = Iterator[Table]

MISSING = -math.inf  # in place of a reading: the one before it no longer holds

_REGULAR_SHARE = 0.8  # of a periodic series' steps are within a quarter of the usual one
_DARK_LUX = 0.5
_OFF_RATIO = 10  # a lamp that is dimmed or worn still gives more than a tenth of its light
_TWILIGHT_SHARE = 0.02  # of the rows may lie between off and on
_LEVEL = 0.02  # a level stretch stays within this share
_NIGHT_SHARE, _LAMP_SHARE = 0.2, 0.05  # of the rows, at least
_DROPOUT_MS = 120_000  # nobody switches a lamp off for less
_MOST_REPEATS = 20_000  # in one block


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


def _with_steps(blocks: Blocks) -> Blocks:
    """With `held_ms` until the next row, which is infinite for the last."""
    last = None
    for block in blocks:
        whole = joined(last, block) if last else block
        last = rows(whole, slice(-1, None))
        yield rows(whole, slice(-1)) | {"held_ms": np.diff(whole["time_ms"]).astype(float)}
    assert last
    yield last | {"held_ms": np.array([np.inf])}


def periodic(blocks: Blocks, step_ms: int) -> Blocks:
    """A row holds until the next; before a gap, and at the end, for one usual step."""
    for block in _with_steps(blocks):
        is_gap, is_last = block["held_ms"] > GAP_STEPS * step_ms, np.isinf(block["held_ms"])
        held_ms = np.where(is_gap, step_ms, block["held_ms"])
        yield block | {"held_ms": held_ms, "power_off_after": is_gap & ~is_last}


def on_change(blocks: Blocks, names: Sequence[str], step_ms: int, repeat_ms: int) -> Blocks:
    """A row holds until the next, and is repeated meanwhile so that the rules see it last.
    While every reading is missing, the power is taken to be off."""
    marked = (x | {"is_off": ~np.any([known(x[name]) for name in names], axis=0)} for x in blocks)
    waiting = None  # the next row says whether the power went off after it
    for block in _with_steps(marked):
        whole = joined(waiting, block) if waiting else block
        is_last = np.isinf(whole["held_ms"])
        waiting = rows(whole, slice(-1, None))
        changes = whole | {
            "held_ms": np.where(is_last, step_ms, whole["held_ms"]),
            "power_off_after": np.append(whole["is_off"][1:], False)[: len(is_last)],
        }
        is_due = ~whole["is_off"] & (is_last | (np.arange(len(is_last)) < len(is_last) - 1))
        yield from _repeated(rows(changes, is_due), repeat_ms)


def _repeated(changes: Table, repeat_ms: int) -> Blocks:
    ends = np.cumsum(counts := np.ceil(changes["held_ms"] / repeat_ms).astype(int))
    for first in range(0, counts.sum(), _MOST_REPEATS):
        numbers = np.arange(first, min(first + _MOST_REPEATS, ends[-1]))
        block = rows(changes, at := np.searchsorted(ends, numbers, "right"))
        passed_ms = (numbers - ends[at] + counts[at]) * repeat_ms
        left_ms = block["held_ms"] - passed_ms
        yield block | {
            "time_ms": block["time_ms"] + passed_ms,
            "held_ms": np.minimum(left_ms, repeat_ms),
            "power_off_after": block["power_off_after"] & (left_ms <= repeat_ms),
        }


def carried_forward(blocks: Blocks, hold_ms: Mapping[str, float]) -> Blocks:
    """For readings that are not all written at the same times."""
    latest = dict.fromkeys(hold_ms, (math.nan, 0))  # each value, and its time
    for block in blocks:
        for name, (value, time_ms) in latest.items():
            values, times_ms = np.append(value, block[name]), np.append(time_ms, block["time_ms"])
            values, times_ms = carried(values)[1:], times_ms[last_where(known(values))][1:]
            latest[name] = values[-1], times_ms[-1]
            holds = (block["time_ms"] - times_ms <= hold_ms[name]) & (values != MISSING)
            block[name] = np.where(holds, values, np.nan)
        yield block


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
    for is_dark, spell in groupby(light, lambda row: row[1] <= off_lux):
        time_ms, _ = next(spell)
        if dark_since is not None and time_ms - dark_since > _DROPOUT_MS:
            edges += dark_since, time_ms
        dark_since = time_ms if is_dark else None
    return [*edges, dark_since] if edges and dark_since is not None else edges


def switched_off(blocks: Blocks, edges: Sequence[float]) -> Blocks:
    for block in blocks:
        is_off = np.searchsorted(edges, block["time_ms"], "right") % 2 == 1
        yield block | {"level_pct": np.where(is_off, 0, np.nan)}
