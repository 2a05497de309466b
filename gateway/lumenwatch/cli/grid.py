"""A titled block of aligned text."""

from collections.abc import Sequence

from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from lumenwatch.cli.output import console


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
