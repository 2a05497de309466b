"""Single readings from a lumen maintenance table in any of its three layouts.

Long: a row for each reading. By unit: a row for each unit, a column for each age. By age: the
other way about. Test conditions come from columns, or from a title above each block of rows.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lumenwatch.files import Column, Header, Row, Table, TableOptions, find_table
from lumenwatch.files.cells import Grid
from lumenwatch.files.options import UNREAD
from lumenwatch.files.units import key
from lumenwatch.life.reading.common import rows
from lumenwatch.life.reading.lumen_headers import conditions_in, time_columns

_CONDITIONS = ("regime", "ts_c", "current_ma", "rh_pct", "uv")
_NAMES_A_UNIT = re.compile(r"\d|(?:^|\s)[A-Z](?: \(.*\))?$")  # "LED 7", "Lamp B"
_STATISTIC = re.compile(
    r"mean|average|avg|ave|med(ian)?|min(imum)?|max(imum)?|sd|σ|st(an)?d?(ard)?dev(iation)?|std"
    r"|mittelwert|среднее|平均值?"
)


class FluxReading(NamedTuple):
    row: Row
    conditions: tuple[tuple[str, Any], ...]
    unit: str
    hours: float
    flux: float


def find_lumen_table(
    grids: Sequence[Grid], label: str, columns: Sequence[Column], options: TableOptions
) -> "LumenTable":
    table = find_table(grids, label, columns, options, numbered=True)
    if corner := _corner_as_units(table):
        chosen = replace(options, columns={**corner, **options.columns})
        table = find_table(grids, label, columns, chosen, numbered=True)
    return LumenTable(table)


def _corner_as_units(table: Table) -> dict[str, str]:
    """Beside a row of ages, the first column names the units, whatever its header says."""
    ages = time_columns(table.others)
    first = next((name for name, header in table.found.items() if header.position == 0), None)
    if not ages or "unit" in table.found or any(each.position == 0 for each in ages):
        return {}
    return {None: {"unit": "1"}, "hours": {"unit": "1", "hours": UNREAD}}.get(first, {})


class LumenTable:
    def __init__(self, table: Table) -> None:
        self.table = table
        self._ages = {} if "hours" in table.found else time_columns(table.others)
        self.others = self._choose_others()
        self._conditions: dict[str, Any] = {}
        self._unit = ""

    @property
    def states_percent(self) -> bool:
        later = [header for header, age_h in self._ages.items() if age_h]
        return bool(later) and all("%" in header.text for header in later)

    def _choose_others(self) -> list[Header]:
        table = self.table
        if self._ages:
            first_at: dict[float, Header] = {}
            for header, age_h in self._ages.items():
                if first_at.setdefault(age_h, header) != header and age_h:
                    raise table.error(f"two columns are for {age_h:,g} h; keep one quantity")
            return list(first_at.values())
        table.require("hours")
        others = [each for each in table.others if _NAMES_A_UNIT.search(each.text)]
        if "unit" in table.found or not others:
            table.require("flux")
        return [] if "flux" in table.found else others

    def readings(self) -> Iterator[FluxReading]:
        title = " ".join(cell for cells in self.table.preamble[:-1] for cell in cells)
        for row in rows(self.table, self.others):
            if title:
                self._take_title(title, None)
                title = ""
            cells = [each for each in self._cells(row) if each[2] is not None]
            if _STATISTIC.fullmatch(key(row.values.get("unit", ""))):
                self.table.note("skipped a summary row", row.line)
            elif cells or row.values.keys() - {"unit", "regime"}:
                conditions = self._conditions_of(row)
                yield from (self._reading(row, conditions, *each) for each in cells)
            elif not self._take_title(" ".join(row.values.values()), row.line):
                self.table.note("skipped a row with no readings", row.line)

    def _take_title(self, title: str, line: int | None) -> bool:
        stated = {n: v for n, v in conditions_in(title).items() if n not in self.table.found}
        if stated:
            self.table.note("test conditions were taken from a title", line)
        self._conditions |= stated
        return bool(stated)

    def _conditions_of(self, row: Row) -> tuple[tuple[str, Any], ...]:
        """A merged cell is saved as a value in its first row, and nothing below."""
        for name in self.table.found.keys() & _CONDITIONS - row.values.keys():
            if name not in self._conditions:
                raise self.table.error(f"{self.table.found[name]} is empty", row.line)
            self.table.note(f"an empty {name} was taken from the row above", row.line)
        named = conditions_in(row.values["regime"]) if "regime" in row.values else {}
        self._conditions |= {n: v for n, v in named.items() if n not in self.table.found}
        self._conditions |= {name: row.values[name] for name in row.values.keys() & _CONDITIONS}
        return tuple(sorted(self._conditions.items()))

    def _cells(self, row: Row) -> list[tuple[str, float | None, float | None]]:
        """(unit, hours, flux)."""
        values = row.values
        if self._ages:
            unit = values.get("unit", f"on line {row.line}")
            ages = [self._ages[header] for header in self.others]
            cells = dict(zip(ages, row.others, strict=True))
            if cells.get(0) is None:
                cells[0] = values.get("initial", values.get("flux"))
            return [(unit, age_h, flux) for age_h, flux in cells.items()]
        if self.others:
            pairs = zip(self.others, row.others, strict=True)
            return [(header.text, values.get("hours"), flux) for header, flux in pairs]
        self._unit = values.get("unit", self._unit)
        return [(self._unit, values.get("hours"), values.get("flux"))]

    def _reading(
        self, row: Row, conditions: tuple[tuple[str, Any], ...], unit: str, age_h: Any, flux: Any
    ) -> FluxReading:
        incident_w = row.values.get("incident_w", 0 if "incident_w" in self.table.found else 1)
        if age_h is None or not 0 <= age_h <= 1e9:
            raise self.table.error("hours must be given, from 0 to 1e9", row.line)
        if not 1e-9 <= incident_w <= 1e9:
            raise self.table.error("incident_w must be given, and above 0", row.line)
        if not (1e-9 <= flux <= 1e9 or math.isnan(flux)):
            cause = f"{flux:g} at {age_h:,g} h is not a flux; leave a failed unit's cells empty"
            raise self.table.error(cause, row.line)
        return FluxReading(row, conditions, unit, age_h, flux / incident_w)
