"""LM-80, LM-84, LM-86 and multi-stress tables, as one test for each set of conditions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.files import Column, Table, TableOptions
from lumenwatch.life.analysis import Source
from lumenwatch.life.choices import Readings
from lumenwatch.life.reading.common import source
from lumenwatch.life.reading.lumen_headers import COLUMNS
from lumenwatch.life.reading.lumen_rows import FluxReading, LumenTable, open_lumen_table
from lumenwatch.life.reading.lumen_scale import Floats, rescaled

MAX_TESTS = 50
MAX_READINGS = 1_000_000  # counting the gaps, where units were not all read at the same ages

_Units = dict[str, dict[float, float]]  # flux by unit and age


@dataclass(frozen=True)
class LumenTest:
    path: Path
    hours: Floats
    readings: Floats  # a row for each unit
    regime: str | None = None
    ts_c: float | None = None
    current_ma: float | None = None
    rh_pct: float | None = None
    uv: float | None = None

    @property
    def conditions(self) -> str:
        return describe(self.ts_c, self.current_ma, self.rh_pct, self.uv)

    @property
    def name(self) -> str:
        return self.regime or self.conditions or self.path.name

    @property
    def place(self) -> str:
        return str(self.path) if self.name == self.path.name else f"{self.path}, {self.name}"

    def of_units(self, units: int | None) -> Floats:
        """The readings; for a table that holds only the mean of `units`, that mean for each."""
        if units is None:
            return self.readings
        if len(self.readings) > 1:
            cause = f"--units is for a table of means, but this has {len(self.readings)} units"
            raise InputError(f"{self.place}: {cause}")
        if units * len(self.hours) > MAX_READINGS:
            raise InputError(f"{self.place}: past the limit of {MAX_READINGS:,} readings")
        return np.broadcast_to(self.readings, (units, len(self.hours)))


def describe(*levels: float | None) -> str:
    """Of temperature, current, humidity and UV, those that are stated."""
    stated = zip(("{:g} °C", "{:g} mA", "RH {:g} %", "UV {:g}"), levels, strict=True)
    return ", ".join(form.format(level) for form, level in stated if level is not None)


def read_lumen_tests(
    path: Path,
    options: TableOptions,
    readings: Readings | None = None,
    columns: Sequence[Column] = COLUMNS,
) -> tuple[list[LumenTest], Source]:
    with open_lumen_table(path, columns, options) as lumen:
        form = readings or (Readings.PERCENT if lumen.states_percent else None)
        grouped = _grouped(lumen)
        tests = [_test(path, lumen.table, dict(at), each, form) for at, each in grouped.items()]
        return tests, source(path, lumen.table, lumen.others)


def _grouped(lumen: LumenTable) -> dict[tuple[tuple[str, Any], ...], _Units]:
    tests: dict[tuple[tuple[str, Any], ...], _Units] = {}
    for count, reading in enumerate(lumen.readings(), 1):
        _add(lumen.table, tests.setdefault(reading.conditions, {}), reading)
        if len(tests) > MAX_TESTS or count > MAX_READINGS:
            limit = f"{MAX_TESTS} test conditions and {MAX_READINGS:,} readings"
            raise lumen.table.error(f"past the limit of {limit}", reading.line)
    if not tests:
        raise lumen.table.error("there are no readings")
    return tests


def _add(table: Table, units: _Units, reading: FluxReading) -> None:
    own = units.setdefault(reading.unit, {})
    if math.isnan(reading.flux):
        table.note("a word for a fault was taken as no reading", reading.line)
    elif reading.hours not in own:
        own[reading.hours] = reading.flux
    elif own[reading.hours] == reading.flux and reading.unit:
        table.note("skipped a repeated reading", reading.line)
    else:
        whose = f"unit {reading.unit!r:.40} has" if reading.unit else "there are"
        apart = "ts_c and current_ma" if reading.unit else "unit"
        advice = f"name what tells them apart ({apart}) with --column NAME=HEADER"
        raise table.error(f"{whose} two readings at {reading.hours:,g} h; {advice}", reading.line)


def _test(
    path: Path, table: Table, conditions: dict[str, Any], units: _Units, form: Readings | None
) -> LumenTest:
    ages_h = sorted({0.0}.union(*units.values()))
    if len(ages_h) * len(units) > MAX_READINGS:
        raise table.error(f"units times ages is past the limit of {MAX_READINGS:,} readings")
    flux = np.array([[own.get(age_h, math.nan) for age_h in ages_h] for own in units.values()])
    try:
        flux, note = rescaled(flux, form)
    except InputError as error:
        raise table.error(str(error)) from None
    if note:
        table.note(note)
    for unit, initial in zip(units, flux[:, 0], strict=True):
        if math.isnan(initial):
            raise table.error(f"unit {unit!r:.40} has no reading at 0 h")
    return LumenTest(path, np.array(ages_h), flux, **conditions)
