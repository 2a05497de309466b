"""A light waveform, as oscilloscopes and data loggers save it."""

import math
from array import array
from pathlib import Path
from typing import Any

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.files import Column, Progress, Table, TableOptions, numbers, open_table, units
from lumenwatch.replay.flicker import Floats, measure

MAX_SAMPLES = 25_000_000

_TIME_NAMES = ("t", "seconds", "second", "x-axis", "zeit", "время", "时间")
_SIGNAL_NAMES = ("light", "lux", "illuminance", "intensity", "photodiode", "сигнал")
_COLUMNS = (
    Column("time", _TIME_NAMES, units=units.SECONDS),
    Column("signal", _SIGNAL_NAMES, measured=True),
)
_STEP_LABELS = {"increment", "xincrement", "sampleinterval", "samplingperiod", "tinc"}


def measure_file(
    path: Path,
    options: TableOptions,
    dark: float = 0.0,
    rate_hz: float | None = None,
    progress: Progress | None = None,
) -> tuple[dict[str, Any], Table]:
    """The metrics of `waveform.measure`, and the table that they came from."""
    with open_table(path, _COLUMNS, options, positional=True) as table:
        table.require("time", "signal")
        time_s, signal = _samples(table, progress)
    if rate_hz:
        time_s = np.arange(len(signal)) / rate_hz
    elif _counts_samples(time_s) and not _COLUMNS[0].unit(table.found["time"].text):
        time_s = time_s * _stated_step_s(table)
    try:
        return measure(time_s, signal, dark), table
    except InputError as error:
        raise table.error(str(error)) from None


def _samples(table: Table, progress: Progress | None) -> tuple[Floats, Floats]:
    times, signal = array("d"), array("d")
    for line, values, _ in table.rows(progress=progress):
        times.append(values.get("time", math.nan))
        signal.append(values.get("signal", math.nan))
        if math.isnan(times[-1] + signal[-1]):
            table.note("left out a sample with no time or no value", line)
        if len(signal) > MAX_SAMPLES:
            raise table.error(f"past the limit of {MAX_SAMPLES:,} samples", line)
    return np.frombuffer(times), np.frombuffer(signal)


def _counts_samples(times: Floats) -> bool:
    return len(times) > 1 and bool(np.all(np.abs(np.diff(times)) == 1))


def _stated_step_s(table: Table) -> float:
    """The time between samples, from beside or under its label in the preamble."""
    rows = table.preamble
    for cells, below in zip(rows, [*rows[1:], []], strict=False):
        for at, label in enumerate(cells):
            if units.key(label) in _STEP_LABELS:
                for found in map(numbers.parse, cells[at + 1 : at + 2] + below[at : at + 1]):
                    if found and (step := min(found.values.values())) > 0:
                        step_s = units.SECONDS.get(found.unit, units.SAME).convert(step)
                        table.note(f"samples are {step_s:g} s apart, as the preamble says")
                        return step_s
    raise table.error(
        f"{table.found['time']} rises by 1 a row, too slow to be in seconds; "
        'give --rate-hz, or a header such as "time (ms)"'
    )
