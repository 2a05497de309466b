"""A log's rows in time order, each with how long it holds."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from lumenwatch.files import Block, Table, units
from lumenwatch.replay import timing
from lumenwatch.replay.screening import LevelScale, Screening
from lumenwatch.replay.spool import Spool
from lumenwatch.replay.timing import MISSING
from lumenwatch.rules import columns
from lumenwatch.rules.columns import joined, rows
from lumenwatch.sources.holding import GAP_STEPS

_ON_CHANGE_HEADERS = ("lastchanged", "lastupdated")
_REPEAT_MS, _MOST_REPEATS = 300_000, 500_000
_LIGHT_SAMPLES = 500
_VARYING = ("tc_c", "ts_c", "ta_c", "pulsation_pct", "pf", "power_w", "lux", "mains_v")
_FEW_READINGS = 24
_UNSET_BEFORE_MS, _SET_FROM_MS = 978_307_200_000, 1_104_537_600_000  # 2001 and 2005


class LogOptions(NamedTuple):
    node: str | None = None
    step_s: float | None = None
    skip_bad_rows: bool = False
    on_change: bool = False
    level_scale: LevelScale = "100"


class Log:
    def __init__(
        self, table: Table, stack: ExitStack, options: LogOptions, *, is_long: bool
    ) -> None:
        self.table = table
        self.rows = 0
        self.step_ms = 0
        self.readings: Counter[str] = Counter()  # how many of each there are
        self.is_on_change = options.on_change or (
            units.key(table.found["time"].text) in _ON_CHANGE_HEADERS and is_long
        )
        self.off_spells: list[float] = []  # where the light had to tell them
        self.has_other_light = False  # the sensor was not dark in those spells
        self._step_s = options.step_s
        is_held = is_long or self.is_on_change  # as the rows do not have all of the readings
        self._screening = Screening(table, MISSING if is_held else math.nan, options.level_scale)
        names = self._screening.names
        self._hold_ms = dict.fromkeys(names if is_held else (), math.inf)
        self._as_written = self._spool = Spool(tuple(names), stack)

    def load(self, blocks: Iterator[Block], *, is_mains_named: bool) -> None:
        for block in blocks:
            times_ms = np.round(np.array(block.values["time"]) * 1000)
            readings = [self._screening.usable(name, block) for name in self._screening.names]
            self._as_written.append([times_ms, np.array(block.lines), *readings])
        self._leave_out_unset_clock()
        self.rows, self._spool = self._as_written.rows, self._as_written.in_time_order()
        if not self.rows:
            raise self.table.error("no rows to replay")
        if not is_mains_named:
            self._screening.leave_out_other_voltage(self._spool)
        self.readings = self._screening.count(self._spool)
        if self._hold_ms and not self.is_on_change:
            self._time_each_series()
        if self._step_s or not self.step_ms:
            self.step_ms = round(self._step_s * 1000) if self._step_s else self._usual_step_ms()
        if self.is_on_change:
            self.table.note("only changes are logged, so each reading holds until the next")
        if "lux" in self.readings and not self.readings.keys() & {"level_pct", "power_w"}:
            self._find_off_spells()
        self._note_rows_without_output()
        self._note_constant_readings()
        self.table.note_unused()

    @property
    def start_ms(self) -> int:
        return int(next(iter(self._spool))["time_ms"][0])

    @property
    def span_ms(self) -> int:
        return self._spool.span_ms

    def _leave_out_unset_clock(self) -> None:
        """A logger that has not yet been given the time counts from 1970, 1980 or 2000."""
        edges_ms = [-math.inf, _UNSET_BEFORE_MS, _SET_FROM_MS, math.inf]
        counts = (np.histogram(x["time_ms"], edges_ms)[0] for x in self._as_written)
        unset, between, dated = sum(counts, np.zeros(3))
        if not unset or between or not dated:
            return
        for stored in self._as_written:
            for line in stored["line"][stored["time_ms"] < _UNSET_BEFORE_MS].tolist():
                self.table.note("left out a row from an unset clock, such as 1970 or 2000", line)
        self._as_written = self._as_written.since(_UNSET_BEFORE_MS)

    def _note_rows_without_output(self) -> None:
        if "power_w" in self.readings and "level_pct" not in self.readings and not self._hold_ms:
            times = max(self.readings.values())
            if lacking := times - self.readings["power_w"]:
                self.table.note(f"{lacking:,} rows without a power were counted as lit")

    def _note_constant_readings(self) -> None:
        """Where others do vary; else the log is a calculation, and no sensor's."""
        sensors = [x for x in self.readings if x in _VARYING and self.readings[x] > _FEW_READINGS]
        ranges = {name: [math.inf, -math.inf] for name in sensors}
        for stored in self._spool if sensors else ():
            for name, (least, most) in ranges.items():
                read = stored[name][stored[name] > MISSING]
                ranges[name] = [read.min(initial=least), read.max(initial=most)]
        constant = [name for name, (least, most) in ranges.items() if least == most]
        for name in constant if len(constant) < len(sensors) / 2 else ():
            self.table.note(f"{self.table.found[name]} never varies")

    def _series(self, name: str) -> Iterator[tuple[int, float]]:
        for stored in self._spool:
            yield from stored[["time_ms", name]][stored[name] > MISSING].tolist()

    def _time_each_series(self) -> None:
        steps_ms = []
        for name in self.readings:
            if (usual_ms := timing.period_ms(self._series(name))) is not None:
                steps_ms.append(usual_ms)
                self._hold_ms[name] = GAP_STEPS * max(usual_ms, 1000 * (self._step_s or 0))
        self.step_ms = min(steps_ms, default=0)
        self.is_on_change = not (steps_ms or self._step_s)

    def _find_off_spells(self) -> None:
        every = max(1, self.readings["lux"] // _LIGHT_SAMPLES)
        light = chain.from_iterable(stored["lux"].tolist() for stored in self._as_written)
        sample = sorted(lux for lux in islice(light, every - 1, None, every) if lux >= 0)
        floor_lux = timing.floor_lux(sample)
        off_lux = floor_lux or timing.off_below_lux(sample)
        self.off_spells = timing.off_spells(self._series("lux"), off_lux)
        self.has_other_light = bool(floor_lux and self.off_spells)
        if self.off_spells:
            self.table.note(
                f"with no level or power, the lamp was taken to be off at {off_lux:.3g} lx or less"
            )

    def _usual_step_ms(self) -> int:
        steps, last_ms = Counter[int](), np.empty(0, int)
        for stored in self._spool:
            times_ms, last_ms = np.append(last_ms, stored["time_ms"]), stored["time_ms"][-1:]
            steps.update(np.diff(times_ms).tolist())
        if step_ms := timing.usual_step_ms(steps):
            return step_ms
        raise self.table.error("all rows have one time; say how long it holds with --step-s")

    def held_rows(self) -> timing.Blocks:
        blocks = self._moments()
        if self._hold_ms:
            blocks = timing.carried_forward(
                blocks, {x: self._hold_ms[x] for x in self._screening.names}
            )
        if self.is_on_change:
            repeat_ms = max(_REPEAT_MS, self._spool.span_ms // _MOST_REPEATS)
            blocks = timing.on_change(blocks, self._screening.names, self.step_ms, repeat_ms)
        else:
            blocks = timing.periodic(blocks, self.step_ms)
        blocks = timing.switched_off(blocks, self.off_spells) if self.off_spells else blocks
        return (block for block in blocks if len(block["time_ms"]))

    def _moments(self) -> timing.Blocks:
        """Rows that share a time are one: some loggers write a row for each sensor."""
        names, last = ("time_ms", "line", *self._screening.names), None
        moments, clashes = 1, 0
        for stored in self._spool:
            block = {name: stored[name].copy() for name in names}
            block = joined(last, block) if last else block
            is_same_time = np.diff(block["time_ms"]) == 0
            clashes += sum(self._merge(block, at) for at in np.flatnonzero(is_same_time).tolist())
            last, block = rows(block, slice(-1, None)), rows(block, np.flatnonzero(~is_same_time))
            moments += len(block["time_ms"])
            yield from [block] if len(block["time_ms"]) else []
        yield from [last] if last else []
        if clashes > max(2, moments / 2):
            raise self.table.error(
                f"{self.table.found['time']} comes back to most of its times, with other readings;"
                " name the column of dates and times with --column time=HEADER"
            )

    def _merge(self, block: columns.Table, at: int) -> bool:
        """Into the next row. True if they disagree, and are apart in the file."""
        pairs = [block[name][at : at + 2].tolist() for name in self._screening.names]
        line, is_clash = int(block["line"][at + 1]), False
        if all(x == y or (math.isnan(x) and math.isnan(y)) for x, y in pairs):
            self.table.note("a repeated row was counted once", line)
        elif is_clash := any(x < y or x > y for x, y in pairs):
            self.table.note("other readings for the same time; the later row holds", line)
        for name, (earlier, later) in zip(self._screening.names, pairs, strict=True):
            if math.isnan(later):
                block[name][at + 1] = earlier
        return is_clash and abs(line - int(block["line"][at])) > 1
