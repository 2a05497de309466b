"""Tables of time, name and value, as Home Assistant and InfluxDB export them.

Such a table is shown to the table reader as a wide one, with a column for each series that is
read. So `--column NAME=SERIES` chooses a series just as it chooses a header.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile

from lumenwatch.errors import InputError
from lumenwatch.files import TIME, Column, Progress, Table, TableOptions, aliases, find_table
from lumenwatch.files.cells import MAX_COLUMNS, Grid, Record, is_blank
from lumenwatch.files.columns import chosen_by
from lumenwatch.replay.columns import NODE, READINGS
from lumenwatch.replay.series_choice import Series, choose, names_of, of_node

_VALUE = Column("value", aliases("state, reading, val, mean, wert, messwert, значение"), "text")
_NAME = Column(
    "name",
    aliases(
        "field, entity id, entity, metric, metric name, variable, parameter, quantity, tag, "
        "tag name, sensor, sensor name, sensor id, channel, topic, item, key, series, measurement"
    ),
    "text",
)
_UNIT = Column("unit", aliases("units, unit of measurement, uom"), "text")
_OWN = ("name", "value", "unit")
_FINDING = ("time", "date", "node", "value", "unit")
_NO_INFLUX_LABELS = ("", "result", "table", "_start", "_stop", "_time", "_value")


def is_wide(table: Table) -> bool:
    """Beyond doubt: a reading has a column of its own, under no header of a long table."""
    headers = (table.found[each.name].text for each in READINGS if each.name in table.found)
    return any(_VALUE.rank(text) is None and _NAME.rank(text) is None for text in headers)


def widened(
    grids: Sequence[Grid], label: str, options: TableOptions, node: str | None
) -> Table | None:
    """None if it is not a long table."""
    if (table := _long_table(grids, label, options)) is None:
        return None
    rows = _LongRows(table, options)
    if not rows.has_labels:
        return None
    every = rows.series()
    names = names_of(every if node is None else of_node(table, every, node))
    given = {n: h for n, h in options.columns.items() if n not in (*_FINDING, *_OWN)}
    chosen = choose(table, names, given, every)
    headers = {names[series]: _header(names[series], every[series]) for series in chosen.values()}
    wide = _WideView(rows, {s: headers[names[s]] for s in chosen.values()})
    columns = {name: headers[names[series]] for name, series in chosen.items()}
    columns |= {n: h for n, h in options.columns.items() if n in ("time", "date")}
    wanted = [TIME, *(column for column in READINGS if column.name in chosen)]
    found = find_table([wide], label, wanted, replace(options, columns=columns))
    found.left_out = [name for series, name in names.items() if series not in chosen.values()]
    return found


def _long_table(grids: Sequence[Grid], label: str, options: TableOptions) -> Table | None:
    finding = {name: header for name, header in options.columns.items() if name in _FINDING}
    try:
        table = find_table(
            grids, label, (TIME, NODE, _VALUE, _UNIT), replace(options, columns=finding)
        )
    except InputError:
        if options.columns.keys() & _OWN:
            raise
        return None
    if options.columns.keys() & _OWN:
        table.require("value")
        return table
    return table if "value" in table.found and not _has_readings(table, options) else None


def _has_readings(table: Table, options: TableOptions) -> bool:
    """In columns of their own, by their headers or by `--column`."""
    wanted = [header for name, header in options.columns.items() if name not in _FINDING]
    chosen = {at for header in wanted for at in chosen_by(table.layout.headers, header)}
    return any(
        other.position in chosen or any(each.rank(other.text) is not None for each in READINGS)
        for other in table.others
        if _NAME.rank(other.text) is None
    )


class _LongRows:
    def __init__(self, table: Table, options: TableOptions) -> None:
        self.table, self._headers = table, table.layout.headers
        found = {name: header.position for name, header in table.found.items()}
        self._is_influx = self._headers[found["value"]] == "_value"
        self._labels = self._label_positions(options.columns.get("name"))
        self.has_labels = bool(self._labels)
        if "node" in found and found["node"] not in self._labels:
            self._labels.insert(0, found["node"])
        self._value, self._unit = found["value"], found.get("unit")
        times = sorted({found["time"], found.get("date", found["time"])})
        others = [each.position for each in table.others if each.position not in self._labels]
        self._kept = times if self._is_influx else times + others
        self.kept_headers = [self._headers[at] for at in self._kept]

    def _label_positions(self, chosen: str | None) -> list[int]:
        if self._is_influx:
            return _influx_labels(self._headers)
        if chosen:
            if not (positions := chosen_by(self._headers, chosen)):
                among = self.table.among_headers()
                raise self.table.error(f"--column name: no header {chosen!r} {among}")
            return positions
        ranks = {each.position: _NAME.rank(each.text) for each in self.table.others}
        known = {at: rank for at, rank in ranks.items() if rank is not None}
        return sorted(known, key=known.__getitem__, reverse=True)

    def read(
        self, progress: Progress | None = None
    ) -> Iterator[tuple[int, Series | None, list[str], str, str]]:
        """Line, series, the cells that are kept, value and unit. A damaged row has no series."""
        layout = self.table.layout
        headers, labels, kept, value = self._headers, self._labels, self._kept, self._value
        body = dropwhile(
            lambda each: each[0] <= layout.body_after_line, layout.grid.records(progress)
        )
        for line, cells in body:
            if not any(cells) or cells[0].startswith("#") or cells == layout.preamble[-1]:
                headers, labels, kept, value = self._block(cells) or (headers, labels, kept, value)
            elif block := self._block(cells):
                headers, labels, kept, value = block
            elif len(cells) <= max(value, *labels, *kept) or any(cells[len(headers) :]):
                yield line, None, cells, "", ""
            else:
                unit = (
                    cells[self._unit] if self._unit is not None and self._unit < len(cells) else ""
                )
                series = tuple([cells[at].strip() for at in labels])
                yield line, series, [cells[at] for at in kept], cells[value], unit

    def _block(self, cells: list[str]) -> tuple[list[str], list[int], list[int], int] | None:
        """InfluxDB starts again with another header wherever the tags or the type change."""
        if not (self._is_influx and "_value" in cells and "_time" in cells):
            return None
        return cells, _influx_labels(cells), [cells.index("_time")], cells.index("_value")

    def series(self) -> dict[Series, str]:
        """With their units."""
        found: dict[Series, str] = {}
        for line, series, _, _, unit in self.read():
            if series is not None and not found.get(series):
                found[series] = unit.strip()
                if len(found) > MAX_COLUMNS:
                    raise self.table.error(f"past the limit of {MAX_COLUMNS:,} series", line)
        if not found:
            raise self.table.error("no rows to replay")
        return found


def _influx_labels(headers: list[str]) -> list[int]:
    tags = [at for at, text in enumerate(headers) if text not in _NO_INFLUX_LABELS]
    return sorted(tags, key=lambda at: (headers[at] == "_field", headers[at] == "entity_id"))


@dataclass(frozen=True)
class _WideView:
    rows: _LongRows
    headers: dict[Series, str]
    guessed_code_page: None = None

    @property
    def delimiter(self) -> str | None:
        return self.rows.table.layout.grid.delimiter

    @property
    def sheet(self) -> str | None:
        return self.rows.table.layout.grid.sheet

    def records(self, progress: Progress | None = None) -> Iterator[Record]:
        places = {series: at for at, series in enumerate(self.headers)}
        headers = [*self.rows.kept_headers, *self.headers.values()]
        yield self.rows.table.layout.body_after_line, headers
        for line, series, kept, value, _ in self.rows.read(progress):
            if series is None:  # for the reader to refuse, or to pass over as a remark
                yield line, [" ".join(kept)]
            elif series in places:
                values = [""] * len(places)
                values[places[series]] = "error" if is_blank(value) else value
                yield line, kept + values


def _header(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
