"""Tables of constant failure rates: a circuit's parts, and an LED maker's TM-26 table."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from lumenwatch.files import Column, Row, Table, TableOptions, aliases, open_table, units
from lumenwatch.life.analysis import Source
from lumenwatch.life.reading.common import CURRENT, blaming_row, is_yes, required, rows, source
from lumenwatch.reliability import Part

MAX_ROWS = 10_000

_PER_MILLION_HOURS = {
    units.key(symbol): units.Unit(scale)
    for scale, symbols in (
        (1, "per million h, per million hours, 1e-6/h, 10^-6/h, x10^-6/h, 1e-6/ч, 10^-6/ч, FPMH"),
        (1e-3, "FIT, 1e-9/h, 10^-9/h"),
        (1e6, "per h, per hour, 1/h, 1/ч"),
    )
    for symbol in symbols.split(", ")
}
_PART_COLUMNS = (
    Column(
        "part",
        aliases("component, name, description, type, bauteil, элемент, наименование, 元件"),
        kind="text",
        required=True,
    ),
    Column("count", aliases("n, quantity, qty, anzahl, количество, 数量")),
    Column(
        "base_rate",
        aliases("λ0, λb, lambda0, lambda b, base failure rate, failure rate, rate, λ, lambda"),
        units=_PER_MILLION_HOURS,
        required=True,
    ),
    Column("factor", aliases("factors, stress factor, ΠK, product of k, k")),
    Column("junction", aliases("semiconductor, takes kt"), kind="text"),
)
_TM26_COLUMNS = (
    Column(
        "tj_c",
        aliases("tj, junction temperature, temperature, temp"),
        units=units.CELSIUS,
        small=True,
        required=True,
    ),
    required(CURRENT),
    Column("fit", aliases("fit rate, fits, failure rate fit"), required=True),
)
_A_FACTOR = re.compile(r"(?:k|к|π|pi)(?![tт]$)\w{1,3}")  # but Kt is ours to apply
_A_JUNCTION = re.compile(r"\bleds?\b|diode|rectifier|диод|二极管", re.IGNORECASE)
_BELOW_ANY_HANDBOOK = 1e-4  # per million hours, for a circuit's least reliable part


class NamedPart(NamedTuple):
    name: str
    part: Part


def read_parts(path: Path, options: TableOptions) -> tuple[list[NamedPart], Source]:
    with open_table(path, _PART_COLUMNS, options) as table:
        factors = [each for each in table.others if _A_FACTOR.fullmatch(units.key(each.text))]
        factors = [] if "factor" in table.found else factors
        listed = list(rows(table, factors, MAX_ROWS))
        per_h = _rate_unit_per_h(table, listed)
        if factors:
            table.note(f"the factor is the product of {', '.join(each.text for each in factors)}")
        parts = [NamedPart(row.values["part"], _part(table, row, per_h)) for row in listed]
        return parts, source(path, table, factors)


def _rate_unit_per_h(table: Table, listed: list[Row]) -> float:
    if _PART_COLUMNS[2].unit(table.found["base_rate"].text):
        return 1e-6
    is_per_hour = max(row.values["base_rate"] for row in listed) < _BELOW_ANY_HANDBOOK
    unit = "hour" if is_per_hour else "million hours"
    table.note(f"base rates were taken as per {unit}; a header such as 'base rate (FIT)' states it")
    return 1 if is_per_hour else 1e-6


def _part(table: Table, row: Row, per_h: float) -> Part:
    values = row.values
    for name in sorted(table.found.keys() & {"count", "factor"} - values.keys()):
        table.note(f"an empty {name} was taken as 1", row.line)
    count = values.get("count", 1)
    if count % 1:
        raise table.error(f"count must be a whole number, not {count:g}", row.line)
    factor = values.get("factor", math.prod(each for each in row.others if each is not None))
    with blaming_row(table, row):
        return Part(int(count), values["base_rate"] * per_h, factor, _is_junction(table, row))


def _is_junction(table: Table, row: Row) -> bool:
    if "junction" in table.found:
        return is_yes("junction", row.values.get("junction", "no"))
    table.note("with no column junction, Kt was applied to parts named as diodes or LEDs")
    return bool(_A_JUNCTION.search(row.values["part"]))


def read_tm26(path: Path, options: TableOptions) -> tuple[list[tuple[float, float, float]], Source]:
    """Rows of (tj_c, current_ma, FIT)."""
    with open_table(path, _TM26_COLUMNS, options) as table:
        read = [row.values for row in rows(table, limit=MAX_ROWS)]
        return [(each["tj_c"], each["current_ma"], each["fit"]) for each in read], source(
            path, table
        )
