"""A log's rows in time order, each with how long it holds.

Rows wait in a temporary database, so memory stays flat whatever their number and order.
"""

import math
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import groupby, pairwise
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from lumenwatch.errors import InputError
from lumenwatch.files import Progress, Row, Table, TableOptions, open_table
from lumenwatch.replay.columns import ANY_VOLTAGE, MAINS, NODE, READINGS, TIME
from lumenwatch_edge.readings import RANGES

Readings = dict[str, float]

_GAP_STEPS = 3
_UNUSED_SHOWN = 8
_LOWEST_MAINS_V = 80
_LED_SHARE_OF_POWER = (0.6, 1.05)  # a driver's efficiency, with room for the meters' errors
# A meter's noise about zero, or about full scale, is not a fault.
_SLACK = {"power_w": 0.9, "lux": 0.9, "if_ma": 0.9, "level_pct": 0.9, "rh_pct": 0.9, "pf": 0.01}


class HeldRow(NamedTuple):
    time_ms: int
    held_ms: int
    readings: Readings
    power_off_after: bool


@contextmanager
def open_log(
    path: Path,
    options: TableOptions,
    *,
    node: str | None = None,
    step_s: float | None = None,
    skip_bad_rows: bool = False,
    progress: Progress | None = None,
) -> Iterator["Log"]:
    columns = [TIME, NODE, *READINGS]
    with open_table(path, columns, options) as table, closing(sqlite3.connect("")) as db:
        try:
            log = Log(table, db, is_mains_named=MAINS.name in options.columns)
            log.load(_rows(table, node, skip_bad_rows, progress), step_s)
            yield log
        except sqlite3.OperationalError as error:
            raise InputError(f"{path}: cannot be sorted in the temporary folder: {error}") from None


def _rows(
    table: Table, node: str | None, skip_bad_rows: bool, progress: Progress | None
) -> Iterator[Row]:
    """Those of one luminaire."""

    def reject(line: int, cause: str) -> None:
        if not skip_bad_rows:
            raise table.error(f"{cause} (--skip-bad-rows goes on without such rows)", line)
        table.note("skipped a row that could not be read", line)

    if node is not None:
        table.require("node")
    only, is_found = node, False
    for row in table.rows(reject=reject, progress=progress):
        name = row.values.get("node", only)
        only = only or name
        if name == only:
            is_found = True
            yield row
        elif node is None:
            cause = f"rows of both {only!r} and {name!r}; choose one luminaire with --node"
            raise table.error(cause, row.line)
    if node is not None and not is_found:
        raise table.error(f"--node: no row has {node!r} in {table.found['node']}")


class Log:
    def __init__(self, table: Table, db: sqlite3.Connection, *, is_mains_named: bool) -> None:
        self.table = table
        self._is_mains_guessed = MAINS.name in table.found and not is_mains_named
        self.rows = 0
        self.step_ms = 0
        self.readings: Counter[str] = Counter()  # how many of each there are
        self._db = db
        self._names = [column.name for column in READINGS if column.name in table.found]
        self._impossible: Counter[str] = Counter()
        if not set(self._names) - {MAINS.name}:
            advice = "name them as in --column tc_c=HEADER"
            raise table.error(f"no readings {table.among_headers()}; {advice}")

    def load(self, rows: Iterator[Row], step_s: float | None) -> None:
        self._db.execute(f"CREATE TABLE log (time_ms, line, {', '.join(self._names)})")
        insert = f"INSERT INTO log VALUES (?, ?{', ?' * len(self._names)})"
        self.rows = self._db.executemany(insert, map(self._record, rows)).rowcount
        if not self.rows:
            raise self.table.error("no rows to replay")
        if self._is_mains_guessed and not self._is_mains():
            self._leave_out(MAINS.name)
        self._count_readings()
        self.step_ms = round(step_s * 1000) if step_s else self._usual_step_ms()
        if unused := [repr(header.text[:30]) for header in self.table.others]:
            shown = ", ".join(unused[:_UNUSED_SHOWN]) + ", …" * (len(unused) > _UNUSED_SHOWN)
            self.table.note(f"not used: {shown}; --column NAME=HEADER reads one")

    def _record(self, row: Row) -> list[float | None]:
        values = row.values
        record: list[float | None] = [round(values["time"] * 1000), row.line]
        for name in self._names:
            value, (low, high) = values.get(name), RANGES[name]
            is_usable = value is None or low <= value <= high
            record.append(value if is_usable else self._salvaged(name, values[name], row.line))
        return record

    def _salvaged(self, name: str, value: float, line: int) -> float | None:
        (low, high), slack = RANGES[name], _SLACK.get(name, 0)
        header = self.table.found[name]
        if name == "pf" and -1 < value < 0:
            self.table.note(f"{header}: the sign, for leading or lagging, was dropped", line)
            return -value
        if low - slack <= value <= high + slack:
            return min(max(value, low), high)
        if math.isnan(value):
            self.table.note(f"{header}: an instrument's error was taken as missing", line)
        else:
            self._impossible[name] += 1
            self.table.note(f"{header}: outside {low:g} to {high:g}, so taken as missing", line)
        return None

    def _is_mains(self) -> bool:
        """A battery never reaches the mains, but a string of LEDs may."""
        (highest_v,) = self._db.execute("SELECT max(mains_v) FROM log").fetchone()
        if (highest_v or 0) < _LOWEST_MAINS_V:
            return False
        if ANY_VOLTAGE.rank(self.table.found[MAINS.name].text) is None:
            return True
        if "if_ma" not in self._names:
            return "pf" in self._names or "power_w" in self._names  # a power meter's log
        return "power_w" in self._names and not self._is_forward_voltage()

    def _is_forward_voltage(self) -> bool:
        query = "SELECT sum(mains_v * if_ma) / 1000 / sum(power_w) FROM log"
        (share,) = self._db.execute(f"{query} WHERE mains_v * if_ma * power_w > 0").fetchone()
        return share is None or _LED_SHARE_OF_POWER[0] <= share <= _LED_SHARE_OF_POWER[1]

    def _leave_out(self, name: str) -> None:
        self._db.execute(f"UPDATE log SET {name} = NULL")
        del self._impossible[name]
        self.table.others = sorted([*self.table.others, self.table.found.pop(name)])

    def _count_readings(self) -> None:
        counts = ", ".join(f"count({name})" for name in self._names)
        found = self._db.execute(f"SELECT {counts} FROM log").fetchone()
        self.readings = +Counter(dict(zip(self._names, found, strict=True)))
        for name in self._impossible.keys() - self.readings.keys():
            low, high = RANGES[name]
            raise self.table.error(
                f"{self.table.found[name]} is never within {low:g} to {high:g}; "
                f"state its unit in the header, or leave it out with --column {name}=-"
            )

    def _usual_step_ms(self) -> int:
        """The median, or the shorter of the middle two."""
        times = self._db.execute("SELECT time_ms FROM log ORDER BY time_ms")
        self._db.execute("CREATE TABLE step (ms)")
        steps = ((after - before,) for (before,), (after,) in pairwise(times) if after > before)
        count = self._db.executemany("INSERT INTO step VALUES (?)", steps).rowcount
        if count < 1:
            raise self.table.error("all rows have one time; say how long it holds with --step-s")
        middle = "SELECT ms FROM step ORDER BY ms LIMIT 1 OFFSET ?"
        return int(self._db.execute(middle, [(count - 1) // 2]).fetchone()[0])

    def held_rows(self) -> Iterator[HeldRow]:
        """A row holds until the next; before a gap, and at the end, for one usual step."""
        moments = self._moments()
        time_ms, readings = next(moments)
        for next_ms, next_readings in moments:
            is_gap = next_ms - time_ms > _GAP_STEPS * self.step_ms
            yield HeldRow(time_ms, self.step_ms if is_gap else next_ms - time_ms, readings, is_gap)
            time_ms, readings = next_ms, next_readings
        yield HeldRow(time_ms, self.step_ms, readings, False)

    def _moments(self) -> Iterator[tuple[int, Readings]]:
        """Rows that share a time are one: some loggers write a row for each sensor."""
        (is_newest_first,) = self._db.execute(
            "SELECT (SELECT time_ms FROM log ORDER BY rowid LIMIT 1)"
            " > (SELECT time_ms FROM log ORDER BY rowid DESC LIMIT 1)"
        ).fetchone()
        query = f"SELECT * FROM log ORDER BY time_ms, line {'DESC' * is_newest_first}"
        for time_ms, records in groupby(self._db.execute(query), itemgetter(0)):
            merged: Readings | None = None
            for _, line, *values in records:
                own = {n: v for n, v in zip(self._names, values, strict=True) if v is not None}
                merged = own if merged is None else self._merged(merged, own, line)
            yield time_ms, merged or {}

    def _merged(self, earlier: Readings, later: Readings, line: int) -> Readings:
        if earlier == later:
            self.table.note("a repeated row was counted once", line)
        elif any(earlier.get(name, value) != value for name, value in later.items()):
            self.table.note("other readings for the same time; the later row holds", line)
        return earlier | later
