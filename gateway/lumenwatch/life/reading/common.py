"""What the readers share: columns, limits, yes and no, and errors that name their place."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from lumenwatch.errors import InputError
from lumenwatch.files import Column, Header, Row, Table, TableOptions, aliases, units
from lumenwatch.files.units import key
from lumenwatch.life.analysis import Source

MAX_ROWS = 500_000

UNIT = Column(
    "unit",
    aliases(
        "sample, sample id, sample no, sample number, unit id, unit no, unit number, led, led id, "
        "led no, led number, dut, dut id, device, luminaire, lamp, specimen, serial, "
        "serial number, sn, id, no, nr, number, probe, образец, номер, 样品, 样品编号, 编号, 序号"
    ),
    kind="text",
)
HOURS = Column(
    "hours",
    aliases(
        "time, hour, hrs, hr, h, t, operating hours, operating time, test hours, test time, "
        "elapsed, elapsed time, age, ageing time, aging time, failure time, time to failure, ttf, "
        "life, lifetime, duration, stunden, zeit, heures, horas, время, часы, наработка, 时间, "
        "小时, 失效时间"
    ),
    units=units.HOURS,
)
CURRENT = Column(
    "current_ma",
    aliases("current, if, i, drive current, forward current, test current, strom, ток, 电流"),
    units=units.MILLIAMPS,
)


def required(column: Column) -> Column:
    return replace(column, required=True)


def rows(table: Table, others: Sequence[Header] = (), limit: int = MAX_ROWS) -> Iterator[Row]:
    count = 0
    for count, row in enumerate(table.rows(others), 1):
        if count > limit:
            raise table.error(f"past the limit of {limit:,} rows", row.line)
        yield row
    if not count:
        raise table.error("there are no rows under the header")


def source(path: Path, table: Table, also_read: Sequence[Header] = ()) -> Source:
    """Call it once the rows have been read."""
    table.note_unused(also_read)
    renamed = [f"{name} from {each}" for name, each in table.found.items() if each.text != name]
    return Source(path, renamed, table.notes)


def share_options(options: TableOptions, *tables: Sequence[Column]) -> list[TableOptions]:
    """For a command that reads several kinds of table, each kind's part of `--column`."""
    names = [[column.name for column in columns] for columns in tables]
    known = [name for each in names for name in each]
    if unknown := options.columns.keys() - set(known):
        raise InputError(f"--column: {min(unknown)!r} is not one of {', '.join(known)}")
    chosen = options.columns.items()
    return [replace(options, columns={n: h for n, h in chosen if n in each}) for each in names]


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """The library's errors name a cause; this adds where the numbers came from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextmanager
def blaming_row(table: Table, row: Row) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise table.error(str(error), row.line) from None


def _keys(words: str) -> frozenset[str]:
    return frozenset(map(key, words.split(", ")))


_YES = _keys("yes, y, true, ja, wahr, oui, vrai, si, да, истина, 是")
_NO = _keys("no, n, false, nein, falsch, non, faux, нет, ложь, 否")
BETWEEN_INSPECTIONS = _keys("interval, interval censored, interval failure, i")
BEFORE_INSPECTION = _keys("left, left censored")
_FAILED = _keys("failed, fail, failure, f, dead, exact, ausgefallen, ausfall, отказ, отказал, 失效")
_FAILED |= BETWEEN_INSPECTIONS | BEFORE_INSPECTION
_RUNNING = _keys(
    "censored, right, right censored, c, suspended, suspension, s, survived, survivor, running, "
    "still running, working, alive, ok, pass, passed, removed, withdrawn, zensiert, работает, "
    "исправен, 正常, 未失效, 截尾"
)
_BIT = re.compile(r"'?([01])(?:[.,]0*)?")


def _answer(cell: str) -> bool | None:
    if bit := _BIT.fullmatch(cell):
        return bit[1] == "1"
    return True if key(cell) in _YES else False if key(cell) in _NO else None


def is_yes(name: str, cell: str) -> bool:
    if (answer := _answer(cell)) is None:
        raise InputError(f"{name} must be 1 or 0, or yes or no, not {cell[:40]!r}")
    return answer


def has_failed(cell: str, *, yes_is_failed: bool) -> bool:
    """A word such as "censored" means the same under any header; a 1 does not."""
    if (answer := _answer(cell)) is not None:
        return answer == yes_is_failed
    if key(cell) not in _FAILED | _RUNNING:
        raise InputError(f"{cell[:40]!r} is not 1 or 0, yes or no, failed or censored")
    return key(cell) in _FAILED
