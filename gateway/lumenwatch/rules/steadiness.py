"""Whether a luminaire is steady: its air stays level, so it has no daily cycle to rule out."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lumenwatch.rules import parameters as p
from lumenwatch.rules.columns import Column, Groups, Table, known, previous
from lumenwatch.rules.daily_summary import Summary

_PARTS = 4  # of a day, whose means are compared
_BEND_IN_SIGMAS = 1.65  # the median second difference of white noise


def air_by_day(readings: Table, by_day: Groups) -> tuple[Column, Column]:
    """Each day's median temperature, and whether that stayed level. Without Ta, the luminaire's
    own temperature serves, once it is warm."""
    air_c, is_warm = readings["ta_c"], readings["is_warm"]
    is_settled = is_warm | (by_day.sum(is_warm) == 0)[by_day.of_row]
    for name in ("tc_c", "ts_c"):
        lacks_air = (by_day.sum(known(air_c)) == 0)[by_day.of_row]
        air_c = np.where(lacks_air & is_settled, readings[name], air_c)
    is_level = np.zeros(len(by_day.keys), bool)
    if (is_read := known(air_c)).any():
        is_level[by_day.sum(is_read) > 0] = _is_level(air_c[is_read], readings["day"][is_read])
    return by_day.median(air_c), is_level


def _is_level(air_c: Column, day: Column) -> Column:
    """But for a few steps, and for the sensor's noise."""
    days = Groups(day)
    move_k = np.where(day == previous(day), air_c - previous(air_c), np.nan)
    noise_k = np.nan_to_num(days.median(np.abs(move_k - previous(move_k)))) / _BEND_IN_SIGMAS
    noise_k = np.minimum(noise_k, p.LEVEL_DAY_K)
    is_step = np.abs(move_k) > np.maximum(p.STEP_K, p.STEP_SIGMAS * noise_k)[days.of_row]
    drift_k = np.nancumsum(np.where(is_step, 0, move_k))
    place = (np.arange(len(day)) - days.first[days.of_row]) / days.sizes[days.of_row]
    parts = Groups(days.of_row * _PARTS + (place * _PARTS).astype(int))
    means_k = parts.sum(drift_k) / parts.sizes
    starts = np.flatnonzero(parts.keys % _PARTS == 0)
    range_k = np.maximum.reduceat(means_k, starts) - np.minimum.reduceat(means_k, starts)
    allowed_k = p.LEVEL_DAY_K + p.LEVEL_SIGMAS * noise_k / np.sqrt(days.sizes / _PARTS)
    return (range_k <= allowed_k) & (days.sum(is_step) <= p.MOST_STEPS)


def days_of_moving_light(on: Table) -> Column:
    """Daylight is a daily cycle too."""
    days = Groups(on["day"])
    moving = days.sum(on["sees_light"] & ~known(on["lux"]))
    return np.compress(moving > np.maximum(p.MOVING_READINGS, days.sizes / 2), days.keys)


def steady_days(summaries: Sequence[Summary]) -> list[int]:
    """Those that were level, as were the days before them, and alike."""
    steady, level_days = [], 0
    for at, summary in enumerate(summaries):
        level_days = level_days + 1 if summary.is_level else 0
        recent = summaries[max(0, at + 1 - p.LEVEL_DAYS) : at + 1]
        if level_days >= len(recent) and _are_alike([each.air_c or 0 for each in recent]):
            steady.append(summary.day)
    return steady


def _are_alike(airs_c: list[float]) -> bool:
    moves_k = [after - before for before, after in pairwise(airs_c)]
    small_k = [move_k for move_k in moves_k if abs(move_k) <= p.STEP_K]
    drift_k = np.ptp(np.cumsum([0, *small_k]))
    return len(moves_k) - len(small_k) <= p.MOST_STEPS and bool(drift_k <= p.LEVEL_DAYS_K)
