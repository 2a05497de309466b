"""LM-80, LM-84, LM-86 and multi-stress tables, as one test for each set of conditions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from lumenwatch.errors import InputError
from lumenwatch.files import Column, Header, Table, TableOptions, open_grids
from lumenwatch.files.columns import listed, shown
from lumenwatch.life.analysis import Source
from lumenwatch.life.choices import Readings
from lumenwatch.life.reading import side_by_side, unread_groups
from lumenwatch.life.reading.common import source
from lumenwatch.life.reading.lumen_headers import COLUMNS
from lumenwatch.life.reading.lumen_rows import FluxReading, LumenTable, find_lumen_table
from lumenwatch.life.reading.lumen_scale import Floats, rescaled

MAX_TESTS = 50
MAX_READINGS = 1_000_000  # counting the gaps, where units were not all read at the same ages

_LEVELS = ("ts_c", "current_ma", "rh_pct", "uv")

Conditions = tuple[tuple[str, Any], ...]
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
    units: float | None = None  # of a mean, if the sheet says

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
        if units is None and self.units and len(self.readings) == 1:
            units = round(self.units)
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
    with open_grids(path, options) as grids:
        blocks = side_by_side.blocks(grids, str(path), columns, options)
        if len(blocks) > MAX_TESTS:
            raise InputError(f"{path}: past the limit of {MAX_TESTS} test conditions")
        tests, sources = [], []
        for own, stated, is_guess in blocks or [side_by_side.Block(grids, {}, False)]:
            lumen = find_lumen_table(own, str(path), columns, options)
            form = readings or (Readings.PERCENT if lumen.states_percent else None)
            grouped = _grouped(lumen, may_split="regime" not in options.columns)
            tests += [
                _test(path, lumen.table, stated | dict(at), x, form) for at, x in grouped.items()
            ]
            if is_guess:
                lumen.table.note("numbers above a test were taken as its Ts, current and units")
            sources.append(source(path, lumen.table, lumen.others))
    notes = dict.fromkeys(note for each in sources for note in each.notes)
    return tests, sources[0]._replace(notes=list(notes))


def _grouped(lumen: LumenTable, may_split: bool) -> dict[Conditions, _Units]:
    table, read = lumen.table, list(islice(lumen.readings(), MAX_READINGS + 1))
    if not read:
        raise table.error("there are no readings")
    if may_split and len(read) <= MAX_READINGS:
        read = _split_by_unread_columns(lumen, read)
    tests: dict[Conditions, _Units] = {}
    for count, reading in enumerate(read, 1):
        _add(table, tests.setdefault(reading.conditions, {}), reading)
        if len(tests) > MAX_TESTS or count > MAX_READINGS:
            limit = f"{MAX_TESTS} test conditions and {MAX_READINGS:,} readings"
            raise table.error(f"past the limit of {limit}", reading.row.line)
    return tests


def _split_by_unread_columns(lumen: LumenTable, read: list[FluxReading]) -> list[FluxReading]:
    """By one that names a product or a stress, or that alone tells two readings apart. Any other
    might only be a verdict on each unit, so it is left to the user."""
    table = lumen.table
    unread = [header for header in table.others if header not in lumen.others]
    for header, values in unread_groups.candidates(unread, [x.row for x in read]).items():
        split = [_in_group(x, header, value) for x, value in zip(read, values, strict=True)]
        if _count(split, "conditions") == _count(read, "conditions"):
            continue  # it follows the conditions that are known
        is_by_unit = _count(split, "conditions", "unit") == _count(read, "conditions", "unit")
        places = "conditions", "unit", "hours"
        tells_apart = _count(read, *places) < _count(split, *places) == len(read)
        if tells_apart or (is_by_unit and unread_groups.names_a_group(header)):
            table.note(f"{header} divides the tests; --column regime=- pools them")
            lumen.others = [*lumen.others, header]
            read = split
        elif is_by_unit and _ages_differently(read, values):
            raise table.error(
                f"{header} divides the units into groups that age differently; give --column"
                f" regime={shown(header.text)} to fit each, or --column regime=- to pool them"
            )
    return read


def _in_group(reading: FluxReading, header: Header, value: str) -> FluxReading:
    conditions = dict(reading.conditions)
    earlier = conditions.get("regime") or describe(*map(conditions.get, _LEVELS))
    conditions["regime"] = f"{earlier}, " * bool(earlier) + f"{header.text} {value}"
    return reading._replace(conditions=tuple(sorted(conditions.items())))


def _count(read: list[FluxReading], *fields: str) -> int:
    return len(set(map(attrgetter(*fields), read)))


def _ages_differently(read: list[FluxReading], groups: list[str]) -> bool:
    """Within any one test, by each unit's last reading over its first."""
    units: dict[tuple[Conditions, str, str], dict[float, float]] = {}
    for reading, group in zip(read, groups, strict=True):
        if not math.isnan(reading.flux):
            units.setdefault((reading.conditions, group, reading.unit), {})[reading.hours] = (
                reading.flux
            )
    tests: dict[Conditions, dict[str, list[float]]] = {}
    for (conditions, group, _), flux in units.items():
        share = flux[max(flux)] / flux[min(flux)]
        tests.setdefault(conditions, {}).setdefault(group, []).append(share)
    return any(map(unread_groups.age_differently, tests.values()))


def _add(table: Table, units: _Units, reading: FluxReading) -> None:
    own = units.setdefault(reading.unit, {})
    if math.isnan(reading.flux):
        table.note("a word for a fault was taken as no reading", reading.row.line)
    elif reading.hours not in own:
        own[reading.hours] = reading.flux
    elif own[reading.hours] == reading.flux and reading.unit:
        table.note("skipped a repeated reading", reading.row.line)
    else:
        whose = f"unit {reading.unit!r:.40} has" if reading.unit else "there are"
        apart = "regime, ts_c or current_ma" if reading.unit else "unit or regime"
        advice = f"name what tells them apart ({apart}) with --column NAME=HEADER"
        if table.others:
            advice += f", among {listed(header.text for header in table.others)}"
        raise table.error(
            f"{whose} two readings at {reading.hours:,g} h; {advice}", reading.row.line
        )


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
