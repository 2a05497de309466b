"""The rows under a header, without those that are not data."""

from collections.abc import Iterator, Sequence
from itertools import dropwhile

from lumenwatch.files.cells import Notes, Progress, Record, is_blank
from lumenwatch.files.layout import Layout

_MAX_FOOTER_ROWS = 20
_SUMMARIES = frozenset(
    {"total", "totals", "grand total", "subtotal", "sum", "count", "average", "avg", "ave", "mean"}
    | {"median", "min", "max", "minimum", "maximum", "std", "stdev", "std dev", "st. dev", "σ"}
    | {"std. dev", "standard deviation", "summe", "gesamt", "mittelwert", "moyenne"}
    | {"итого", "всего", "среднее", "合计", "总计", "平均", "平均值"}
)


def data_records(
    layout: Layout, names: Sequence[int], notes: Notes, progress: Progress | None = None
) -> Iterator[Record]:
    """`names` are the columns whose text makes a row data, whatever else it looks like."""
    last_line = layout.body_after_line
    is_wide = (sum(map(bool, layout.headers)) or len(layout.headers)) > 1
    remarks: list[Record] = []  # data or a footer: what follows them decides
    for record in dropwhile(lambda r: r[0] <= last_line, layout.grid.records(progress)):
        line, cells = record
        first = cells[0].strip() if cells else ""
        if not first[:1].isdigit() or cells in layout.preamble[-1:]:
            filled = [at for at, cell in enumerate(cells) if cell.strip()]
            if not filled:
                continue
            if what := _not_data(cells, filled, layout, names):
                notes.add(f"skipped {what}", line)
                continue
            if is_wide and _is_remark(cells, filled, names) and len(remarks) < _MAX_FOOTER_ROWS:
                remarks.append(record)
                continue
        if remarks:
            yield from remarks
            remarks.clear()
        yield record
    for line, _ in remarks:
        notes.add("skipped a remark below the table", line)


def _not_data(
    cells: list[str], filled: list[int], layout: Layout, names: Sequence[int]
) -> str | None:
    first = cells[filled[0]].strip()
    if cells in layout.preamble:
        return "a repeated header"
    if len(filled) > 1 and all(is_blank(cells[at]) for at in filled):
        return "a row with no values"
    if any(at in filled[1:] for at in names):
        return None
    if first.lower().rstrip(":.") in _SUMMARIES:
        return "a summary row"
    if first.startswith(("# ", "//")) or (first[0] == "#" and len(filled) == 1 and not names):
        return "a comment"
    return None


def _is_remark(cells: list[str], filled: list[int], names: Sequence[int]) -> bool:
    text = cells[filled[0]].strip()
    is_words = text.lstrip("*-=([ ")[:1].isalpha() or not any(map(str.isalnum, text))
    return len(filled) == 1 and is_words and filled[0] not in names
