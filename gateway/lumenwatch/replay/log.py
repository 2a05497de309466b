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
from lumenwatch.files import Progress, Row, Table, TableOptions, find_table, open_grids, units
from lumenwatch.files.options import UNREAD
from lumenwatch.replay import long_table, timing
from lumenwatch.replay.columns import ANY_VOLTAGE, MAINS, NODE, READINGS, TIME
from lumenwatch.replay.mixed_series import MixedSeries
from lumenwatch.replay.timing import MISSING, HeldRow, Moments, Readings
from lumenwatch_edge.readings import RANGES

_ON_CHANGE_HEADERS = ("lastchanged", "lastupdated")
_REGULAR_SHARE = 0.8  # of a periodic series' steps are within a quarter of the usual one
_REPEAT_MS, _MOST_REPEATS = 300_000, 500_000
_LIGHT_SAMPLES = 500
_LOWEST_MAINS_V = 80
_LED_SHARE_OF_POWER = (0.6, 1.05)  # a driver's efficiency, with room for the meters' errors
# A meter's noise about zero, or about full scale, is not a fault.
_SLACK = {"power_w": 0.9, "lux": 0.9, "if_ma": 0.9, "level_pct": 0.9, "rh_pct": 0.9, "pf": 0.01}


class LogOptions(NamedTuple):
    node: str | None = None
    step_s: float | None = None
    skip_bad_rows: bool = False
    on_change: bool = False


@contextmanager
def open_log(
    path: Path, options: TableOptions, log_options: LogOptions, progress: Progress | None = None
) -> Iterator["Log"]:
    node, label = log_options.node, str(path)
    with open_grids(path, options) as grids, closing(sqlite3.connect("")) as db:
        long = long_table.widened(grids, label, options, node)
        table = long or find_table(grids, label, [TIME, NODE, *READINGS], options)
        rows = _rows(table, None if long else node, log_options.skip_bad_rows, progress)
        if table.others and options.columns.get("node") != UNREAD:
            rows = _of_one_series(table, rows)
        try:
            log = Log(table, db, log_options, is_long=bool(long))
            log.load(rows, is_mains_named=MAINS.name in options.columns)
            yield log
        except sqlite3.OperationalError as error:
            raise InputError(f"{path}: cannot be sorted in the temporary folder: {error}") from None


def _of_one_series(table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    mixed = MixedSeries(table)
    for row in rows:
        if len(row.values) == 1 and "Logged" in row.cells:
            table.note("passed over a logger's event", row.line)
        else:
            mixed.observe(row)
            yield row
    mixed.refuse()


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
    def __init__(
        self, table: Table, db: sqlite3.Connection, options: LogOptions, *, is_long: bool
    ) -> None:
        self.table = table
        self.rows = 0
        self.step_ms = 0
        self.readings: Counter[str] = Counter()  # how many of each there are
        self.is_on_change = options.on_change or (
            units.key(table.found["time"].text) in _ON_CHANGE_HEADERS and is_long
        )
        self.off_spells: list[float] = []  # where the light had to tell them
        self._db, self._step_s = db, options.step_s
        self._names = [column.name for column in READINGS if column.name in table.found]
        # How long each reading holds, if the rows do not have all of them.
        self._hold_ms = dict.fromkeys(self._names if is_long or self.is_on_change else (), math.inf)
        self._impossible: dict[str, tuple[int, float]] = {}  # the first line and value of each
        if not set(self._names) - {MAINS.name}:
            advice = "name them as in --column tc_c=HEADER"
            raise table.error(f"no readings {table.among_headers()}; {advice}")

    def load(self, rows: Iterator[Row], *, is_mains_named: bool) -> None:
        self._db.execute(f"CREATE TABLE log (time_ms, line, {', '.join(self._names)})")
        insert = f"INSERT INTO log VALUES (?, ?{', ?' * len(self._names)})"
        self.rows = self._db.executemany(insert, map(self._record, rows)).rowcount
        if not self.rows:
            raise self.table.error("no rows to replay")
        if MAINS.name in self._names and not (is_mains_named or self._is_mains()):
            self._leave_out(MAINS.name)
        self._count_readings()
        if self._hold_ms and not self.is_on_change:
            self._time_each_series()
        if self._step_s or not self.step_ms:
            self.step_ms = round(self._step_s * 1000) if self._step_s else self._usual_step_ms()
        if self.is_on_change:
            self.table.note("only changes are logged, so each reading holds until the next")
        if "lux" in self.readings and not self.readings.keys() & {"level_pct", "power_w"}:
            self._find_off_spells()
        self.table.note_unused()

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
            self._impossible.setdefault(name, (line, value))
            self.table.note(f"{header}: outside {low:g} to {high:g}, so taken as missing", line)
        return MISSING if self._hold_ms else None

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
        self._impossible.pop(name, None)
        self.table.others = sorted([*self.table.others, self.table.found.pop(name)])

    def _count_readings(self) -> None:
        counts = ", ".join(f"total({name} > -1e300)" for name in self._names)
        found = self._db.execute(f"SELECT {counts} FROM log").fetchone()
        self.readings = +Counter(dict(zip(self._names, map(int, found), strict=True)))
        for name in self._impossible.keys() - self.readings.keys():
            (low, high), (line, value) = RANGES[name], self._impossible[name]
            raise self.table.error(
                f"{self.table.found[name]} is never within {low:g} to {high:g}: line {line} was "
                f"read as {value:g}; state its unit in the header, or leave it out with "
                f"--column {name}=-"
            )

    def _series(self, name: str) -> Iterator[tuple[int, float]]:
        return self._db.execute(f"SELECT time_ms, {name} FROM log WHERE {name} > -1e300 ORDER BY 1")

    def _time_each_series(self) -> None:
        """One that is irregular and never repeats a value is written only when it changes."""
        steps_ms = []
        for name in self.readings:
            pairs = [(b[0] - a[0], a[1] == b[1]) for a, b in pairwise(self._series(name))]
            steps = sorted(step for step, _ in pairs if step)
            usual_ms = steps[(len(steps) - 1) // 2] if steps else 0
            regular = sum(4 * abs(step - usual_ms) <= usual_ms for step in steps)
            if regular > _REGULAR_SHARE * len(steps) or any(repeats for _, repeats in pairs):
                steps_ms.append(usual_ms)
                self._hold_ms[name] = timing.GAP_STEPS * max(usual_ms, 1000 * (self._step_s or 0))
        self.step_ms = min(steps_ms, default=0)
        self.is_on_change = not (steps_ms or self._step_s)

    def _find_off_spells(self) -> None:
        every = max(1, self.readings["lux"] // _LIGHT_SAMPLES)
        query = f"SELECT lux FROM log WHERE lux >= 0 AND rowid % {every} = 0 ORDER BY lux"
        off_lux = timing.off_below_lux([lux for (lux,) in self._db.execute(query)])
        self.off_spells = timing.off_spells(self._series("lux"), off_lux)
        if self.off_spells:
            self.table.note(
                f"with no level or power, the lamp was taken to be off at {off_lux:.3g} lx or less"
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
        moments = self._moments()
        if self._hold_ms:
            moments = timing.carried_forward(moments, self._hold_ms)
        if self.is_on_change:
            (span_ms,) = self._db.execute("SELECT max(time_ms) - min(time_ms) FROM log").fetchone()
            rows = timing.on_change(
                moments, self.step_ms, max(_REPEAT_MS, span_ms // _MOST_REPEATS)
            )
        else:
            rows = timing.periodic(moments, self.step_ms)
        return timing.switched_off(rows, self.off_spells) if self.off_spells else rows

    def _moments(self) -> Moments:
        """Rows that share a time are one: some loggers write a row for each sensor."""
        (is_newest_first,) = self._db.execute(
            "SELECT (SELECT time_ms FROM log ORDER BY rowid LIMIT 1)"
            " > (SELECT time_ms FROM log ORDER BY rowid DESC LIMIT 1)"
        ).fetchone()
        query = f"SELECT * FROM log ORDER BY time_ms, line {'DESC' * is_newest_first}"
        moments = clashes = 0
        for time_ms, records in groupby(self._db.execute(query), itemgetter(0)):
            merged: Readings | None = None
            last_line, moments = 0, moments + 1
            for _, line, *values in records:
                own = {n: v for n, v in zip(self._names, values, strict=True) if v is not None}
                if merged is not None:
                    clashes += self._clash(merged, own, line) and abs(line - last_line) > 1
                merged, last_line = own if merged is None else merged | own, line
            yield time_ms, merged or {}
        if clashes > max(2, moments / 2):
            raise self.table.error(
                f"{self.table.found['time']} comes back to most of its times, with other readings;"
                " name the column of dates and times with --column time=HEADER"
            )

    def _clash(self, earlier: Readings, later: Readings, line: int) -> bool:
        if earlier == later:
            self.table.note("a repeated row was counted once", line)
        elif any(earlier.get(name, value) != value for name, value in later.items()):
            self.table.note("other readings for the same time; the later row holds", line)
            return True
        return False
