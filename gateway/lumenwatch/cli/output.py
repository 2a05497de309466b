"""What every command prints with: `--json`, aligned text and a progress bar."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from lumenwatch.files import Progress

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

console = Console(markup=False, highlight=False, emoji=False)
progress_console = Console(stderr=True, markup=False, highlight=False, emoji=False)

_QUIET_S = 0.5


def say(*lines: str, style: str | None = None) -> None:
    """Unbroken, so that a path or a command can be pasted."""
    console.print("\n".join(lines), style=style, soft_wrap=True)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False), flush=True)


def print_grid(title: str, rows: Sequence[Sequence[str]]) -> None:
    """Only the last column wraps."""
    grid = Table.grid(padding=(0, 2))
    for _ in rows[0][:-1]:
        grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*map(Text, row))
    console.print(f"\n{title}", style="bold")
    console.print(Padding.indent(grid, 2))


@contextmanager
def progress_bar() -> Iterator[Callable[[str], Progress]]:
    """Yields a function from the name of a stage to that stage's progress callback."""
    import rich.progress

    bar = rich.progress.Progress(console=progress_console, transient=True)
    task = bar.add_task("", total=1)
    shown_from = time.monotonic() + _QUIET_S

    def show(stage: str, share: float) -> None:
        if progress_console.is_terminal and time.monotonic() >= shown_from:
            if bar.tasks[0].description != stage:
                bar.reset(task, description=stage)
            bar.update(task, completed=share)
            bar.start()

    try:
        yield lambda stage: partial(show, stage)
    finally:
        if bar.live.is_started:
            bar.stop()
