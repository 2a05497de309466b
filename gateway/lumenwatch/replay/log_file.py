"""From a file to the log of one luminaire: which table it is, and which of its rows."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from lumenwatch.errors import InputError
from lumenwatch.files import TIME, Block, Progress, Table, TableOptions, find_table, open_grids
from lumenwatch.files.cells import Grid
from lumenwatch.files.documents import JsonLines
from lumenwatch.files.options import UNREAD
from lumenwatch.replay import long_table, messages
from lumenwatch.replay.columns import MAINS, NODE, READINGS
from lumenwatch.replay.log import Log, LogOptions
from lumenwatch.replay.mixed_series import MixedSeries
from lumenwatch.replay.spool import SPOOL_ERRORS


@contextmanager
def open_log(
    path: Path, options: TableOptions, log_options: LogOptions, progress: Progress | None = None
) -> Iterator[Log]:
    with open_grids(path, options) as grids, _scratch(path) as stack:
        saved = isinstance(grids[0], JsonLines) and messages.readings_grid(grids[0], options)
        table, is_long = _table([saved] if saved else grids, str(path), options, log_options.node)
        node = None if is_long else log_options.node
        blocks = _of_one_node(table, _blocks(table, log_options.skip_bad_rows, progress), node)
        if table.others and options.columns.get("node") != UNREAD:
            blocks = _of_one_series(table, blocks)
        log = Log(table, stack, log_options, is_long=is_long or bool(saved))
        log.load(blocks, is_mains_named=MAINS.name in options.columns)
        yield log


@contextmanager
def _scratch(path: Path) -> Iterator[ExitStack]:
    try:
        with ExitStack() as stack:
            yield stack
    except SPOOL_ERRORS as error:
        raise InputError(f"{path}: cannot be sorted in the temporary folder: {error}") from None


def _table(
    grids: Sequence[Grid], label: str, options: TableOptions, node: str | None
) -> tuple[Table, bool]:
    """And whether it is a long one."""
    try:
        wide = find_table(grids, label, [TIME, NODE, *READINGS], options)
    except InputError:
        if long := long_table.widened(grids, label, options, node):
            return long, True
        raise
    long = None if long_table.is_wide(wide) else long_table.widened(grids, label, options, node)
    return long or wide, bool(long)


def _blocks(table: Table, skip_bad_rows: bool, progress: Progress | None) -> Iterator[Block]:
    def reject(line: int, cause: str) -> None:
        if not skip_bad_rows:
            raise table.error(f"{cause} (--skip-bad-rows goes on without such rows)", line)
        table.note("skipped a row that could not be read", line)

    return table.blocks(reject=reject, progress=progress)


def _of_one_node(table: Table, blocks: Iterator[Block], node: str | None) -> Iterator[Block]:
    """A row that names no luminaire is taken to be its own."""
    if node is not None:
        table.require("node")
    only, is_found = node, False
    for block in blocks:
        names = block.values.get("node") or [None] * len(block.lines)
        only = only or next(filter(None, names), None)
        own = [at for at, name in enumerate(names) if name is None or name == only]
        if node is None and len(own) < len(names):
            at = min(set(range(len(names))).difference(own))
            cause = f"rows of both {only!r} and {names[at]!r}; choose one luminaire with --node"
            raise table.error(cause, block.lines[at])
        if own:
            is_found = True
            yield block.only(own)
    if node is not None and not is_found:
        raise table.error(f"--node: no row has {node!r} in {table.found['node']}")


def _of_one_series(table: Table, blocks: Iterator[Block]) -> Iterator[Block]:
    mixed = MixedSeries(table)
    for block in blocks:
        kept = []
        for at, cells in enumerate(block.cells):
            if "Logged" in cells and len(block.row(at).values) == 1:
                table.note("passed over a logger's event", block.lines[at])
            else:
                kept.append(at)
        if kept:
            mixed.observe(readings := block.only(kept))
            yield readings
    mixed.refuse()
