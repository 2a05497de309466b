"""Argument checks shared by the public functions."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lumenwatch.errors import InputError

Floats: TypeAlias = NDArray[np.float64]

COLDEST_C, HOTTEST_C = -70.0, 250.0
SHORTEST_H, LONGEST_H = 1e-9, 1e9


def within(name: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:  # NaN fails too
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}")
    return value


def between(name: str, value: float, low: float, high: float) -> float:
    if not low < value < high:
        raise InputError(f"{name} must be above {low:g} and below {high:g}, not {value:g}")
    return value


def positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise InputError(f"{name} must be a number above 0, not {value:g}")
    return value


def not_negative(name: str, value: float) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"{name} must be a number, 0 or more, not {value:g}")
    return value


def celsius(name: str, value: float) -> float:
    return within(f"{name} (°C)", value, COLDEST_C, HOTTEST_C)


def floats(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length") from None


def all_within(name: str, values: ArrayLike, low: float, high: float) -> Floats:
    array = floats(name, values)
    for value in array[~((array >= low) & (array <= high))][:1]:
        within(name, float(value), low, high)
    return array


def times(name: str, values: ArrayLike) -> Floats:
    return all_within(name, values, 0, LONGEST_H)


def recorded_times(name: str, values: ArrayLike) -> Floats:
    """Times that a fit divides by, or takes the logarithm of."""
    array = times(name, values)
    all_within(f"{name}, unless 0,", array[array > 0], SHORTEST_H, LONGEST_H)
    return array


def rising_times(name: str, values: ArrayLike) -> Floats:
    array = recorded_times(name, values)
    if array.ndim != 1 or array.size == 0 or np.any(np.diff(array) <= 0):
        raise InputError(f"{name} must be a list of times, each later than the one before")
    return array


def same_length(**lists: Floats) -> None:
    if len({each.shape for each in lists.values()}) > 1 or any(
        each.ndim != 1 for each in lists.values()
    ):
        raise InputError(f"{', '.join(lists)} must be lists of the same length")
