"""Step 3. Initial values (STO 3.5): the medians of a part's first five days in each band.

The samples are stored, so that those days need not be read again. A steady luminaire gives five
single readings instead.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Literal, NamedTuple

import numpy as np

from lumenwatch.rules import parameters as p
from lumenwatch.rules.columns import Column, Table, known
from lumenwatch.rules.daily_summary import DAY_S, FULL_BAND
from lumenwatch.rules.service import ServiceRecord


class Sample(NamedTuple):
    quantity: str
    band: int
    time: int
    value: float
    lux: float | None  # beside it, if it must be of the lamp's own light
    origin: Literal["day", "reading", "inherited"]  # the last is a whole value, from database 2


class Quantity(NamedTuple):
    criteria: tuple[str, ...]  # it is learnt again when any of these is
    band: str = "band"  # the column by which it is kept apart
    needs_lamplight: bool = False


QUANTITIES = {
    "pulsation_pct": Quantity(("pulsation",)),
    "pf": Quantity(("power_factor",)),
    "load_w": Quantity(("power_factor", "flux")),
    "mains_v": Quantity(("power_factor",), "any_band"),
    "tc_at_25c_c": Quantity(("tc_overshoot",)),
    "lux": Quantity(("flux",), needs_lamplight=True),
    "power_w": Quantity(("flux",)),
    "u_prime": Quantity(("colour",), needs_lamplight=True),
    "v_prime": Quantity(("colour",), needs_lamplight=True),
    "tuning": Quantity(("colour",)),
    # What the driver made of a command, at its best in each day.
    "power_share": Quantity(("flux", "power_factor"), "command_band"),
    "command_lux": Quantity(("flux",), "command_band"),
    "tc_c": Quantity(("flux", "power_factor"), "command_band"),
}


class InitialValues(NamedTuple):
    """For each row of a table, and each quantity, as of that row's time."""

    values: Table
    samples: Table  # how many it rests on


class Learner:
    def __init__(self, samples: Iterable[Sample], record: ServiceRecord) -> None:
        self._restarts = {
            name: [entry.time for entry in record.restarts(*quantity.criteria)]
            for name, quantity in QUANTITIES.items()
        }
        # By quantity, band, and the number of restarts before them.
        self._samples = defaultdict[tuple[str, int, int], list[Sample]](list)
        for sample in sorted(samples, key=lambda each: each.time):
            life = sum(time <= sample.time for time in self._restarts[sample.quantity])
            self._samples[sample.quantity, sample.band, life].append(sample)

    @property
    def samples(self) -> list[Sample]:
        return [sample for each in self._samples.values() for sample in each]

    def learn(self, table: Table, may_learn: Column) -> InitialValues:
        """Takes any samples that are lacking from these rows, which are in order of time."""
        initial = InitialValues({}, {})
        for name, quantity in QUANTITIES.items():
            values, counts = np.full(len(may_learn), np.nan), np.zeros(len(may_learn))
            for key, at in self._groups(name, table["time"], table[quantity.band]):
                if not _is_whole(samples := self._samples[key]):
                    is_of_part = table["start"][at] >= [0, *self._restarts[name]][key[2]]
                    _take(
                        samples, key, table, at[may_learn[at] & known(table[name][at]) & is_of_part]
                    )
                for time, value, count in _course(samples, table["time"][at[0]]):
                    later = at[table["time"][at] >= time]
                    values[later], counts[later] = value, count
            initial.values[name], initial.samples[name] = values, counts
        return initial

    def _groups(
        self, name: str, times: Column, bands: Column
    ) -> list[tuple[tuple[str, int, int], Column]]:
        keys = bands + 1000 * np.searchsorted(self._restarts[name], times, "right")
        return [
            ((name, int(key % 1000), int(key // 1000)), np.flatnonzero(keys == key))
            for key in set(keys[bands > 0].tolist())
        ]

    def whole(self, name: str, times: Column, bands: Column) -> Column:
        """The value for each of these, where its learning had ended by then."""
        values = np.full(len(times), np.nan)
        for key, at in self._groups(name, times, bands):
            if _is_whole(samples := self._samples[key]):
                time, value, _ = _course(samples, np.inf)[-1]
                values[at[times[at] >= time]] = value
        return values

    def todays(self) -> dict[int, dict[str, float]]:
        """By band, of the parts that are in place, as far as they have been learnt."""
        found = defaultdict[int, dict[str, float]](dict)
        for (name, band, life), samples in sorted(self._samples.items()):
            if life == len(self._restarts[name]) and _is_whole(samples):
                found[band][name] = _course(samples, np.inf)[-1][1]
        return dict(found)

    def dims(self) -> bool:
        return any(
            band != FULL_BAND and QUANTITIES[name].band == "band" and samples
            for (name, band, _), samples in self._samples.items()
        )


def _agreeing(samples: Sequence[Sample]) -> Sequence[Sample]:
    """Daylight and dew differ from day to day, and the lamp's own light does not."""
    if not (lights := [each.lux for each in samples if each.lux is not None]):
        return samples
    usual = sorted(lights)[(len(lights) - 1) // 2]
    return [x for x in samples if abs((x.lux or usual) - usual) <= p.SAME_LIGHT_SHARE * usual]


def _is_whole(samples: Sequence[Sample]) -> bool:
    first = samples[: p.LEARNING_DAYS]
    is_inherited = bool(first) and first[0].origin == "inherited"
    return is_inherited or (
        len(first) == p.LEARNING_DAYS and len(_agreeing(first)) >= len(first) - 1
    )


def _take(samples: list[Sample], key: tuple[str, int, int], table: Table, at: Column) -> None:
    """Where the light does not agree, the oldest sample makes way for the next."""
    name, band, _ = key
    needs_lamplight, times = QUANTITIES[name].needs_lamplight, table["time"][at]
    if needs_lamplight:
        at = at[(table["lux"][at] > p.DARK_LUX) | ~table["sees_light"][at]]
        times = table["time"][at]
    apart_s = table["hold_s"][at] * p.LEARNING_HOLDS / (p.LEARNING_DAYS - 1)
    due = np.where(table["is_day"][at], times // DAY_S * DAY_S - 1, times - np.maximum(1, apart_s))
    while not _is_whole(samples):
        if not len(later := np.flatnonzero(due >= (samples[-1].time if samples else -np.inf))):
            return
        row = at[later[0]]
        lux = float(table["lux"][row]) if needs_lamplight and table["sees_light"][row] else None
        origin: Literal["day", "reading"] = "day" if table["is_day"][row] else "reading"
        del samples[: max(0, len(samples) + 1 - p.LEARNING_DAYS)]
        value = float(f"{table[name][row]:.6g}")
        samples.append(Sample(name, band, int(table["time"][row]), value, lux, origin))


def _course(samples: Sequence[Sample], since: float) -> list[tuple[int, float, int]]:
    """From this time on: when the value changed, to what, and how many samples agreed on it."""
    if samples and samples[0].origin == "inherited":
        return [(samples[0].time, samples[0].value, p.LEARNING_DAYS)]
    first, course = samples[: p.LEARNING_DAYS], []
    for count in range(max(1, sum(each.time <= since for each in first)), len(first) + 1):
        agreeing = _agreeing(first[:count])
        weight = count if len(agreeing) >= count - 1 > 1 or len(agreeing) == count else 0
        value = median(each.value for each in agreeing) if weight else np.nan
        course.append((first[count - 1].time, float(f"{value:.6g}"), weight))
    return course
