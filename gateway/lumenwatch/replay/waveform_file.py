"""A light waveform, as oscilloscopes and data loggers save it."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.files import (
    Column,
    Progress,
    Table,
    TableOptions,
    find_table,
    numbers,
    open_grids,
    units,
)
from lumenwatch.files.cells import side_out_of_range
from lumenwatch.files.options import UNREAD
from lumenwatch.replay.flicker import Floats, measure
from lumenwatch_edge.flicker import FLAGS

MAX_SAMPLES = 25_000_000

_TIME = Column(
    "time", ("t", "seconds", "second", "x-axis", "zeit", "время", "时间"), units=units.SECONDS
)
_SIGNAL_NAMES = ("light", "lux", "illuminance", "intensity", "photodiode", "сигнал")
_SIGNAL = Column("signal", _SIGNAL_NAMES, measured=True)
_CHANNEL = re.compile(r"^(ch|chan|channel) ?\w\b|\(m?v(olts?)?\)$", re.IGNORECASE)

_STEP_LABELS = {"increment", "xincrement", "sampleinterval", "samplinginterval", "timeinterval"}
_STEP_LABELS |= {"samplingperiod", "sampleperiod", "tinc", "deltax", "deltat", "hresolution"}
_RATE_LABELS = {"samplerate", "samplingrate", "samplingfrequency", "samplefrequency"}
_RATE = re.compile(r"(.*\d) ?([kMG]?)(?:Hz|Sa?/s|sps)?", re.IGNORECASE)
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_MOST_TO_AND_FRO = 3.5  # times its range: a time may start again, or have one damaged cell


class _Samples(NamedTuple):
    time_s: Floats | None
    signal: Floats
    over_range: int  # how many were marked so


def measure_file(
    path: Path,
    options: TableOptions,
    dark: float = 0.0,
    rate_hz: float | None = None,
    progress: Progress | None = None,
    *,
    invert: bool = False,
) -> tuple[dict[str, Any], Table, tuple[Floats, Floats]]:
    """The metrics of `measure`, the table that they came from, and its times and signal."""
    with open_grids(path, options) as grids:

        def find(**columns: str) -> Table:
            chosen = replace(options, columns={**options.columns, **columns})
            table = find_table(grids, str(path), (_TIME, _SIGNAL), chosen, positional=True)
            table.require("signal")
            return table

        table = find()
        header = table.found.get("time")
        is_guess = header and "time" not in options.columns and _TIME.rank(header.text) is None
        if header and is_guess and _CHANNEL.search(header.text):
            table = find(time=UNREAD)
        samples = _read(table, progress)
        if samples.time_s is not None and not _runs_on(samples.time_s, is_named=not is_guess):
            if not (is_guess or rate_hz):
                raise table.error(f"{header} goes up and down, so it cannot be the time")
            table = find(time=UNREAD)
            samples = _read(table, progress)
    time_s = _times_s(table, samples, rate_hz)
    sign = -1 if invert else 1
    try:
        metrics = measure(time_s, sign * samples.signal, sign * dark)
    except InputError as error:
        raise table.error(str(error)) from None
    if samples.over_range:
        metrics["flags"] = [flag for flag in FLAGS if flag in (*metrics["flags"], "clipped")]
    return metrics, table, (time_s, samples.signal)


def _read(table: Table, progress: Progress | None) -> _Samples:
    """A sample that is marked as out of range is put at the edge of the range."""
    times, values, has_time = array("d"), array("d"), "time" in table.found
    for row in table.rows(progress=progress):
        times.append(row.values.get("time", math.nan) if has_time else 0)
        values.append(row.values.get("signal", math.nan))
        if math.isnan(times[-1] + values[-1]):
            if side := side_out_of_range(row.cells[table.found["signal"].position]):
                values[-1] = side * math.inf
                table.note("a sample is out of the instrument's range", row.line)
            else:
                table.note("left out a sample with no time or no value", row.line)
        if len(values) > MAX_SAMPLES:
            raise table.error(f"past the limit of {MAX_SAMPLES:,} samples", row.line)
    signal = np.frombuffer(values)
    over_range, measured = int(np.isinf(signal).sum()), signal[np.isfinite(signal)]
    if over_range and len(measured):
        signal = signal.clip(measured.min(), measured.max())
    return _Samples(np.frombuffer(times) if has_time else None, signal, over_range)


def _runs_on(time_s: Floats, is_named: bool) -> bool:
    """Rows under a header that names the time may also be out of order, at even steps."""
    time_s = time_s[np.isfinite(time_s)]
    if len(time_s) < 3:
        return True
    steps = np.diff(time_s)
    if not np.any(steps):
        return is_named
    if np.abs(steps).sum() <= _MOST_TO_AND_FRO * np.ptp(time_s):
        return bool(min(np.mean(steps > 0), np.mean(steps < 0)) < 0.02)
    in_order = np.diff(np.sort(time_s))
    is_even = np.mean(np.abs(in_order - np.median(in_order)) < np.median(in_order) / 2) > 0.9
    return is_named and bool(is_even or max(np.mean(steps > 0), np.mean(steps < 0)) > 0.98)


def _times_s(table: Table, samples: _Samples, rate_hz: float | None) -> Floats:
    counted = np.arange(len(samples.signal), dtype=float)
    if rate_hz:
        return counted / rate_hz
    if samples.time_s is None:
        lack = "no column rises like a time, and the preamble gives no step; give --rate-hz"
        return counted * _stated_step_s(table, lack)
    header = table.found["time"]
    if (
        len(counted) > 1
        and np.all(np.abs(np.diff(samples.time_s)) == 1)
        and not _TIME.unit(header.text)
    ):
        advice = 'give --rate-hz, or a header such as "time (ms)"'
        lack = f"{header} rises by 1 a row, too slow to be in seconds; {advice}"
        return samples.time_s * _stated_step_s(table, lack)
    return samples.time_s


def _stated_step_s(table: Table, if_none: str) -> float:
    for label, value in _labelled(table.preamble):
        step_s = (
            _step_s(value)
            if label in _STEP_LABELS
            else _period_s(value)
            if label in _RATE_LABELS
            else 0
        )
        if step_s > 0:
            table.note(f"samples are {step_s:g} s apart, as the preamble says")
            return step_s
    raise table.error(if_none)


def _labelled(rows: list[list[str]]) -> Iterator[tuple[str, str]]:
    """Each cell as a label, with what stands after its colon, beside it and under it."""
    for cells, below in zip(rows, [*rows[1:], []], strict=False):
        for at, cell in enumerate(cells):
            label, *own = re.split("[:=]", cell, maxsplit=1)
            for value in own + cells[at + 1 : at + 2] + below[at : at + 1]:
                yield units.key(re.sub(r"\((s|Hz)\)", "", label)), value.strip()


def _step_s(text: str) -> float:
    found = numbers.parse(text)
    unit = found and (units.SECONDS.get(found.unit) if found.unit else units.SAME)
    return unit.convert(min(found.values.values())) if found and unit else 0


def _period_s(text: str) -> float:
    parts = _RATE.fullmatch(text[:64])
    found = parts and numbers.parse(parts[1])
    if not (parts and found) or (found.is_ambiguous and not parts[2]):
        return 0
    rate_hz = min(found.values.values()) * _PREFIXES[parts[2].lower()]
    return 1 / rate_hz if rate_hz > 0 else 0
